import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { writeShape } from '../../src/location/gml/write.js';
import { circle, point, polygon, sphere } from '../../src/location/index.js';
import { needing } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';
import { assertValid } from '../support/xmllint.js';
import { assertNear, collect, forAll, read, shapes, throughXml, write } from './fixtures.js';

const D2 = 'srsName="urn:ogc:def:crs:EPSG::4326"';
const D3 = 'srsName="urn:ogc:def:crs:EPSG::4979"';
const measure = (name, value, unit = 9001) => `<gs:${name} uom="urn:ogc:def:uom:EPSG::${unit}">${value}</gs:${name}>`;
const pos = (text) => `<gml:pos>${text}</gml:pos>`;
const pointAt = (text, system = D2) => `<gml:Point ${system}>${pos(text)}</gml:Point>`;
const circleOf = (radius, text = '48 16') => `<gs:Circle ${D2}>${pos(text)}${radius}</gs:Circle>`;
const ring = (inside, system = D2) =>
  `<gml:Polygon ${system}><gml:exterior><gml:LinearRing>${inside}</gml:LinearRing></gml:exterior></gml:Polygon>`;
const list = (text, system) => ring(`<gml:posList>${text}</gml:posList>`, system);
const band = (opening) =>
  `<gs:ArcBand ${D2}>${pos('1 2')}${measure('innerRadius', 5)}${measure('outerRadius', 9)}
  ${measure('startAngle', Math.PI / 2, 9101)}${opening}</gs:ArcBand>`;

const TRIANGLE = [
  { lat: 48.1, lon: 16.1 },
  { lat: 48.1, lon: 16.2 },
  { lat: 48.2, lon: 16.2 },
];
const RAISED = TRIANGLE.map((corner) => ({ ...corner, alt: 7 }));

function assertReads(xml, shape, codes) {
  const result = read(xml);
  assert.equal([result.shapes, result.codes], [[shape], codes], xml);
}

test('every way to spell a point gives the same position', () => {
  const coordinates = (text, marks = '') =>
    `<gml:Point ${D2}><gml:coordinates ${marks}>${text}</gml:coordinates></gml:Point>`;
  for (const [xml, ...codes] of [
    [pointAt('37.775 -122.42')],
    [pointAt('\n  +037.7750\t-1.2242E2 <!-- here -->\n')],
    [`<Point xmlns="http://www.opengis.net/gml" ${D2}><pos>37.775 -122.42</pos></Point>`],
    [`<gml:location>${pointAt('37.775 -122.42')}</gml:location>`, 'gml-location-wrapper'],
    [pointAt('37.775, -122.42'), 'position-comma'],
    [pointAt('37.775 -122.42', ''), 'reference-system-missing'],
    [`<Point ${D2}><pos>37.775 -122.42</pos></Point>`, 'shape-namespace'],
    ...[
      'epsg:4326',
      'urn:ogc:def::crs:EPSG::4326',
      'urn:ogc:def:crs:EPSG:4326',
      'urn:ogc:def:crs:EPSG:6.6:4326',
      'http://www.opengis.net/def/crs/EPSG/0/4326',
    ].map((name) => [pointAt('37.775 -122.42', `srsName="${name}"`), 'reference-system-spelling']),
    [coordinates('37:46:30N 122:25:12W'), 'legacy-gml'],
    [coordinates('122:25.2W,37.775n'), 'legacy-gml'],
    [coordinates('37.775,-122.42'), 'legacy-gml'],
    [coordinates('37,775;-122,42', 'decimal="," cs=";"'), 'legacy-gml'],
  ]) {
    assertReads(xml, point(37.775, -122.42), codes);
  }
});

test('every way to list a ring gives the same polygon', () => {
  const closed = ['48.1 16.1', '48.1 16.2', '48.2 16.2', '48.1 16.1'];
  const glued = closed.map((pair) => pair.replace(' ', ',')).join(' ');
  const hole = `<gml:interior><gml:LinearRing>${pos('0 0')}</gml:LinearRing></gml:interior></gml:Polygon>`;
  for (const [xml, ...codes] of [
    [ring(closed.map(pos).join(''))],
    [list(closed.join('\n'))],
    [ring(closed.map((pair) => `<gml:pointProperty>${pointAt(pair, '')}</gml:pointProperty>`).join(''))],
    [ring(`<gml:coordinates>${glued}</gml:coordinates>`), 'legacy-gml'],
    [ring(closed.map((pair) => pos(pair.replace(' ', ', '))).join('')), 'position-comma'],
    [list(closed.slice(0, 3).join(' ')), 'polygon-not-closed'],
    [list(closed.join(' '), D3), 'dimension-mismatch'],
    [list(closed.join(' ')).replace('</gml:Polygon>', hole), 'polygon-hole'],
  ]) {
    assertReads(xml, polygon(TRIANGLE), codes);
  }
  const clockwise = { type: 'Polygon', points: [TRIANGLE[0], TRIANGLE[2], TRIANGLE[1]] };
  assertReads(list(closed.toReversed().join(' ')), clockwise, ['polygon-clockwise']);
});

test('a ring that crosses itself is read with a warning, and never made', async () => {
  const { shapes: found, codes } = read(list('0 179 1 -179 0 -179 1 179 0 179'));
  assert.equal(codes, ['polygon-crosses-itself']);
  await assertRefused(() => polygon(found[0].points), 'polygon-crosses-itself');
});

test('triples under a 2D system are not taken for pairs', () => {
  const triples = '48.1 16.1 7 48.1 16.2 7 48.2 16.2 7';
  assertReads(list(`${triples} 48.1 16.1 7`), polygon(RAISED), ['dimension-mismatch']);
  assert.equal(read(list(`${triples} 48.2 16.1 7`)).shapes[0].points[3], { lat: 48.2, lon: 16.1, alt: 7 });
  assertReads(pointAt('1 2 3'), point(1, 2, 3), ['dimension-mismatch']);
});

test('a circle keeps a stray altitude, and a solid without one is its footprint', () => {
  const raised = { type: 'Circle', center: { lat: 48, lon: 16, alt: 20.7 }, radius: 24 };
  assertReads(circleOf(measure('radius', 24), '48 16 20.7'), raised, ['dimension-mismatch']);
  assert.equal(throughXml({ shapes: [raised] }).shapes, [raised]);
  assert.equal(collect((warn) => writeShape(raised, { warn })).codes, ['dimension-mismatch']);
  assertReads(`<gs:Sphere ${D3}>${pos('48 16')}${measure('radius', 3)}</gs:Sphere>`, circle(48, 16, 3), [
    'dimension-mismatch',
  ]);
});

test('zeros are kept, radians become degrees, and a length is in metres however that is said', () => {
  assertReads(circleOf(measure('radius', 0), '0 0'), circle(0, 0, 0), []);
  assertReads(pointAt('0 0 0', D3), point(0, 0, 0), []);
  const [{ startAngle, openingAngle }] = read(band(measure('openingAngle', 6.2832, 9101))).shapes;
  assert.equal([startAngle, openingAngle], [90, 360]);
  for (const uom of ['uom="m"', 'uom="EPSG:9001"', '']) {
    assertReads(circleOf(`<gs:radius ${uom}>5</gs:radius>`), circle(48, 16, 5), ['unit-spelling']);
  }
});

test('what is certain in a damaged shape is kept', () => {
  const raised = { lat: 1, lon: 2, alt: 3 };
  const ellipsoid = (inside) => `<gs:Ellipsoid ${D3}>${pos('1 2 3')}${inside}</gs:Ellipsoid>`;
  const axes = measure('semiMajorAxis', 8) + measure('semiMinorAxis', 4);
  const badOpenings = [
    '',
    '<gs:openingAngle>1</gs:openingAngle>',
    ...[
      [5, 9001],
      [361, 9102],
      [-1, 9102],
      [120, 9101],
      ['wide', 9102],
    ].map((each) => measure('openingAngle', ...each)),
  ];
  for (const [xml, shape] of [
    [circleOf(''), point(48, 16)],
    [circleOf(measure('radius', '')), point(48, 16)],
    [ellipsoid(''), { type: 'Point', center: raised }],
    [ellipsoid(measure('semiMinorAxis', 4)), { type: 'Point', center: raised }],
    [ellipsoid(axes + measure('orientation', 45, 9101)), { type: 'Circle', center: raised, radius: 8 }],
    [
      ellipsoid(axes + measure('orientation', 45, 9102)),
      { type: 'Ellipse', center: raised, semiMajorAxis: 8, semiMinorAxis: 4, orientation: 45 },
    ],
    ...badOpenings.map((opening) => [band(opening), circle(1, 2, 9)]),
  ]) {
    assertReads(xml, shape, ['shape-simplified']);
  }
  assertReads(circleOf(measure('radius', 5)).replaceAll('Circle', 'Cirkle'), circle(48, 16, 5), ['unsupported-shape']);
});

test('a doubtful shape is dropped with a warning, and the address beside it survives', () => {
  const doubtful = {
    'invalid-position': [
      ...['95 10', '10 181', 'BAD WORSE', '', '48', '1 2 3 4', '0x10 5', 'NaN 1', '1 2 1e999'].map((text) =>
        pointAt(text),
      ),
      ...['48,2 16,3', '48,2 16', '37:46:30N 122:25:10S', '37:61:00N 1:00:00E'].map((text) => pointAt(text)),
      list('48,1 16,1 48,1 16,2 48,2 16,2 48,1 16,1'),
      list('1 2 3 4 5 6 7'),
      `<gml:Point ${D2}>${pos('1 2')}${pos('3 4')}</gml:Point>`,
    ],
    'unknown-reference-system': [
      ...[
        'urn:ogc:def:crs:EPSG::3857',
        'urn:ogc:def:crs:EPSG::43260',
        'urn:ogc:def:crs:EPSG::14326',
        'urn:ogc:def:crs:OGC:1.3:CRS84',
        'http://www.opengis.net/gml/srs/epsg.xml#4326',
        'urn:ietf:params:geopriv:relative:2d',
      ].map((name) => pointAt('10 20', `srsName="${name}"`)),
      '<gml:Point><gml:pos srsName="epsg:27700">10 20</gml:pos></gml:Point>',
    ],
    'unknown-unit': [circleOf(measure('radius', 5, 9002)), circleOf(measure('radius', 5, 9102))],
    'invalid-shape': [
      ...[measure('radius', -1), measure('radius', 1e9)].map((radius) => circleOf(radius)),
      `<gs:ArcBand ${D2}>${pos('1 2')}${measure('innerRadius', 5)}</gs:ArcBand>`,
      list('1 2 3 4 1 2'),
    ],
    'unsupported-shape': [`<gml:LineString ${D2}>${pos('1 2')}${pos('3 4')}</gml:LineString>`],
  };
  for (const [code, cases] of Object.entries(doubtful)) {
    for (const xml of cases) {
      const result = read(`${xml}<ca:civicAddress><ca:A3>Wien</ca:A3></ca:civicAddress>`);
      assert.equal([result.shapes, result.codes.at(-1), result.civic], [[], code, [{ A3: 'Wien' }]], xml);
    }
  }
});

test('the vertex limit is exact and adjustable', async () => {
  const ofSize = (count) =>
    list(`${Array.from({ length: count }, (_, i) => `${(i * i) / 1e8} ${i / 1e4}`).join(' ')} 0 0`);
  assert.is(read(ofSize(10_000)).shapes[0].points.length, 10_000);
  await assertRefused(() => read(ofSize(10_001)), 'too-many-vertices');
  assert.is(read(ofSize(10_001), undefined, { maxVertices: 20_000 }).shapes.length, 1);
  await assertRefused(() => read(ofSize(16), undefined, { maxVertices: 15 }), 'too-many-vertices');
});

test('constructors and the writer refuse what names no place', async () => {
  for (const call of [
    () => point(91, 0),
    () => point('48', 16),
    () => circle(0, NaN, 1),
    () => sphere(0, 0, Infinity, 1),
    () => writeShape({ type: 'Point' }),
  ]) {
    await assertRefused(call, 'invalid-position');
  }
  for (const call of [
    () => circle(0, 0, -1),
    () => circle(0, 0),
    () => sphere(0, 0, undefined, 1),
    () => polygon([]),
    () => polygon([...TRIANGLE, { lat: 1, lon: 1, alt: 1 }]),
    () => writeShape({ type: 'Polygon' }),
    () => writeShape({ type: 'constructor' }),
    () => writeShape(null),
  ]) {
    await assertRefused(call, 'invalid-shape');
  }
});

test('polygon() turns a ring counter-clockwise and drops its closing repeat', () => {
  assert.equal(polygon([...TRIANGLE, TRIANGLE[0]].toReversed()).points, TRIANGLE);
});

test('any shape goes to XML and back unchanged, with no warning', () => {
  forAll(shapes, (shape) => {
    const { shapes: again, codes } = throughXml({ shapes: [shape] });
    assert.equal([again, codes], [[shape], []]);
  });
});

test('the legacy form of a point is sexagesimal, and other shapes keep their own form', () => {
  const xml = write({ shapes: [point(37.775, -122.0019444444)] }, { legacy: true });
  assert.match(xml, '<gml:coordinates>37:46:30N 122:00:07W</gml:coordinates>');
  assert.match(xml, 'xmlns:gml="urn:opengis:specification:gml:schema-xsd:feature:v3.0"');
  forAll(fc.double({ min: -90, max: 90, noNaN: true }), (lat) => {
    const [{ center }] = throughXml({ shapes: [point(lat, 59.99999999999, 3)] }, { legacy: true }).shapes;
    assertNear(center.lat, lat, 1e-9);
    assert.equal([center.lon, center.alt], [60, 3]);
  });
  const { result, codes } = collect((warn) => writeShape(circle(1, 2, 3), { legacy: true, warn }));
  assert.equal([result, codes], [writeShape(circle(1, 2, 3)), ['no-legacy-form']]);
});

const validating = needing(test, 'shared', 'xmllint');

validating('every shape is written valid', () => {
  const all = { shapes: [...fc.sample(shapes, { seed: 1, numRuns: 200 }), point(1e-9, -1e-9)] };
  assert.is(new Set(all.shapes.map(({ type }) => type)).size, 8);
  assertValid(write(all));
  assertValid(write(all, { legacy: true }));
});

test.run();
