import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readPresence, writePresence } from '../../src/pidf/index.js';
import { needing } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';
import {
  civicAddress,
  codes,
  complaints,
  geopriv,
  gmlPoint,
  located,
  NOW,
  presence,
  tuple,
  WGS84,
} from './documents.js';

const read = (xml) => readPresence(xml, { now: NOW });
const first = (xml) => read(xml).locations[0];
const point = (lat, lon, alt?) => ({ type: 'Point', center: alt === undefined ? { lat, lon } : { lat, lon, alt } });
const measure = (name, value, unit = 9001) => `<gs:${name} uom="urn:ogc:def:uom:EPSG::${unit}">${value}</gs:${name}>`;
const shape = (type, pos, measures) => `<gs:${type} ${WGS84}><gml:pos>${pos}</gml:pos>${measures}</gs:${type}>`;
const ADDRESS = { country: 'AT', A3: 'Schärding' };

test('any prefix, default namespaces, or a space in a namespace give the same location', () => {
  const plain = located();
  const variants = [
    plain.replace(/\bgml(?=[:=])/g, 'n0').replace(/\bgp(?=[:=])/g, 'gml'),
    plain.replace('<gp:geopriv', '<geopriv xmlns="urn:ietf:params:xml:ns:pidf:geopriv10"').replaceAll('gp:', ''),
    plain.replace('xmlns:gp="', 'xmlns:gp=" '),
  ];
  for (const xml of variants) assert.equal(first(xml), first(plain));
  assert.equal(first(plain).shapes, [point(48.2, 16.37)]);
});

test('a geopriv is read under tuple, device and person, several at a time, in any order', () => {
  const backwards = `<gp:geopriv><gp:method>Cell</gp:method><gp:usage-rules/><gp:location-info>${gmlPoint('4 0')}</gp:location-info></gp:geopriv>`;
  const { locations } = read(
    presence(`<dm:person id="p">${geopriv(gmlPoint('1 0'))}</dm:person>
      ${tuple(geopriv(gmlPoint('2 0')) + geopriv(gmlPoint('3 0')))}<dm:device id="d">${backwards}</dm:device>`),
  );
  assert.equal(
    locations.map(({ holder, shapes }) => `${holder.kind} ${shapes[0].center.lat}`),
    ['person 1', 'tuple 2', 'tuple 3', 'device 4'],
  );
});

const SLOPPY = ['', 'entity="-"'].map((entity) =>
  presence(
    tuple(geopriv(gmlPoint(), '', '<gp:method>Guess</gp:method>').replace(/<gp:usage.*rules>/, ''), '', '0'),
    entity,
  ),
);

test('no usage-rules, no entity, an id of 0 and an unregistered method are read, with warnings', () => {
  for (const xml of SLOPPY) {
    assert.equal(codes(read(xml)), ['entity-missing', 'id-invalid', 'element-missing', 'method-unregistered']);
    assert.equal(first(xml).shapes, [point(48.2, 16.37)]);
  }
});

needing(
  test,
  'shared',
  'xmllint',
)('and they are written back valid', () => {
  assert.equal(complaints(SLOPPY.map((xml) => writePresence(read(xml)))), ['', '']);
});

test('the old spellings of a position give the same position', () => {
  const old = `<location xmlns="urn:opengis:specification:gml:schema-xsd:feature:v3.0"><Point srsName="epsg:4326">
    <coordinates>37:46:30N 122:30:00W</coordinates></Point></location>`;
  for (const info of [old, `<gml:location>${gmlPoint('37.775 -122.5')}</gml:location>`]) {
    assert.equal(first(located(info)).shapes, [point(37.775, -122.5)]);
  }
  const ring = (content) =>
    first(
      located(
        `<gml:Polygon ${WGS84}><gml:exterior><gml:LinearRing>${content}</gml:LinearRing></gml:exterior></gml:Polygon>`,
      ),
    );
  const corners = ['0 0', '0 1', '1 1', '0 0'];
  const listed = ring(`<gml:posList>${corners.join(' ')}</gml:posList>`);
  assert.is(listed.shapes[0].points.length, 3);
  assert.equal(listed, ring(corners.map((pos) => `<gml:pos>${pos}</gml:pos>`).join('')));
});

test('three numbers in a 2D system, or a comma between two, are read with a warning', () => {
  for (const [pos, expected] of [
    ['48 16 200', point(48, 16, 200)],
    ['48, 16', point(48, 16)],
  ]) {
    const { locations, warnings } = read(located(gmlPoint(pos)));
    assert.equal([locations[0].shapes, warnings.length], [[expected], 1]);
  }
});

test('zeros are kept', () => {
  const { shapes } = first(located(shape('Circle', '0 0', measure('radius', 0))));
  assert.equal(shapes, [{ type: 'Circle', center: { lat: 0, lon: 0 }, radius: 0 }]);
});

test('radians become degrees', () => {
  const measures =
    measure('semiMajorAxis', 9) + measure('semiMinorAxis', 5) + measure('orientation', Math.PI / 2, 9101);
  assert.is(first(located(shape('Ellipse', '1 2', measures))).shapes[0].orientation, 90);
});

test('a shape that cannot be read is dropped with a warning, and the address beside it survives', () => {
  const bad = [gmlPoint('95 0'), gmlPoint('BAD WORSE'), gmlPoint().replace('4326', '31256')];
  for (const info of [...bad, shape('Circle', '1 2', measure('radius', 5, 1234))]) {
    const { locations, warnings } = read(located(info + civicAddress()));
    assert.equal(
      [locations[0].shapes, locations[0].civic, locations[0].locationExtensions],
      [[], [ADDRESS], undefined],
    );
    assert.is(warnings[0].place, 'tuple[t1]/status/geopriv/location-info');
  }
});

test("civicLoc's street moves from A6 to RD", () => {
  const old = '<civicAddress xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:civicLoc"><A6>Ring</A6></civicAddress>';
  assert.equal(first(located(old)).civic, [{ RD: 'Ring' }]);
});

test('empty elements are absent', () => {
  const document = read(located(civicAddress('<ca:A3>Wien</ca:A3><ca:FLR/><ca:ROOM> </ca:ROOM>')));
  assert.equal([document.locations[0].civic, document.warnings], [[{ A3: 'Wien' }], []]);
  const { shapes, civic } = first(located(' '));
  assert.equal([shapes, civic], [[], []]);
});

test('values that look like numbers stay strings', () => {
  assert.equal(first(located(civicAddress('<ca:HNO>1E5</ca:HNO><ca:PC>01234</ca:PC>'))).civic, [
    { HNO: '1E5', PC: '01234' },
  ]);
});

test('line breaks, references, CDATA and comments leave the value', () => {
  const address = civicAddress(
    '<ca:country>\r\n AT\r\n</ca:country><ca:A3>Sch&#228;r<!-- x --><![CDATA[ding]]></ca:A3>',
  );
  assert.equal(first(located(address)).civic, [ADDRESS]);
});

test('each encoding gives the same text', () => {
  const xml = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>${located(civicAddress())}`;
  for (const bytes of [
    Buffer.from(`\uFEFF${xml('UTF-8')}`),
    Buffer.from(`\uFEFF${xml('UTF-16')}`, 'utf16le'),
    Buffer.from(xml('ISO-8859-1'), 'latin1'),
    Buffer.from(xml('Windows-1252'), 'latin1'),
    Buffer.from(`\r\n${xml('UTF-8')}`),
  ]) {
    assert.equal(first(bytes).civic, [ADDRESS]);
  }
});

test('offsets, long fractions and a one-digit day give the instant', () => {
  for (const time of ['2030-01-05T05:00:00.25-05:00', '2030-01-05T10:00:00.2500000Z', '2030-01-5T10:00:00.250Z']) {
    assert.is(
      first(presence(tuple(geopriv(), `<timestamp>${time}</timestamp>`))).timestamp,
      '2030-01-05T10:00:00.250Z',
    );
  }
});

test('truncated XML and a DOCTYPE are refused, with line and cause', async () => {
  assert.match(
    (await assertRefused(() => read(located().slice(0, -30)), 'malformed-xml')).message,
    /line 4.*cut short/,
  );
  assert.match(
    (await assertRefused(() => read(`<!DOCTYPE p>${located()}`), 'xml-doctype')).message,
    /DOCTYPE at line 1/,
  );
});

test.run();
