import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { GeopresenceError } from '../../../src/base/errors.js';
import { readStoredRuleset } from '../../../src/privacy/access-rules/xml/document.js';
import { describeRule, readRuleset, withDenial, withGrant, writeRuleset } from '../../../src/privacy/index.js';
import { needing } from '../../support/needs.js';
import { assertRefused } from '../../support/refusals.js';
import { assertValid } from '../../support/xmllint.js';
import {
  ALL_PRESENCE,
  BOB,
  CAROL,
  circleXml,
  DAVE,
  EXACT,
  HOUR,
  iso,
  NOW,
  one,
  permissionOf,
  provideCivic,
  provideGeo,
  rulesetXml,
  rulesOf,
  text,
  validity,
} from '../documents.js';
import { examplesIn, rulesSchema } from '../published.js';

const DOMAIN = '<identity><many domain="example.com"/></identity>';
const stored = (ruleset) => readStoredRuleset(writeRuleset(ruleset));
const given = (watcher, ruleset, options) => {
  const { handling, unreduced, civic, radius } = permissionOf(watcher, stored(ruleset), options);
  return handling === 'allow' ? (unreduced ? 'exact' : [civic, radius].filter(Boolean).join()) : handling;
};

const EXTENDED = rulesetXml(
  [`${one(CAROL)}<x:weekday>Monday</x:weekday>`, `${EXACT}<x:blur level="2">a &amp; b</x:blur>`],
  [`<identity><x:group name="friends"/><one id="${DAVE}"><x:strong/></one></identity>`, EXACT],
  [one(BOB), '<x:watermark/><pr:provide-services><pr:class>a</pr:class><x:codec>opus</x:codec></pr:provide-services>'],
  [
    `<gp:location-condition><gp:location profile="cell"><x:cell>7</x:cell></gp:location></gp:location-condition>`,
    EXACT,
  ],
  [one(CAROL), '<gp:provide-location profile="zone"><x:zone/></gp:provide-location>'],
).replace('<actions>', '<actions><x:log/>');

needing(
  test,
  'shared',
  'xmllint',
)("the RFCs' examples are read, and written back valid with the same meaning", () => {
  const schema = rulesSchema();
  const examples = [4745, 5025, 6772].flatMap((rfc) => examplesIn(rfc, 'ruleset'));
  assert.ok(examples.length >= 13);
  for (const example of examples) {
    const ruleset = readRuleset(example);
    assert.not.match(JSON.stringify(ruleset.rules.map((rule) => rule.conditions)), '"unknown"');
    assertValid(writeRuleset(ruleset), schema);
    assert.equal(stored(ruleset), ruleset);
  }
});

needing(
  test,
  'shared',
  'xmllint',
)('every grant, denial and edit is written valid', () => {
  let ruleset = readRuleset(EXTENDED.replace('"r0"', '"1"').replace('"r1"', '"r2"').replace(' id="r3"', ''));
  ruleset = withGrant(ruleset, '*@example.com');
  ruleset = withGrant(ruleset, 'sip:+43&1@example.com', { precision: 'none', retransmissionAllowed: false });
  ruleset = withGrant(ruleset, 'sip:43.1@example.com', {
    precision: 'city',
    radius: 99.5,
    retainFor: '1h',
    until: iso(NOW),
  });
  ruleset = withDenial(withDenial(ruleset, 'tel:+43-1-555'), BOB);
  assertValid(writeRuleset(ruleset), rulesSchema());
});

test('a grant says what it means to any RFC 5025 server', () => {
  const whole = text(writeRuleset(withGrant(undefined, BOB)));
  const coarse = text(writeRuleset(withGrant(undefined, BOB, { radius: 500 })));
  for (const xml of [whole, coarse])
    assert.match(xml, /sub-handling>allow<[^]*all-services[^]*all-devices[^]*all-persons/);
  assert.match(whole, /provide-all-attributes[^]*<gp:provide-location\/>/);
  assert.match(coarse, /provide-activities[^]*provide-geo radius="500"/);
  assert.not.match(coarse, /all-attributes|place-|time-offset|provide-civic/);
});

test('a later grant or denial replaces the earlier, however the watcher is spelt', () => {
  let ruleset = withGrant(undefined, BOB);
  assert.is(given(BOB, ruleset), 'exact');
  ruleset = withGrant(ruleset, 'pres:bob@EXAMPLE.com', { precision: 'city' });
  assert.is(given(BOB, ruleset), 'city');
  ruleset = withDenial(ruleset, 'bob@example.com');
  for (const defaultAccess of ['open', 'pending', 'block']) assert.is(given(BOB, ruleset, { defaultAccess }), 'block');
  ruleset = withGrant(ruleset, 'sips:b%6Fb@example.com:5061;transport=tls', { radius: 300 });
  assert.is(given(BOB, ruleset), '300');
  assert.is(ruleset.rules.length, 1);
});

test('a denial takes the watcher out of every rule, and leaves the others in', () => {
  for (const conditions of [DOMAIN, '<identity><many/></identity>', '', one(CAROL, BOB), validity(0, NOW + HOUR)]) {
    const ruleset = withDenial(rulesOf([conditions, EXACT]), BOB);
    assert.equal([given(BOB, ruleset, { defaultAccess: 'open' }), given(CAROL, ruleset)], ['block', 'exact']);
    assert.equal(withDenial(ruleset, BOB), ruleset, 'a repeated edit adds nothing');
  }
  for (const handling of ['confirm', 'polite-block']) {
    assert.is(given(BOB, withDenial(rulesOf([DOMAIN, '', handling]), BOB)), 'block');
  }
  assert.match(text(writeRuleset(withDenial(rulesOf([DOMAIN, EXACT]), BOB))), `<except id="${BOB}"/>`);
});

test("a watcher's own rule holds against their domain's grant, whichever came first", () => {
  const edits = [
    (rules) => withGrant(rules, '*@example.com'),
    (rules) => withDenial(withGrant(rules, BOB, { precision: 'country' }), CAROL),
  ];
  for (const ruleset of [edits[0](edits[1]()), edits[1](edits[0]())]) {
    const watchers = [BOB, CAROL, 'sip:erin@example.com', DAVE];
    assert.equal(
      watchers.map((watcher) => given(watcher, ruleset)),
      ['country', 'block', 'exact', 'confirm'],
    );
  }
});

test("a domain's new grant keeps the exceptions of the one it replaces", () => {
  const before = rulesOf([DOMAIN.replace('/>', `><except id="${BOB}"/></many>`), EXACT]);
  const ruleset = withGrant(before, '*@example.com', { radius: 500 });
  assert.equal([given(BOB, ruleset), given(CAROL, ruleset)], ['confirm', '500']);
});

test('denying a domain denies everyone in it', () => {
  const ruleset = withDenial(withGrant(rulesOf(['', provideCivic('city')]), BOB), '*@Example.COM');
  assert.equal(
    [BOB, CAROL, DAVE].map((watcher) => given(watcher, ruleset)),
    ['block', 'block', 'city'],
  );
  assert.is(given(BOB, withGrant(ruleset, BOB)), 'exact');
});

test('a grant ends at its time', () => {
  const ruleset = withGrant(undefined, BOB, { until: new Date(NOW + HOUR) });
  assert.equal(
    [NOW + HOUR - 1, NOW + HOUR].map((now) => given(BOB, ruleset, { now })),
    ['exact', 'confirm'],
  );
});

test('an edit keeps all that is not understood', () => {
  const foreign = (xml) =>
    xml
      .match(/<(x|ns\d+):[^>]*>[^<]*/g)
      .map((tag) => tag.replace(/^<\w+:/, '').trim())
      .sort();
  for (const edit of [withGrant, withDenial]) {
    const edited = edit(readRuleset(EXTENDED), BOB);
    assert.equal(foreign(text(writeRuleset(edited))), foreign(EXTENDED));
    assert.equal(edit(stored(edited), BOB).rules, edited.rules);
  }
  assert.is(given(BOB, withDenial(readRuleset(EXTENDED), BOB)), 'block');
});

test('after any edits, each watcher has what the last edit for them said', () => {
  const watchers = [BOB, CAROL, DAVE];
  const outcomes = { exact: {}, city: { precision: 'city' }, 500: { radius: 500 }, block: undefined };
  const conditions = fc.constantFrom(
    '',
    DOMAIN,
    one(BOB, DAVE),
    one(CAROL) + DOMAIN,
    '<identity><many/><x:list/></identity>',
  );
  const rule = fc.tuple(
    conditions,
    fc.constantFrom('', EXACT, provideGeo(10), '<x:more/>'),
    fc.constantFrom('allow', 'confirm', 'block', null),
  );
  const edit = fc.tuple(fc.constantFrom(...watchers), fc.constantFrom(...Object.keys(outcomes)));
  const property = fc.property(fc.array(rule, { maxLength: 4 }), fc.array(edit, { maxLength: 6 }), (rules, edits) => {
    let ruleset = readStoredRuleset(rulesetXml(...rules));
    const expected = new Map(watchers.map((watcher) => [watcher, given(watcher, ruleset)]));
    for (const [watcher, outcome] of edits) {
      ruleset = outcomes[outcome] ? withGrant(ruleset, watcher, outcomes[outcome]) : withDenial(ruleset, watcher);
      expected.set(watcher, outcome);
    }
    for (const [watcher, outcome] of expected) assert.is(given(watcher, ruleset), outcome);
  });
  fc.assert(property, { seed: 4745, numRuns: 200 });
});

test('a bad grant or watcher is refused', async () => {
  const grants = [{ precision: 'street' }, { radius: 0 }, { radius: NaN }, { retainFor: '10ms' }, { until: 'soon' }];
  const notObjects = [500, false, true, '', null, [], new Date(), new Map([['radius', 500]])];
  for (const grant of [
    ...grants,
    { until: '2030-01-01T10:00:00' },
    { until: new Date(NaN) },
    { raduis: 500 },
    ...notObjects,
  ]) {
    await assertRefused(() => withGrant(undefined, BOB, grant), 'invalid-grant');
  }
  for (const watcher of [
    '',
    'bob',
    '*',
    'sip:bob@*',
    'sip:a b@example.com',
    'sip:b\u0007@example.com',
    'http://example.com',
  ]) {
    await assertRefused(() => withDenial(undefined, watcher), 'invalid-watcher');
  }
});

test('a mistake that could widen a rule refuses the document', async () => {
  const documents = [
    '<ruleset/>',
    rulesetXml([one(BOB)]).replaceAll('conditions>', 'condition>'),
    rulesetXml(['<identiy/>']),
    rulesetXml(['<identity><many domian="example.com"/></identity>']),
    rulesetXml(['<identity><many domain=""/></identity>']),
    rulesetXml([`<identity><many><except uri="${BOB}"/></many></identity>`]),
    rulesetXml([`<identity><many><exept id="${BOB}"/></many></identity>`]),
    rulesetXml(['<identity><one/></identity>']),
    rulesetXml(['<validity><from>2030-01-01T00:00:00Z</from></validity>']),
    rulesetXml([validity(0, NOW).replace('2030-01', '2030-13')]),
    rulesetXml(['', '', 'maybe']),
    rulesetXml(['', provideCivic('street')]),
    rulesetXml(['', provideGeo(-5)]),
    rulesetXml(['', '<gp:set-retention-expiry>1h</gp:set-retention-expiry>']),
    rulesetXml(['', '<gp:set-retransmission-allowed>never</gp:set-retransmission-allowed>']),
  ];
  for (const document of documents) await assertRefused(() => readRuleset(document), 'invalid-ruleset');
  await assertRefused(() => readRuleset(new Uint8Array(4 * 1024 * 1024 + 1)), 'xml-too-large');
});

test('a damaged document is refused with a code, or survives being stored', () => {
  const whole = rulesetXml(
    [one(BOB) + validity(0, NOW) + '<sphere value="work home"/>', ALL_PRESENCE + provideGeo(5) + provideCivic('city')],
    [
      `${DOMAIN}<gp:location-condition><gp:location profile="geodetic-condition">${circleXml()}</gp:location></gp:location-condition>`,
    ],
  );
  const tokens = whole.split(/(?<=>)|(?=<)|(?<=")/);
  const property = fc.property(
    fc.nat(tokens.length),
    fc.nat(3),
    fc.constantFrom('', '<x:y/>', '0', ...tokens),
    (at, cut, put) => {
      let ruleset;
      try {
        ruleset = readRuleset([...tokens.slice(0, at), put, ...tokens.slice(at + cut)].join(''));
      } catch (error) {
        return assert.instance(error, GeopresenceError);
      }
      const withoutIds = ({ rules }) => rules.map((rule) => ({ ...rule, id: '' }));
      assert.equal(withoutIds(stored(ruleset)), withoutIds(ruleset));
    },
  );
  fc.assert(property, { seed: 6772, numRuns: 1500 });
});

test('rules are described in plain words', () => {
  const grant = { precision: 'city', radius: 500, retainFor: '10m', until: iso(NOW), retransmissionAllowed: true };
  assert.equal(describeRule(withGrant(undefined, BOB, grant).rules[0], NOW), {
    who: BOB,
    grants: 'address to the city and position to within 500 m; kept for at most 10m; may pass it on',
    when: `until ${iso(NOW)} (ended)`,
  });
  assert.equal(
    withDenial(rulesOf([DOMAIN, EXACT]), BOB).rules.map((rule) => describeRule(rule)),
    [
      { who: `*@example.com (except ${BOB})`, grants: 'exact location' },
      { who: BOB, grants: 'denied' },
    ],
  );
  assert.equal(describeRule(readRuleset(EXTENDED).rules[0]), {
    who: CAROL,
    grants: 'exact location; not understood: log, blur',
    when: 'never, since the condition weekday is not understood',
  });
});

test('a condition on the sphere or the place is put into words', () => {
  const when = (condition) => describeRule(rulesOf([condition, EXACT]).rules[0]).when;
  const place = (attributes, content) =>
    `<gp:location-condition><gp:location ${attributes}>${content}</gp:location></gp:location-condition>`;
  const civic = '<ca:country>AT</ca:country><ca:A3>Graz</ca:A3>';
  assert.is(when('<sphere value="work home"/>'), 'while your sphere is work or home');
  assert.is(when(place('profile="civic-condition"', civic)), 'while you are at AT, Graz');
  assert.is(when(place('profile="civic-condition" label="the office"', civic)), 'while you are at the office');
  assert.is(
    when(place('profile="geodetic-condition"', circleXml(48, 16, 500))),
    'while you are within 500 m of 48, 16',
  );
  assert.is(when(place('profile="cell"', '<x:cell>7</x:cell>')), 'while you are at a place that is not understood');
});

const SKIPPED = [
  [one(BOB), `${EXACT}<gp:set-retention-expires>60</gp:set-retention-expires>`],
  [one(BOB), `${EXACT}<set-retention-expiry>60</set-retention-expiry>`],
  [one(BOB), `${EXACT}<x:set-retention-expiry>60</x:set-retention-expiry>`],
  [one(BOB), `${EXACT}<keep xmlns="">60</keep>`],
  [one(BOB), `${EXACT}<pr:sub-handling>block</pr:sub-handling>`],
  [one(BOB), `${EXACT}<lp:provide-civic>city</lp:provide-civic>`],
  [one(BOB), '<gp:provide-location profile="civic-transformation"/>'],
  [one(BOB), provideGeo(1).replace('radius', 'raduis')],
  [one(BOB), `${EXACT}<pr:provide-devices><pr:deviceId>a</pr:deviceId></pr:provide-devices>`],
  [`${one(BOB)}<gp:location-conditon/>`, EXACT],
  ['<identity><many>example.org</many></identity>', EXACT],
  ['<identity><many x:domain="example.org"/></identity>', EXACT],
  [`<identity><many><except id="${CAROL}" domian="example.com"/></many></identity>`, EXACT],
  ...['id="bob"', 'id="*@example.com"', 'domain="@example.com"', 'domain="*.com"'].map((whom) => [
    `<identity><many><except ${whom}/></many></identity>`,
    EXACT,
  ]),
  [one('bob'), '', 'block'],
  ['<x:blocked-list/>', '', 'block'],
];

test('a restriction that would be skipped refuses a new document, and disarms its rule in a stored one', async () => {
  for (const rule of SKIPPED) {
    const document = rulesetXml(rule, [one(DAVE), EXACT]);
    await assertRefused(() => readRuleset(document), 'invalid-ruleset');
    const ruleset = readStoredRuleset(document);
    assert.match(given(BOB, ruleset), /block|confirm/, rule.join());
    assert.is(given(DAVE, ruleset), 'exact');
    assert.match(describeRule(ruleset.rules[0]).grants, 'mend this rule');
  }
});

test('a stored denial holds for those it names, whatever else in it is not understood', () => {
  for (const conditions of [
    `${one(BOB)}<x:weekday/>`,
    `<identity><one id="${BOB}"><x:strong/></one></identity>`,
    '<identity><many domain="example.com" note="spam"/></identity>',
  ]) {
    const ruleset = readStoredRuleset(rulesetXml([conditions, '', 'block']));
    assert.equal(
      [BOB, DAVE].map((watcher) => given(watcher, ruleset)),
      ['block', 'confirm'],
    );
  }
});

test('a name is shown unescaped only if it cannot pass for another', () => {
  const who = (watcher) => describeRule(withDenial(undefined, watcher).rules[0]).who;
  assert.is(who('sip:jose\u0301@example.com'), 'sip:josé@example.com');
  assert.is(who('sip:b\u043eb@example.com'), 'sip:b%D0%BEb@example.com');
  for (const user of ['bob%E2%80%8B', 'a%40b', 'a%1B'])
    assert.is(who(`sip:${user}@example.com`), `sip:${user}@example.com`);
});

test('stray text, or an attribute of <one>, may be meant to restrict, and is not skipped', () => {
  for (const [rule, cause] of [
    [[CAROL, EXACT], 'the text "sip:carol@example.com" has no meaning in <conditions>'],
    [[`<identity>${BOB}</identity>`, '', 'block'], `the text "${BOB}" has no meaning`],
    [[one(BOB), `${EXACT} city`], 'the text "city" has no meaning in <transformations>'],
    [[`<identity><one id="${BOB}" until="${iso(NOW)}"/></identity>`, EXACT], '<one>'],
  ]) {
    assert.throws(
      () => rulesOf(rule),
      ({ message }) => message.includes(cause),
    );
    assert.is.not(given(BOB, readStoredRuleset(rulesetXml(rule))), 'exact');
  }
});

test("a stored grant at fault does not leave its watchers to an open server's default", () => {
  for (const identity of [`<one id="${BOB}" note="friend"/>`, '<many domain="example.com" note="work"/>']) {
    const ruleset = readStoredRuleset(rulesetXml([`<identity>${identity}</identity>`, provideCivic('city')]));
    assert.equal(
      [BOB, DAVE].map((watcher) => given(watcher, ruleset, { defaultAccess: 'open' })),
      ['block', 'exact'],
    );
  }
});

test('while it is unknown whom a stored denial means, an open server makes strangers wait', () => {
  for (const conditions of [
    one('bob'),
    one(`Bob &lt;${BOB}&gt;`),
    '<identity><many domain="*.example.com"/></identity>',
    '<identity><x:group name="rivals"/></identity>',
    '<x:weekday/>',
  ]) {
    const ruleset = readStoredRuleset(rulesetXml([conditions, '', 'block'], [one(CAROL), EXACT]));
    assert.equal(
      [BOB, CAROL].map((watcher) => given(watcher, ruleset, { defaultAccess: 'open' })),
      ['confirm', 'exact'],
    );
  }
  const named = readStoredRuleset(rulesetXml([`${one(BOB)}<x:weekday/>`, '', 'block']));
  assert.is(given(DAVE, named, { defaultAccess: 'open' }), 'exact');
});

test.run();
