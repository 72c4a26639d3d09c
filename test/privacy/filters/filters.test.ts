import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { GeopresenceError } from '../../../src/base/errors.js';
import { circle, point, polygon } from '../../../src/location/constructors.js';
import { CIVIC_EXT } from '../../../src/location/namespaces.js';
import { applyFilter, isTriggered } from '../../../src/privacy/filters/apply.js';
import { readFilterSet } from '../../../src/privacy/filters/read.js';
import { writeFilterSet } from '../../../src/privacy/filters/write.js';
import { needing } from '../../support/needs.js';
import { assertRefused } from '../../support/refusals.js';
import { assertValid } from '../../support/xmllint.js';
import { ADDRESS, ALICE, BOB, circleXml, filterXml, HOUR, iso, locatedXml, NOW, read, text } from '../documents.js';
import { examplesIn, schemaOf } from '../published.js';

const base = read(locatedXml());
const [located] = base.locations;
const having = (changes) => ({ ...base, locations: [{ ...located, ...changes }] });
const at = (shape, changes) => having({ shapes: [shape], ...changes });
const living = (changes) => having({ civic: [{ ...ADDRESS, ...changes }] });
const filterOf = (options) => readFilterSet(writeFilterSet(options));
const trigger = (content) => readFilterSet(filterXml(`<trigger>${content}</trigger>`));

const SQUARE = polygon(
  [
    [0, 179.99],
    [0, -179.99],
    [0.02, -179.99],
    [0.02, 179.99],
  ].map(([lat, lon]) => ({ lat, lon })),
);
const EVERY_OPTION = {
  moved: 50,
  speedChange: 1e-7,
  civicChange: ['A3'],
  enterOrExit: [circle(1, 2, 3), SQUARE],
  locationType: 'civic',
};

needing(
  test,
  'shared',
  'xmllint',
)('the filters written are valid', () => {
  const schema = schemaOf('simple-filter.xsd', 'gml-geoshape/GML-pidf-lo-shape.xsd');
  for (const options of [{}, EVERY_OPTION]) assertValid(writeFilterSet(options), schema);
});

needing(test, 'shared')("all of RFC 6447's examples are understood", () => {
  const summaries = examplesIn(6447, 'filter-set').map((example) => {
    const { triggers, locationType } = readFilterSet(example, 'sip:presentity@example.com');
    const name = (each) => each.metres ?? each.region?.type ?? each.watched.name ?? each.watched.of;
    return locationType?.form ?? triggers.map((criteria) => criteria.map(name).join('&')).join('|');
  });
  assert.equal(summaries, ['300', 'speed', 'country', 'country|A1|A2|A3|PC', 'A3&PC', 'Circle', 'Polygon', 'geodetic']);
});

test('movement counts from the position last sent, height included', () => {
  const moved = (from, to) => isTriggered(filterOf({ moved: 100 }), at(from), at(to));
  assert.not(moved(point(0, 0), point(0.0009, 0)));
  assert.ok(moved(point(0, 0), point(0.00091, 0)));
  assert.ok(moved(point(0, 0, 10), point(0.0008, 0, 60)));
  assert.not(moved(point(0, 179.9999), point(0, -179.9999)));
});

test('with no position, a change of address is movement', () => {
  const moved = (HNO) =>
    isTriggered(filterOf({ moved: 100 }), having({ shapes: [] }), having({ shapes: [], civic: [{ ...ADDRESS, HNO }] }));
  assert.equal([moved(ADDRESS.HNO), moved('99')], [false, true]);
});

test('a region is entered or left only with 50% confidence', () => {
  for (const region of [SQUARE, circle(0.01, 180, 1106)]) {
    const crossed = (from, to, changes) =>
      isTriggered(filterOf({ enterOrExit: region }), at(circle(from, 180, 100)), at(circle(to, 180, 100), changes));
    assert.equal([crossed(-1, 0.01), crossed(0.01, -0.001), crossed(-1, 0.0002)], [true, true, true]);
    assert.equal(
      [crossed(-1, -0.5), crossed(0.005, 0.015), crossed(-1, 0), crossed(0.01, 0)],
      [false, false, false, false],
    );
    assert.not(crossed(-1, 0.0002, { confidence: { percent: 68 } }));
  }
});

test('speed, civic elements and status trigger as RFC 4661 says', () => {
  const speeding = (from, to) =>
    isTriggered(filterOf({ speedChange: 3 }), having({ dynamic: { speed: from } }), having({ dynamic: { speed: to } }));
  assert.equal(
    [speeding(1.1, 4.1), speeding(6, 3), speeding(1, 3.9), speeding(undefined, 1)],
    [true, true, false, true],
  );

  const fired = (filter) =>
    [{ A3: 'Graz' }, { HNO: '1' }, { A3: 'Linz', HNO: '1' }].map((to) => isTriggered(filter, base, living(to)));
  assert.equal(fired(filterOf({ civicChange: ['A3', 'HNO'] })), [true, true, true]);
  assert.equal(fired(trigger('<changed>//c:A3</changed><changed>//c:HNO</changed>')), [false, false, true]);
  assert.equal(fired(trigger('<changed from="Wien" to="Graz">//c:A3</changed>')), [true, false, false]);
  assert.equal(fired(trigger('<changed from="Graz">//c:A3</changed>')), [false, false, false]);

  const closed = read(locatedXml({}, { basic: 'closed' }));
  const opened = trigger('<changed to="OPEN">//p:basic</changed>');
  assert.equal([isTriggered(opened, closed, base), isTriggered(opened, base, closed)], [true, false]);
});

test('no filter holds back a location that comes or goes, stricter rules or a renewal', () => {
  const filter = filterOf({ moved: 1e6 });
  const ruled = (changes) => having({ rules: { ...located.rules, ...changes } });
  const none = { ...base, locations: [] };
  const views = [
    none,
    having({ civic: [] }),
    having({ shapes: [] }),
    ruled({ retentionExpiry: iso(NOW + 1) }),
    ruled({ retransmissionAllowed: true }),
  ];
  for (const view of views) assert.ok(isTriggered(filter, base, view, NOW));
  assert.ok(isTriggered(filter, none, base));
  assert.ok(isTriggered(filter, undefined, base));
  const later = ruled({ retentionExpiry: iso(NOW + 2 * HOUR) });
  assert.equal(
    [NOW, NOW + HOUR - 5000].map((now) => isTriggered(filter, base, later, now)),
    [false, true],
  );
});

test('devices are compared each with itself', () => {
  const [a, b] = ['a', 'b'].map((id, i) => ({ ...located, holder: { kind: 'tuple', id }, shapes: [point(i, 0)] }));
  const moved = (...locations) =>
    isTriggered(filterOf({ moved: 100 }), { ...base, locations: [a, b] }, { ...base, locations });
  assert.equal([moved(b, a), moved({ ...b, shapes: a.shapes }, a)], [false, true]);
});

test('a location type keeps that form, and gives the other only when not exact', () => {
  const forms = (filter, view) =>
    applyFilter(filter, view).locations.map(({ civic, shapes }) => [civic.length, shapes.length]);
  const loosely = readFilterSet(filterXml('<what><lf:locationType>civic</lf:locationType></what>'));
  const positionOnly = having({ civic: [] });
  assert.equal(forms(filterOf({ locationType: 'geodetic' }), base), [[0, 1]]);
  assert.equal(forms(filterOf({ locationType: 'civic' }), positionOnly), []);
  assert.equal([forms(loosely, base), forms(loosely, positionOnly)], [[[1, 0]], [[0, 1]]]);
  assert.is(applyFilter(filterOf({ locationType: 'geodetic' }), positionOnly), positionOnly);
  assert.is(applyFilter(filterOf({}), base), base);
});

test('a filter that is off, or for someone else, does not apply', () => {
  const applies = (attributes) =>
    readFilterSet(filterXml('<trigger><lf:moved>5</lf:moved></trigger>', attributes), ALICE).triggers.length;
  assert.equal(['uri="pres:alice@example.com"', 'domain="example.com"'].map(applies), [1, 1]);
  assert.equal([`uri="${BOB}"`, 'domain="example.org"', 'enabled="false"', 'remove="1"'].map(applies), [0, 0, 0, 0]);
});

test('a filter that is not understood is refused', async () => {
  const criteria = [
    '',
    '<added>//c:A3</added>',
    '<lf:moved>far</lf:moved>',
    '<lf:moved>-1</lf:moved>',
    '<lf:moved/>',
    '<changed>//z:A3</changed>',
    '<changed>//c:A9</changed>',
    '<changed>/p:presence/p:tuple</changed>',
    '<changed by="x">//c:FLR</changed>',
    `<lf:enterOrExit>${circleXml(95)}</lf:enterOrExit>`,
    `<lf:enterOrExit>${circleXml().repeat(2)}</lf:enterOrExit>`,
    '<lf:moved>1</lf:moved>'.repeat(65),
  ];
  const parts = [
    '<what><include>//p:basic</include></what>',
    '<what><lf:locationType>postal</lf:locationType></what>',
    '<lf:moved>1</lf:moved>',
  ];
  for (const content of [...criteria.map((each) => `<trigger>${each}</trigger>`), ...parts]) {
    await assertRefused(() => readFilterSet(filterXml(content)), 'unsupported-filter');
  }
  await assertRefused(() => readFilterSet(locatedXml()), 'unsupported-filter');
});

test('options that make no filter are refused before anything is sent', async () => {
  const options = [
    { moved: -1 },
    { moved: '<x/>' },
    { civicChange: ['A3<'] },
    { locationType: 'postal' },
    { enterOrExit: point(1, 2) },
  ];
  for (const each of options) await assertRefused(() => writeFilterSet(each), 'invalid-filter');
});

test('a damaged filter is refused with a code, or can be judged', () => {
  const tokens = text(writeFilterSet(EVERY_OPTION)).split(/(?<=>)|(?=<)|(?<=")/);
  const property = fc.property(
    fc.nat(tokens.length),
    fc.nat(3),
    fc.constantFrom('', '0', '1e999', ...tokens),
    (place, cut, put) => {
      let filter;
      try {
        filter = readFilterSet([...tokens.slice(0, place), put, ...tokens.slice(place + cut)].join(''));
      } catch (error) {
        return assert.instance(error, GeopresenceError);
      }
      assert.is(isTriggered(filter, base, base), filter.triggers.length === 0);
    },
  );
  fc.assert(property, { seed: 6447, numRuns: 1000 });
});

test('what is too large to judge quickly is sent', () => {
  const crowd = (count) => ({ ...base, locations: Array.from({ length: count }, () => ({ ...located })) });
  const fence = filterOf({ enterOrExit: circle(1, 2, 3) });
  const fires = (filter, count) => isTriggered(filter, crowd(count), crowd(count));
  assert.equal([fires(fence, 8), fires(fence, 9)], [false, true]);
  assert.equal([fires(filterOf({ moved: 50 }), 32), fires(filterOf({ moved: 50 }), 33)], [false, true]);
  const points = Array.from({ length: 801 }, (_, i) => ({ lat: 48 + Math.sin(i / 128), lon: Math.cos(i / 128) }));
  assert.ok(isTriggered(fence, at({ type: 'Polygon', points }), at({ type: 'Polygon', points })));
});

test('a change of an RFC 6848 element triggers, and one of its neighbours does not', () => {
  const binding = `<ns-binding prefix="e" urn="${CIVIC_EXT}"/></ns-bindings>`;
  const filter = readFilterSet(
    filterXml('<trigger><changed>//e:MP</changed></trigger>').replace('</ns-bindings>', binding),
  );
  const along = (values) =>
    living({ extensions: Object.entries(values).map(([name, value]) => ({ namespace: CIVIC_EXT, name, value })) });
  const fired = (values) => isTriggered(filter, along({ PN: '7', MP: '248' }), along(values));
  assert.equal([fired({ PN: '7', MP: '249' }), fired({ PN: '8', MP: '248' })], [true, false]);
});

test.run();
