import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { CIVIC_ELEMENTS } from '../../../src/location/civic/address.js';
import { composePresence } from '../../../src/pidf/compose.js';
import { keep, withGrant } from '../../../src/privacy/index.js';
import { needing } from '../../support/needs.js';
import { assertValid } from '../../support/xmllint.js';
import {
  ALICE,
  ALL_PRESENCE,
  BOB,
  CAROL,
  circleXml,
  civicXml,
  deviceXml,
  disclosureTo,
  EXACT,
  geoprivXml,
  GIVEAWAYS,
  HOUR,
  iso,
  locatedXml,
  MINUTE,
  NOW,
  one,
  personXml,
  presenceXml,
  provideCivic,
  provideGeo,
  read,
  revealingXml,
  rulesOf,
  tupleXml,
  viewFor,
  written,
} from '../documents.js';

const OPEN = { defaultAccess: 'open' };
const toBob = (xml, grant, options) => viewFor(BOB, read(xml), withGrant(undefined, BOB, grant), options);
const byRule = (xml, granted) => viewFor(BOB, read(xml), rulesOf([one(BOB), granted]));

test('when nothing is withheld, the very same document comes back', () => {
  const [closed, open] = [false, true].map((flag) => read(revealingXml({ flag })));
  const cases = [
    [ALICE, closed],
    [BOB, closed, withGrant(undefined, BOB, { retainFor: '2h' })],
    [BOB, open],
  ];
  for (const [watcher, presence, ruleset] of cases) {
    const disclosure = disclosureTo(watcher, presence, ruleset, OPEN);
    assert.is(disclosure.presence, presence);
    assert.equal([disclosure.full, disclosure.coarse], [true, false]);
  }
});

test('a stranger gets only the locations whose flag is true, and then nothing that hints at the others', () => {
  const xml = revealingXml().replace(
    '</presence>',
    `${deviceXml(geoprivXml({ flag: true, info: circleXml(1, 2) }))}$&`,
  );
  const { presence, full, coarse } = disclosureTo(BOB, read(xml), undefined, OPEN);
  assert.equal([presence.locations.map(({ holder }) => holder.id), full, coarse], [['d1'], false, true]);
  assert.not.match(JSON.stringify(presence), GIVEAWAYS);
  assert.match(written(presence), /<basic>open<[^]*Ask me[^]*meeting/);
});

test('under intersection a false flag keeps the location from all but the presentity', () => {
  const count = (watcher, flag) =>
    viewFor(watcher, read(locatedXml({ flag })), withGrant(undefined, BOB, { retransmissionAllowed: true }), {
      combine: 'intersection',
    }).locations.length;
  assert.equal([count(ALICE, false), count(BOB, false), count(BOB, true)], [1, 0, 1]);
});

test('nobody gets an expired location', () => {
  for (const watcher of [ALICE, BOB]) {
    const { presence, full } = disclosureTo(watcher, read(locatedXml({ flag: true })), undefined, {
      ...OPEN,
      now: NOW + HOUR,
    });
    assert.equal([presence.locations, full], [[], false]);
  }
});

test('what was hidden with a location does not show once that has expired', () => {
  const { presence } = keep(read(revealingXml()), NOW + HOUR);
  assert.not.match(written(viewFor(BOB, presence, undefined, OPEN)), GIVEAWAYS);
});

test('a watcher who is not allowed sees what an offline presentity shows', () => {
  for (const handling of ['polite-block', 'confirm', 'block']) {
    const view = viewFor(BOB, read(revealingXml({ flag: true })), rulesOf([one(BOB), ALL_PRESENCE + EXACT, handling]));
    assert.is(written(view), written(viewFor(BOB, composePresence(ALICE, []), withGrant(undefined, BOB))));
  }
});

test('each civic precision has the elements of RFC 6772 §6.5.1, and no position', () => {
  const xml = locatedXml({
    info: circleXml() + civicXml(Object.fromEntries(CIVIC_ELEMENTS.map((name) => [name, 'AT']))),
  });
  const building = 'country A1 A2 A3 A4 A5 A6 PRD POD STS HNO HNS LMK PC RD RDSEC RDBR RDSUBBR PRM POM';
  const levels = {
    country: 'country',
    region: 'country A1',
    city: 'country A1 A2 A3',
    building,
    full: CIVIC_ELEMENTS.join(' '),
  };
  for (const [precision, names] of Object.entries(levels)) {
    const [{ civic, shapes }] = toBob(xml, { precision }).locations;
    assert.equal([Object.keys(civic[0]).sort(), shapes], [names.split(' ').sort(), []]);
  }
  assert.equal(toBob(xml, { precision: 'none' }).locations, []);
  assert.equal(toBob(xml, { radius: 500 }).locations[0].civic, []);
  assert.equal(toBob(locatedXml({ info: circleXml() }), { precision: 'full' }).locations, []);
});

test('the language of a hidden element is hidden with it', () => {
  const info =
    '<ca:civicAddress xml:lang="de"><ca:A1 xml:lang="en">Vienna</ca:A1><ca:RD xml:lang="hu">Út</ca:RD></ca:civicAddress>';
  const [{ civic }] = toBob(locatedXml({ info }), { precision: 'city' }).locations;
  assert.equal(civic, [{ lang: 'de', A1: 'Vienna', elementLang: { A1: 'en' } }]);
});

needing(
  test,
  'shared',
  'xmllint',
)('a coarsened view is valid, and drops all that gives place away', () => {
  const everything = written(read(revealingXml()));
  for (const giveaway of GIVEAWAYS.source.split('|')) assert.match(everything, new RegExp(giveaway));
  const view = byRule(revealingXml(), ALL_PRESENCE + provideCivic('city') + provideGeo(500));
  assert.not.match(JSON.stringify(view), GIVEAWAYS);
  assert.match(written(view), /Circle[^]*Wien[^]*Be discreet[^]*Ask me[^]*meeting/);
  assertValid(written(view));
});

test('a rule sets the flag and the note, and shortens a deadline but never lengthens it', () => {
  const rulesAfter = (granted, location) => byRule(locatedXml(location), EXACT + granted).locations[0]?.rules;
  const retention = (seconds) => `<gp:set-retention-expiry>${seconds}</gp:set-retention-expiry>`;
  const flag = (value) => `<gp:set-retransmission-allowed>${value}</gp:set-retransmission-allowed>`;
  assert.equal(rulesAfter(''), { retransmissionAllowed: false, retentionExpiry: iso(NOW + HOUR) });
  assert.equal(rulesAfter(flag(true) + retention(60)), {
    retransmissionAllowed: true,
    retentionExpiry: iso(NOW + MINUTE),
  });
  assert.equal(rulesAfter(flag(false) + retention(999_999_999_999), { flag: true }), rulesAfter(''));
  assert.equal(rulesAfter('<gp:set-note-well xml:lang="de">Psst</gp:set-note-well>').noteWell, {
    text: 'Psst',
    lang: 'de',
  });
  assert.is(rulesAfter(retention(0)), undefined);
});

test('an external ruleset must be at hand, and combines with the access rules', () => {
  const presence = read(locatedXml({ flag: true, ruleset: 'cid:r' }));
  const seen = (watcher, own, external, combine) => {
    const externalRulesets = new Map(external && [['cid:r', rulesOf(external)]]);
    const [location] = viewFor(watcher, presence, own && withGrant(undefined, BOB, own), {
      ...OPEN,
      externalRulesets,
      combine,
    }).locations;
    return location && [Object.keys(location.civic[0] ?? {}).at(-1), location.shapes[0]?.radius].join();
  };
  const cityForBob = [one(BOB), provideCivic('city') + provideGeo(5000), null];
  assert.equal([seen(ALICE), seen(BOB, {}), seen(CAROL)], ['FLR,25', undefined, undefined]);
  assert.is(seen(BOB, undefined, cityForBob), 'A3,5000');
  assert.is(seen(BOB, { precision: 'region', radius: 500 }, cityForBob), 'A3,500');
  assert.is(seen(BOB, { precision: 'region', radius: 500 }, cityForBob, 'intersection'), 'A1,5000');
  assert.is(seen(BOB, {}, cityForBob, 'intersection'), 'A3,5000');
  assert.is(seen(BOB, {}, [one(BOB), EXACT], 'intersection'), 'FLR,25');
  assert.equal(
    [seen(CAROL, undefined, cityForBob), seen(CAROL, undefined, cityForBob, 'intersection')],
    ['FLR,25', undefined],
  );
  assert.is(seen(BOB, {}, [one(BOB), '', 'block']), undefined);
});

test('a rule can drop the reference to the external ruleset', () => {
  const reference = (granted) => {
    const externalRulesets = new Map([['cid:r', rulesOf([one(BOB), EXACT + granted, null])]]);
    return viewFor(BOB, read(locatedXml({ ruleset: 'cid:r' })), undefined, { ...OPEN, externalRulesets }).locations[0]
      .rules.externalRuleset;
  };
  assert.equal(
    [reference(''), reference('<gp:keep-rule-reference>false</gp:keep-rule-reference>')],
    ['cid:r', undefined],
  );
});

test('only the components that are provided are seen, with their locations', () => {
  const xml = presenceXml(
    tupleXml('', { extra: '<contact>sip:desk@example.com</contact>' }) +
      tupleXml('', { id: 't2', extra: '<rpid:class>work</rpid:class><contact>mailto:a@example.com</contact>' }) +
      deviceXml(geoprivXml()) +
      deviceXml(geoprivXml(), 'd2') +
      personXml(''),
  );
  const seen = (kind, by, value = '') => {
    const view = byRule(
      xml,
      EXACT + (kind ? `<pr:provide-${kind}><pr:${by}>${value}</pr:${by}></pr:provide-${kind}>` : ''),
    );
    return `${view.holders.map(({ id }) => id)} ${view.locations.map(({ holder }) => holder.id)}`.trim();
  };
  assert.is(seen('services', 'all-services'), 't1,t2');
  assert.is(seen('services', 'class', 'work'), 't2');
  assert.is(seen('services', 'service-uri', 'sip:desk@EXAMPLE.com'), 't1');
  assert.is(seen('services', 'service-uri-scheme', 'mailto'), 't2');
  assert.is(seen('devices', 'deviceID', 'urn:example:d2'), 'd2 d2');
  assert.is(seen('persons', 'occurrence-id', 'p1'), 'p1');
  assert.is(seen(), 't1,t2,d1,d2 d1,d2', 'rules that name no component give the services and what carries a location');
});

test('only the attributes that are provided are seen', () => {
  const input = `<rpid:user-input idle-threshold="600" last-input="${iso(NOW)}">idle</rpid:user-input>`;
  const xml = presenceXml(
    personXml(`<rpid:mood><rpid:happy/></rpid:mood>${input}<x:pet>cat</x:pet><dm:note>Hello</dm:note>`),
  );
  const seen = (granted) => {
    const view = byRule(xml, `<pr:provide-persons><pr:all-persons/></pr:provide-persons>${granted}`);
    return written(view)
      .match(/happy|idle-threshold|last-input|idle|cat|Hello/g)
      ?.join();
  };
  const userInput = (level) => seen(`<pr:provide-user-input>${level}</pr:provide-user-input>`);
  assert.is(seen('<pr:provide-mood>false</pr:provide-mood>'), undefined);
  assert.is(seen('<pr:provide-mood>true</pr:provide-mood><pr:provide-note>1</pr:provide-note>'), 'happy,Hello');
  assert.is(
    seen('<pr:provide-unknown-attribute ns="urn:example:vendor" name="pet">true</pr:provide-unknown-attribute>'),
    'cat',
  );
  assert.equal(['false', 'bare', 'thresholds', 'full'].map(userInput), [
    undefined,
    'idle',
    'idle-threshold,idle',
    'idle-threshold,last-input,idle',
  ]);
  assert.is(seen('<pr:provide-all-attributes/>'), 'happy,idle-threshold,last-input,idle,cat,Hello');
});

test("a service's deviceID is seen only when it is provided", () => {
  const xml = presenceXml(tupleXml('', { extra: '<dm:deviceID>urn:example:phone</dm:deviceID>' }));
  const seen = (granted) =>
    byRule(xml, `<pr:provide-services><pr:all-services/></pr:provide-services>${granted}`).holders.map(
      ({ deviceID }) => deviceID,
    );
  assert.equal(seen(''), [undefined]);
  assert.equal(seen('<pr:provide-deviceID>true</pr:provide-deviceID>'), ['urn:example:phone']);
});

test.run();
