import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, point } from '../../src/location/constructors.js';
import { createPresence, readPresence, writePresence } from '../../src/pidf/index.js';
import { parseXml } from '../../src/xml/parse.js';
import { childElements, element, textOf } from '../../src/xml/tree.js';
import { needing } from '../support/needs.js';
import { civicAddress, codes, complaints, geopriv, located, NOW, presence, tuple } from './documents.js';

const withXmllint = needing(test, 'shared', 'xmllint');
const read = (xml) => readPresence(xml, { now: NOW });
const text = (document, options?) => Buffer.from(writePresence(document, options)).toString();
const descendants = (node) => childElements(node).flatMap((child) => [child, ...descendants(child)]);

test('writes the rules in the basicPolicy namespace, with the deadline written out', () => {
  const root = parseXml(writePresence(read(located('', '<gp:retransmission-allowed>no</gp:retransmission-allowed>'))));
  const rules = descendants(root).filter(({ namespace }) => namespace.endsWith(':geopriv10:basicPolicy'));
  assert.equal(
    rules.map((rule) => `${rule.name} ${textOf(rule)}`),
    ['retransmission-allowed false', 'retention-expiry 2030-01-02T12:00:00.000Z'],
  );
});

test('a missing entity or deviceID becomes a plainly anonymous one, with a warning', () => {
  const warnings = [];
  const again = read(text(read(presence('<dm:device id="d"/>', '')), { warnings }));
  assert.equal(codes({ warnings }), ['placeholder', 'placeholder']);
  assert.is(again.entity, 'pres:anonymous@anonymous.invalid');
  assert.is(again.holders[0].deviceID, 'urn:uuid:00000000-0000-0000-0000-000000000000');
});

withXmllint('ids are mended and made unique, and valid ones stay', () => {
  const person = '<dm:person id="p"><rpid:activities id="p"/><rpid:sphere id="p"/><x:a xml:id="id-0"/></dm:person>';
  const written = text(
    read(presence(tuple(geopriv(), '', '0') + tuple('', '', 'id-0') + tuple('', '', 'a b:c') + person)),
  );
  assert.equal(
    [...written.matchAll(/[ :]id="(.*?)"/g)].map((match) => match[1]),
    ['id-0-2', 'id-0', 'a_b_c', 'p', 'p-2', 'p-3', 'id-0-3'],
  );
  assert.equal(complaints([written]), ['']);
});

test('an IPv6 host in the entity survives', () => {
  assert.is(read(text(createPresence({ entity: 'sip:alice@[::1]' }))).entity, 'sip:alice@[::1]');
});

test('a geopriv that someone put in an extension is not written', () => {
  const warnings = [];
  const hidden = element('urn:example:x', 'a', {}, [element('urn:example:x', 'geopriv')]);
  assert.not.match(
    text({ entity: 'pres:a@b', holders: [], locations: [], extensions: [hidden] }, { warnings }),
    'geopriv',
  );
  assert.equal(codes({ warnings }), ['extension-dropped']);
});

test('a location whose holder is not listed gets one', () => {
  const document = createPresence({ entity: 'pres:a@b', location: circle(1, 2, 3), now: NOW });
  assert.equal(read(text({ ...document, holders: [] })).locations, document.locations);
});

test('the legacy forms are read back as the same place', () => {
  const document = createPresence({ entity: 'pres:a@b', location: [point(37.775, -122.5), { RD: 'Ring' }], now: NOW });
  const written = text(document, { legacy: true });
  assert.match(written, /37:46:30N 122:30:00W[^]*<cl:A6>Ring/);
  assert.equal(read(written).locations, document.locations);
});

const optional = (fields, ...requiredKeys) => fc.record(fields, { requiredKeys });
const words = fc
  .array(fc.constantFrom('a', '01', 'Schärding', '<b>', '&amp;', '"', "'", ']]>', '😀'), { minLength: 1, maxLength: 3 })
  .map((each) => each.join(' '));
const time = fc.integer({ min: 0, max: 4e12 }).map((each) => new Date(each).toISOString());
const uri = fc.constantFrom('sip:alice@example.com', 'https://example.com/?a=1&b=2', 'tel:+431234');
const note = optional(
  { text: fc.oneof(words, fc.constant('two\r\nlines')), lang: fc.constantFrom('en', 'de-AT') },
  'text',
);
const some = (item) => fc.array(item, { minLength: 1, maxLength: 2 });
const extensions = some(words.map((each) => element('urn:example:x', 'e', { a: each }, [each])));
const center = fc.record({
  lat: fc.double({ min: -90, max: 90, noNaN: true }),
  lon: fc.integer({ min: -180, max: 180 }),
});
const location = optional(
  {
    shapes: fc.array(fc.record({ type: fc.constant('Circle'), center, radius: fc.nat(1e6) }), { maxLength: 2 }),
    civic: fc.array(optional({ country: fc.constant('AT'), RD: words, HNO: words, lang: fc.constant('de') }, 'RD'), {
      maxLength: 1,
    }),
    rules: optional(
      { retransmissionAllowed: fc.boolean(), retentionExpiry: time, externalRuleset: uri, noteWell: note, extensions },
      'retransmissionAllowed',
      'retentionExpiry',
    ),
    method: fc.constantFrom('GPS', '802.11'),
    providedBy: optional({ dataProvider: optional({ id: fc.constant('ABC'), url: uri }), extensions }, 'dataProvider'),
    dynamic: fc.record({ speed: fc.nat(99) }),
    locationExtensions: extensions,
    extensions,
  },
  'shapes',
  'civic',
  'rules',
);
const common = { notes: some(note), timestamp: time, extensions, locations: fc.array(location, { maxLength: 2 }) };
const holders = (kind, fields, ...required) =>
  fc.array(optional({ kind: fc.constant(kind), ...common, ...fields }, 'kind', 'locations', ...required), {
    maxLength: 2,
  });
const contact = optional({ uri, priority: fc.nat(1000).map((each) => each / 1000) }, 'uri');
const model = fc
  .tuple(
    optional({ entity: uri, notes: some(note), extensions }, 'entity'),
    holders('tuple', {
      basic: fc.constantFrom('open', 'closed'),
      contact,
      deviceID: uri,
      statusExtensions: extensions,
    }),
    holders('device', { deviceID: uri }, 'deviceID'),
    holders('person', {}),
  )
  .map(([top, ...kinds]) => {
    const all = kinds.flat().map((holder, index) => ({ ...holder, id: `h${index}` }));
    const locations = all.flatMap(({ kind, id, timestamp, locations: own }) =>
      own.map((each) => ({ ...each, holder: { kind, id }, timestamp })),
    );
    return JSON.parse(
      JSON.stringify({ ...top, holders: all.map((each) => ({ ...each, locations: undefined })), locations }),
    );
  });

test('any model survives writing and reading, with no warning', () => {
  const survives = (document) => assert.equal(readPresence(writePresence(document)), { ...document, warnings: [] });
  fc.assert(fc.property(model, survives), { seed: 4119, numRuns: 200 });
});

withXmllint('any model is written valid', () => {
  assert.is(complaints(fc.sample(model, { seed: 5491, numRuns: 100 }).map((each) => writePresence(each))).join(''), '');
});

test('an element that may not stand in provided-by is left out, with a warning', () => {
  const document = read(located());
  const extensions = [element('', 'bare'), element('urn:example:a', 'carrier')];
  const warnings = [];
  const written = text(
    { ...document, locations: [{ ...document.locations[0], providedBy: { extensions } }] },
    { warnings },
  );
  assert.equal(codes({ warnings }), ['extension-dropped']);
  assert.equal(
    read(written).locations[0].providedBy.extensions.map(({ name }) => name),
    ['carrier'],
  );
});

test("an address's extension keeps its inner elements", () => {
  const document = read(located(civicAddress('<ca:country>AT</ca:country><x:gate><x:colour>red</x:colour></x:gate>')));
  const gate = descendants(parseXml(writePresence(document))).find(({ name }) => name === 'gate');
  assert.equal(
    childElements(gate).map((child) => [child.name, textOf(child)]),
    [['colour', 'red']],
  );
});

test.run();
