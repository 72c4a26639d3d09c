import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { dependsOnPresence, nextRuleChange } from '../../../src/privacy/access-rules/conditions.js';
import { isFullGrant, permissionKey } from '../../../src/privacy/access-rules/permission.js';
import { hasRecipient } from '../../../src/privacy/access-rules/recipients.js';
import { withDenial, withGrant } from '../../../src/privacy/index.js';
import {
  ADDRESS,
  ALICE,
  ALL_PRESENCE,
  BOB,
  CAROL,
  circleXml,
  civicXml,
  DAVE,
  deviceXml,
  EXACT,
  geoprivXml,
  HOUR,
  iso,
  locatedXml,
  NOW,
  one,
  permissionOf,
  personXml,
  presenceXml,
  provideCivic,
  provideGeo,
  read,
  rulesOf,
  tupleXml,
  validity,
  viewFor,
} from '../documents.js';

const admitted = (conditions, watchers = [BOB, CAROL, DAVE], options) =>
  watchers.filter((watcher) => permissionOf(watcher, rulesOf([conditions]), options).handling === 'allow');
const holds = (condition, content, now = NOW) =>
  admitted(condition, [BOB], { presence: read(presenceXml(content)), now }).length === 1;
const at = (profile, place) =>
  `<gp:location-condition><gp:location profile="${profile}-condition">${place}</gp:location></gp:location-condition>`;

test('with no rule the default decides, but never for the presentity', () => {
  const handlings = (watcher, ruleset) =>
    ['open', 'pending', 'block'].map((defaultAccess) => permissionOf(watcher, ruleset, { defaultAccess }).handling);
  assert.equal(handlings(BOB, withGrant(undefined, CAROL)), ['allow', 'confirm', 'block']);
  assert.equal(handlings('pres:alice@Example.com', withDenial(undefined, ALICE)), ['allow', 'allow', 'allow']);
});

test('identities, domains and exceptions', () => {
  const many = (attributes, content = '') => `<identity><many ${attributes}>${content}</many></identity>`;
  assert.equal(admitted(one('pres:bob@EXAMPLE.com', 'dave@example.org', 'sip:Carol@example.com')), [BOB, DAVE]);
  assert.equal(admitted(many('domain="Example.com"')), [BOB, CAROL]);
  assert.equal(admitted(many('domain="example.com"', '<except id="sips:bob@example.com"/>')), [CAROL]);
  assert.equal(admitted(many('', '<except domain="example.com"/>')), [DAVE]);
  assert.equal(admitted(one(BOB, DAVE) + many('domain="example.org"')), [DAVE]);
  assert.equal(admitted(many('domain="example.com"'), ['sip:a@evil-example.com', 'sip:a@x.example.com', 'tel:+1']), []);
  assert.is(admitted(many('domain="bücher.example"'), ['sip:a@xn--bcher-kva.example']).length, 1);
  assert.equal(admitted(one('tel:+1-212-555'), ['tel:+1212555', 'sip:+1212555@example.com']), ['tel:+1212555']);
});

test('what is not understood grants nothing', () => {
  const conditions = [
    '<x:weekday/>',
    '<identity/>',
    '<identity><x:group/></identity>',
    '<identity><many><x:adults/></many></identity>',
    `<identity><one id="${BOB}"><x:strong/></one></identity>`,
    at('cell', '<x:cell/>'),
    at('civic', '<ca:country>AT</ca:country><x:door/>'),
  ];
  for (const condition of conditions) assert.not(holds(condition, tupleXml(geoprivXml())), condition);
  assert.equal(admitted(`<identity><x:group/><one id="${BOB}"/></identity>`), [BOB]);
  const byZone = '<gp:provide-location profile="zone"><x:zone/></gp:provide-location>';
  assert.equal(permissionOf(BOB, rulesOf(['', byZone])), { handling: 'allow', basis: 'rules' });
});

test('validity includes its start and not its end, and each is a change', () => {
  const condition = validity(NOW, NOW + HOUR).replace(
    '</validity>',
    validity(NOW + 2 * HOUR, NOW + 3 * HOUR).slice(10),
  );
  const times = [NOW - 1, NOW, NOW + HOUR, NOW + 2 * HOUR, NOW + 3 * HOUR];
  assert.equal(
    times.map((now) => holds(condition, '', now)),
    [false, true, false, true, false],
  );
  assert.equal(
    times.map((now) => nextRuleChange(rulesOf([condition]), now)),
    [...times.slice(1), Infinity],
  );
});

test('a sphere holds when all who state one agree', () => {
  const sphere = (content, id) => personXml(`<rpid:sphere>${content}</rpid:sphere>`, id);
  const condition = '<sphere value="Work club"/>';
  assert.ok(holds(condition, sphere('<rpid:work/>')));
  assert.not(holds(condition, sphere('<rpid:work/>') + sphere('<rpid:home/>', 'p2')));
  assert.not(holds(condition, ''));
  assert.equal(
    [condition, one(BOB)].map((each) => dependsOnPresence(rulesOf([each]))),
    [true, false],
  );
});

test('a location condition holds while a location is wholly there', () => {
  const here = tupleXml(geoprivXml());
  const away = deviceXml(geoprivXml({ info: circleXml(47, 15) + civicXml({ ...ADDRESS, A3: 'Graz' }) }));
  const city = '<ca:country>AT</ca:country><ca:A3>Wien</ca:A3>';
  for (const condition of [
    at('geodetic', circleXml(48.2082, 16.3738, 30)),
    at('civic', city),
    at('civic', civicXml()),
  ]) {
    assert.equal(
      [here, away, here + away, ''].map((content) => holds(condition, content)),
      [true, false, true, false],
    );
    assert.not(holds(condition, here, NOW + HOUR), 'an expired location is nowhere');
  }
  assert.not(holds(at('geodetic', circleXml(48.2082, 16.3738, 26)), here));
});

test('matching rules combine by union', () => {
  const usage = (flag, seconds) =>
    `<gp:set-retransmission-allowed>${flag}</gp:set-retransmission-allowed><gp:set-retention-expiry>${seconds}</gp:set-retention-expiry>`;
  const ruleset = rulesOf(
    [one(BOB), provideCivic('building') + provideGeo(900) + usage(false, 60), 'block'],
    ['', provideCivic('region') + provideGeo(200) + usage(true, 30)],
    [one(CAROL), EXACT],
  );
  assert.equal(permissionOf(BOB, ruleset), {
    handling: 'allow',
    basis: 'rules',
    civic: 'building',
    radius: 200,
    retransmissionAllowed: true,
    retentionSeconds: 60,
  });
  assert.is(permissionOf(BOB, rulesOf(['', '', 'polite-block'], ['', '', 'confirm'])).handling, 'polite-block');
});

test('with no sub-handling, a rule that gives a location leaves admission to the default and any other blocks', () => {
  const handling = (granted, defaultAccess) =>
    permissionOf(BOB, rulesOf(['', granted, null]), { defaultAccess }).handling;
  assert.equal(
    [handling(EXACT, 'open'), handling(EXACT, 'pending'), handling('', 'open')],
    ['allow', 'confirm', 'block'],
  );
});

test('equal grants share a key, and only an unaltered one is full', () => {
  const grants = [{}, { radius: 5 }, { precision: 'full' }, { retainFor: '1h' }, { retransmissionAllowed: true }];
  const permissions = (watcher) => grants.map((grant) => permissionOf(watcher, withGrant(undefined, watcher, grant)));
  assert.equal(permissions(BOB).map(permissionKey), permissions(DAVE).map(permissionKey));
  const [self, stranger] = [ALICE, BOB].map((watcher) => permissionOf(watcher, undefined, { defaultAccess: 'open' }));
  const all = [self, ...permissions(BOB), stranger, permissionOf(BOB, rulesOf(['', EXACT]))];
  assert.is(new Set(all.map(permissionKey)).size, all.length);
  assert.equal(all.map(isFullGrant), [true, true, false, false, false, false, false, false]);
});

test('a location that nobody can receive is noticed', () => {
  const has = (location, context) =>
    hasRecipient(read(locatedXml(location)), { defaultAccess: 'open', now: NOW, ...context });
  const granting = (grant) => ({ ruleset: withGrant(undefined, BOB, grant) });
  assert.ok(has({ flag: true }));
  assert.ok(has({}, granting({ precision: 'city' })));
  assert.ok(has({ ruleset: 'cid:r' }, { externalRulesets: new Map([['cid:r', rulesOf([one(BOB), EXACT, null])]]) }));
  assert.not(has({}));
  assert.not(has({ flag: true }, { defaultAccess: 'pending' }));
  assert.not(has({ info: circleXml() }, granting({ precision: 'city' })));
  assert.not(has({}, granting({ until: iso(NOW) })));
  assert.not(has({}, { ...granting(), combine: 'intersection' }));
  assert.not(has({ ruleset: 'cid:r' }, { ...granting(), externalRulesets: new Map() }));
});

test('many shapes are judged by a quick bound, which errs towards granting less', () => {
  const devices = (count) =>
    Array.from({ length: count }, (_, i) => deviceXml(geoprivXml({ info: circleXml(1, 0, 1) }), `d${i}`)).join('');
  // A degree of latitude is 110,574 m here.
  const within = (radius, count) => holds(at('geodetic', circleXml(0, 0, radius)), devices(count));
  assert.equal([within(110_600, 8), within(110_600, 9), within(112_000, 9)], [true, false, true]);
});

const IN_WIEN = at('civic', '<ca:A3>Wien</ca:A3>');
const GRAZ = circleXml(47, 15) + civicXml({ ...ADDRESS, A3: 'Graz' });
const inTwoCities = (more) =>
  read(presenceXml(tupleXml(geoprivXml(more)) + deviceXml(geoprivXml({ info: GRAZ, ...more }))));
const seen = (...parameters) => viewFor(BOB, ...parameters).locations.map(({ civic }) => civic[0].RD ?? civic[0].A3);

test('each location gets what the rules that it meets grant', () => {
  const exactInWien = [IN_WIEN, EXACT + ALL_PRESENCE];
  const onlyServices = '<pr:provide-services><pr:all-services/></pr:provide-services>';
  assert.equal(seen(inTwoCities(), rulesOf(exactInWien)), ['Ringweg']);
  assert.equal(seen(inTwoCities(), rulesOf(exactInWien, ['', provideCivic('city')])), ['Ringweg', 'Graz']);
  assert.equal(seen(inTwoCities(), rulesOf(exactInWien, ['', EXACT, 'confirm'])), ['Ringweg']);
  assert.equal(seen(inTwoCities(), rulesOf(exactInWien, ['', EXACT + onlyServices])), ['Ringweg']);
  assert.not(
    holds(
      IN_WIEN + at('geodetic', circleXml(47, 15, 500)),
      tupleXml(geoprivXml()) + deviceXml(geoprivXml({ info: GRAZ })),
    ),
  );
  assert.not(holds(IN_WIEN, tupleXml(geoprivXml({ info: civicXml() + civicXml({ A3: 'Graz' }) }))));
});

test("an external ruleset's location condition is judged for each location too", () => {
  const options = { defaultAccess: 'open', externalRulesets: new Map([['cid:r', rulesOf([IN_WIEN, EXACT])]]) };
  assert.equal(seen(inTwoCities({ ruleset: 'cid:r' }), undefined, options), ['Ringweg']);
});

test('a grant for one place is never full, so that a body which cannot be read is withheld', () => {
  const everything = EXACT + ALL_PRESENCE;
  const isFull = (...rules) => isFullGrant(permissionOf(BOB, rulesOf(...rules), { presence: read(locatedXml()) }));
  assert.equal([isFull([IN_WIEN, everything]), isFull([IN_WIEN, everything], ['', everything])], [false, true]);
});

test('a sphere counts only from its start to its end, and not if those cannot be read', () => {
  const sphere = (name, times, id) => personXml(`<rpid:sphere ${times}>${name}</rpid:sphere>`, id);
  const atWork = (content) => holds('<sphere value="work"/>', content);
  for (const times of [`until="${iso(NOW)}"`, `from="${iso(NOW + 1)}"`, 'until="noon"']) {
    assert.not(atWork(sphere('work', times)), times);
  }
  assert.ok(atWork(sphere('work', `from="${iso(NOW)}"`) + sphere('home', `until="${iso(NOW)}"`, 'p2')));
  assert.not(atWork(sphere('work', '') + sphere('home', 'until="noon"', 'p2')));
});

test('of several identities any one matches, any one excepts, and a denial of any one holds', () => {
  const TEL = 'tel:+431';
  const handling = (ruleset) => permissionOf(BOB, ruleset, { aliases: [TEL] }).handling;
  assert.is(handling(withGrant(undefined, TEL)), 'allow');
  assert.is(
    handling(rulesOf([`<identity><many domain="example.com"><except id="${TEL}"/></many></identity>`])),
    'confirm',
  );
  for (const [denied, allowed] of [
    [TEL, BOB],
    [TEL, '*@example.com'],
    [BOB, TEL],
    ['*@example.com', TEL],
  ]) {
    assert.is(handling(withGrant(withDenial(undefined, denied), allowed)), 'block');
    assert.is(handling(withDenial(withGrant(undefined, allowed), denied)), 'block');
  }
  assert.is(handling(withGrant(withDenial(undefined, '*@example.com'), BOB)), 'allow');
  assert.is(handling(rulesOf(['<identity><many/></identity>', '', 'block'], [one(BOB)])), 'allow');
});

test('a permission that is repeated counts once', () => {
  const repeated =
    '<pr:provide-mood>true</pr:provide-mood><pr:provide-persons><pr:class>a</pr:class></pr:provide-persons>';
  const { attributes, persons } = permissionOf(BOB, rulesOf(['', repeated + repeated], ['', repeated]));
  assert.equal([attributes, persons], [['mood'], [{ by: 'class', value: 'a' }]]);
});

test("a rule's note, repeated in each location, cannot make a view too large to send", () => {
  const noting = (length) => rulesOf(['', `${EXACT}<gp:set-note-well>${'&amp;'.repeat(length)}</gp:set-note-well>`]);
  const presence = read(presenceXml(tupleXml(geoprivXml().repeat(60))));
  assert.equal(
    [100, 4000].map((length) => seen(presence, noting(length)).length),
    [60, 8],
  );
  assert.throws(() => noting(4001), /set-note-well/);
});

test('a further rule for one place does not make a full grant less than full', () => {
  const inWien =
    '<gp:location-condition><gp:location profile="civic-condition"><ca:A3>Wien</ca:A3></gp:location></gp:location-condition>';
  const ruleset = rulesOf([one(BOB), EXACT + ALL_PRESENCE], [one(BOB) + inWien, provideGeo(500)]);
  assert.ok(isFullGrant(permissionOf(BOB, ruleset, { presence: read(locatedXml()) })));
});

test.run();
