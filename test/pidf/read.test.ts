import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readPresence, selectLocation } from '../../src/pidf/index.js';
import { assertRefused } from '../support/refusals.js';
import { civicAddress, codes, geopriv, gmlPoint, located, NOW, presence, tuple } from './documents.js';

const read = (xml, options?) => readPresence(xml, { now: NOW, ...options });
const latitudes = ({ locations }) => locations.map(({ shapes }) => shapes[0]?.center.lat);
const at = (lat, rules?) => geopriv(gmlPoint(`${lat} 0`), rules);

test('reads every part of a clean document, with no warning', () => {
  const provider = `<gp:provided-by><nena xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:dataProvider">
    <URL>https://lis.example.com</URL><DataProviderID>ABC</DataProviderID></nena></gp:provided-by>`;
  const rules = `<gbp:retransmission-allowed>true</gbp:retransmission-allowed>
    <gbp:retention-expiry>2030-01-01T14:00:00+01:00</gbp:retention-expiry>
    <gbp:external-ruleset>https://example.com/rules</gbp:external-ruleset><gbp:note-well xml:lang="de">Privat</gbp:note-well>`;
  const status = `<basic>open</basic>${geopriv(gmlPoint() + civicAddress(), rules, `<gp:method>GPS</gp:method>${provider}`)}`;
  const rest = `<dm:deviceID>mac:1</dm:deviceID><contact priority="0.8">sip:alice@[2001:db8::1]</contact><note>Desk</note>
    <timestamp>2030-01-01T10:00:00Z</timestamp>`;
  const timestamp = '2030-01-01T10:00:00.000Z';
  assert.equal(read(presence(`${tuple(status, rest)}<note xml:lang="en">Away</note><dm:person id="p"/>`)), {
    entity: 'pres:alice@example.com',
    holders: [
      {
        kind: 'tuple',
        id: 't1',
        basic: 'open',
        contact: { uri: 'sip:alice@[2001:db8::1]', priority: 0.8 },
        deviceID: 'mac:1',
        notes: [{ text: 'Desk' }],
        timestamp,
      },
      { kind: 'person', id: 'p' },
    ],
    locations: [
      {
        holder: { kind: 'tuple', id: 't1' },
        timestamp,
        shapes: [{ type: 'Point', center: { lat: 48.2, lon: 16.37 } }],
        civic: [{ country: 'AT', A3: 'Schärding' }],
        method: 'GPS',
        providedBy: { dataProvider: { id: 'ABC', url: 'https://lis.example.com' } },
        rules: {
          retransmissionAllowed: true,
          retentionExpiry: '2030-01-01T13:00:00.000Z',
          externalRuleset: 'https://example.com/rules',
          noteWell: { text: 'Privat', lang: 'de' },
        },
      },
    ],
    notes: [{ text: 'Away', lang: 'en' }],
    warnings: [],
  });
});

for (const [name, xml, id = 't1'] of [
  ['an unknown extension of status', presence(tuple(`<x:a><x:b>${at(1)}</x:b><x:c/></x:a>`))],
  ['RPID', presence(`<dm:person id="t1"><rpid:place-type><x:a/>${at(1)}</rpid:place-type></dm:person>`)],
  ['a note', presence(tuple('', `<note>${at(1)}</note>`))],
  ['no holder', presence(at(1)), 'location'],
  ['an extension of the root', presence(`<x:a><dm:device id="d">${at(1)}</dm:device></x:a>`), 'location'],
  ['a wrong namespace', presence(tuple(at(1).replaceAll('gp:geopriv', 'x:geopriv')))],
  ['another case', presence(tuple(at(1).replaceAll('gp:geopriv', 'gp:GeoPriv')))],
]) {
  test(`a geopriv in ${name} surfaces, and is in no extension`, () => {
    const { warnings, ...document } = read(xml);
    assert.equal(latitudes(document), [1]);
    assert.is(document.locations[0].holder.id, id);
    assert.ok(document.holders.some((holder) => holder.id === id));
    assert.not.match(JSON.stringify(document), /geopriv/i);
    assert.ok(warnings.length > 0);
  });
}

test('a geopriv within another surfaces, bound by the rules of both', () => {
  const lax = '<gbp:retransmission-allowed>1</gbp:retransmission-allowed>';
  const strict = '<gbp:retention-expiry>2030-01-01T12:05:00Z</gbp:retention-expiry>';
  const info = gmlPoint('1 0') + civicAddress(`<ca:A1>W</ca:A1><x:e>${at(2, lax)}</x:e>`);
  const document = read(located(info, strict + at(3), `<gp:provided-by><x:p/>${at(4)}</gp:provided-by>`));
  assert.equal(latitudes(document), [1, 2, 3, 4]);
  assert.equal(document.locations[1].rules, {
    retransmissionAllowed: false,
    retentionExpiry: '2030-01-01T12:05:00.000Z',
  });
  assert.not.match(JSON.stringify(document.locations), /geopriv/i);
});

for (const [code, place, xml] of [
  ['wrong-namespace', 'presence', presence().replace('xmlns="urn:ietf:params:xml:ns:pidf"', '')],
  ['wrong-namespace', 'device[d]', presence('<device id="d"><dm:deviceID>mac:1</dm:deviceID></device>')],
  ['uri-invalid', 'presence', presence('', 'entity="sip:a@[local_ip]"')],
  ['id-missing', 'tuple[tuple]', presence('<tuple><status/></tuple>')],
  ['id-repeated', 'tuple[t1-2]', presence(tuple() + tuple())],
  ['element-order', 'presence', presence(`<dm:person id="p"/>${tuple()}`)],
  [
    'element-order',
    'device[d]',
    presence(`<dm:device id="d"><dm:deviceID>mac:1</dm:deviceID>${geopriv()}</dm:device>`),
  ],
  ['element-missing', 'device[d]', presence('<dm:device id="d"/>')],
  ['element-repeated', 'tuple[t1]', presence(tuple('', '<contact>sip:a@b</contact><contact>sip:c@d</contact>'))],
  ['stray-text', 'tuple[t1]/status', presence(tuple('open'))],
  ['basic-invalid', 'tuple[t1]/status', presence(tuple('<basic>Open</basic>'))],
  ['priority-invalid', 'tuple[t1]', presence(tuple('', '<contact priority="2">sip:a@b</contact>'))],
  ['language-invalid', 'presence', presence('<note xml:lang="en_US">x</note>')],
  ['unexpected-attribute', 'presence', presence('', 'entity="pres:a@b" version="2"')],
  ['unexpected-element', 'presence', presence('<note>a <x:b/></note>')],
  ['extension-invalid', 'person[p]', presence('<dm:person id="p"><rpid:mood><rpid:hangry/></rpid:mood></dm:person>')],
  ['attribute-invalid', 'person[p]', presence('<dm:person id="p"><rpid:activities id="p"/></dm:person>')],
  ['location-misplaced', 'tuple[t1]/status', presence(tuple(gmlPoint()))],
  ['location-misplaced', 'tuple[t1]/status/geopriv', located('', '', gmlPoint())],
  ['location-markup', 'tuple[t1]/status/geopriv/location-info', located(gmlPoint().replace('Point ', 'Point id="a" '))],
  ['provided-by-invalid', 'tuple[t1]/status/geopriv', located('', '', '<gp:provided-by>ACME</gp:provided-by>')],
  ['unknown-element', 'tuple[t1]/status/geopriv/usage-rules', located('', '<gp:comment>1</gp:comment>')],
]) {
  test(`warns of ${code} at ${place}`, () => {
    const [warning] = read(xml).warnings;
    assert.equal([warning.code, warning.place], [code, place]);
    assert.ok(warning.reference);
  });
}

test("a vendor's own element is an extension, whatever its name", () => {
  const document = read(presence(tuple('', '<x:timestamp>noon</x:timestamp>') + '<x:device/>'));
  assert.equal(codes(document), []);
  assert.is(document.holders[0].extensions[0].name, 'timestamp');
  assert.is(document.extensions[0].name, 'device');
});

test('a method is read whatever it says, and more can be registered', () => {
  const xml = located('', '', '<gp:method>Sextant</gp:method>');
  assert.is(read(xml).locations[0].method, 'Sextant');
  assert.equal(codes(read(xml)), ['method-unregistered']);
  assert.equal(codes(read(xml, { extraMethods: ['Sextant'] })), []);
});

test('refuses XML that is not presence', () => assertRefused(() => read('<html/>'), 'not-pidf'));

test('limits locations, vertices and warnings', async () => {
  const many = presence(tuple('<gp:geopriv/>'.repeat(1001)));
  await assertRefused(() => read(many), 'too-many-locations');
  const { locations, warnings } = read(many, { limits: { maxLocations: 2000 } });
  assert.equal([locations.length, warnings.length, warnings.at(-1).code], [1001, 201, 'too-many-warnings']);
  const square = `<gml:Polygon srsName="urn:ogc:def:crs:EPSG::4326"><gml:exterior><gml:LinearRing>
    <gml:posList>0 0 0 1 1 1 1 0 0 0</gml:posList></gml:LinearRing></gml:exterior></gml:Polygon>`;
  await assertRefused(() => read(located(square), { limits: { maxVertices: 3 } }), 'too-many-vertices');
});

test("selects a device's location before a tuple's before a person's, passing over empty ones", () => {
  const person = `<dm:person id="p">${at(1)}</dm:person>`;
  const tuples = tuple(geopriv('')) + tuple(at(2), '', 't2') + tuple(at(3), '', 't3');
  const device = `<dm:device id="d">${at(4)}</dm:device>`;
  const selected = (content) => selectLocation(read(presence(content)))?.shapes[0].center.lat;
  assert.equal([person + tuples + device, person + tuples, person, tuple(geopriv(''))].map(selected), [
    4,
    2,
    1,
    undefined,
  ]);
});

test('an address that forgot its namespace is read, with a warning', () => {
  const document = read(located('<civicAddress><country>AT</country><A3>Graz</A3></civicAddress>'));
  assert.equal(document.locations[0].civic, [{ country: 'AT', A3: 'Graz' }]);
  assert.ok(document.warnings.some(({ message }) => message.includes('civicAddress is in the wrong namespace')));
});

test.run();
