import { booleanPointInPolygon } from '@turf/boolean-point-in-polygon';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { destination } from '../../src/location/geometry/geodesic.js';
import { reach } from '../../src/location/geometry/reach.js';
import { centroid, circle, contains, fromGeoJson, point, polygon, toGeoJson } from '../../src/location/index.js';
import { assertRefused } from '../support/refusals.js';
import { collect, forAll, shapes } from './fixtures.js';

const saved = (value) => JSON.parse(JSON.stringify(value));
const covers = (shape, lon, lat) => booleanPointInPolygon([lon, lat], toGeoJson(shape).geometry);
const feature = (geometry, properties = null) => ({ type: 'Feature', geometry, properties });
const rectangle = (west, south, east, north) => [
  [west, south],
  [east, south],
  [east, north],
  [west, north],
  [west, south],
];
const VIENNA = { type: 'Point', coordinates: [16.37, 48.2] };

test('longitude comes first, and an address alone has no geometry', () => {
  assert.equal(toGeoJson(point(48.2, 16.37, 0)).geometry, { type: 'Point', coordinates: [16.37, 48.2, 0] });
  assert.equal(toGeoJson(circle(48.2, 16.37, 0)).geometry, VIENNA);
  assert.is(toGeoJson({ civic: [{ A3: 'Wien' }] }).geometry, null);
  assert.equal(fromGeoJson(VIENNA), [{ shapes: [point(48.2, 16.37)], civic: [] }]);
});

test('an outline is cut at the antimeridian, and may hold one pole or both', () => {
  const fiji = circle(-17, 179.99, 5000);
  assert.is(toGeoJson(fiji).geometry.coordinates.length, 2);
  assert.equal([covers(fiji, -179.99, -17), covers(fiji, 179.99, -17), covers(fiji, 0, -17)], [true, true, false]);
  const cap = circle(-89.9, 40, 50_000);
  assert.is(toGeoJson(cap).geometry.type, 'Polygon');
  assert.equal([covers(cap, -140, -89.8), covers(cap, 179.9, -89.99), covers(cap, 40, -89)], [true, true, false]);
  const most = circle(0, 0, 15e6);
  assert.equal([covers(most, 0, 0), covers(most, 170, 89), covers(most, 179, 0)], [true, true, false]);
});

test('a full arc band has a hole', () => {
  const band = {
    type: 'ArcBand',
    center: { lat: 1, lon: 2 },
    innerRadius: 9,
    outerRadius: 20,
    startAngle: 5,
    openingAngle: 360,
  };
  assert.is(toGeoJson(band).geometry.coordinates.length, 2);
  assert.not.ok(covers(band, 2, 1));
});

test('a tangled ring is drawn as it is', () => {
  const points = [179.9, -179.9, -179.9, 179.9].map((lon, i) => ({ lat: (i % 2) / 10, lon }));
  const { type, coordinates } = toGeoJson({ type: 'Polygon', points }).geometry;
  assert.equal([type, Math.max(...coordinates[0].map(([lon]) => lon))], ['Polygon', 180.1]);
});

test('any outline obeys RFC 7946, and covers what its shape contains', () => {
  forAll(shapes, (shape) => {
    const { geometry } = toGeoJson(shape);
    if (shape.type === 'Point') return;
    for (const rings of geometry.type === 'Polygon' ? [geometry.coordinates] : geometry.coordinates) {
      rings.forEach((ring, i) => {
        assert.equal(ring[0], ring.at(-1));
        assert.ok(ring.every(([lon, lat]) => Math.abs(lon) <= 180 && Math.abs(lat) <= 90));
        const area = ring
          .slice(1)
          .reduce((sum, [x, y], j) => sum + (ring[j][0] - x) * (ring[j][1] + y - 2 * ring[0][1]), 0);
        assert.is(area > 0, i === 0, 'the right-hand rule');
      });
    }
    const middle = centroid(shape);
    const size = reach(middle, shape);
    for (let i = 1; i <= 12; i++) {
      const probe = destination(middle, i * 137.5, size * i * 0.1);
      const around = [0, 90, 180, 270].map((azimuth) => contains(shape, destination(probe, azimuth, size * 0.02)));
      const expected = contains(shape, probe);
      const isClear = around.every((each) => each === expected) && Math.abs(probe.lat) < 89.99999;
      if (isClear && !expected) assert.not.ok(booleanPointInPolygon([probe.lon, probe.lat], geometry));
      if (isClear && expected) assert.ok(booleanPointInPolygon([probe.lon, probe.lat], geometry));
    }
  });
});

test('any location goes to GeoJSON and back unchanged', () => {
  const rest = { civic: [{ country: 'AT', PC: '01234' }], confidence: { percent: 68 }, dynamic: { speed: 1 } };
  forAll(
    shapes,
    (shape) => {
      const location = { shapes: [shape, point(1, 2)], ...rest };
      assert.equal(fromGeoJson(saved(toGeoJson(location))), [location]);
    },
    60,
  );
});

test('an edited geometry wins over the shapes in its properties', () => {
  const moved = { ...toGeoJson(point(1, 2)), geometry: VIENNA };
  const { result, codes } = collect((warn) => fromGeoJson(moved, { warn }));
  assert.equal([result[0].shapes, codes], [[point(48.2, 16.37)], ['geojson-edited']]);
});

test('features as map editors save them', () => {
  const collection = {
    type: 'FeatureCollection',
    crs: { type: 'name', properties: { name: 'urn:ogc:def:crs:OGC:1.3:CRS84' } },
    features: [
      feature(VIENNA, { radius: 25, civic: { A3: 'Wien' } }),
      feature(null),
      feature({ type: 'Point', coordinates: [200, 1, null] }),
    ],
  };
  const { result, codes } = collect((warn) => fromGeoJson(collection, { warn }));
  assert.equal(result, [
    { shapes: [circle(48.2, 16.37, 25)], civic: [{ A3: 'Wien' }] },
    { shapes: [point(1, -160)], civic: [] },
  ]);
  assert.equal(codes, ['empty-feature']);
});

test('polygons are turned counter-clockwise, and what PIDF-LO cannot hold is said', () => {
  const small = rectangle(0, 0, 1, 1);
  const expected = polygon(small.map(([lon, lat]) => ({ lat, lon })));
  for (const [type, coordinates, ...codes] of [
    ['Polygon', [small.toReversed()]],
    ['Polygon', [small, rectangle(0.2, 0.2, 0.4, 0.4)], 'polygon-hole'],
    ['Polygon', [small.map((pair, i) => [...pair, i % 4])], 'dimension-mismatch'],
    ['MultiPolygon', [[small], [rectangle(5, 5, 9, 9)]], 'polygon-long-edge', 'several-shapes'],
  ]) {
    const found = collect((warn) => fromGeoJson({ type, coordinates }, { warn }));
    assert.equal([found.result[0].shapes[0], found.codes], [expected, codes]);
  }
});

test('a polygon cut at the antimeridian is joined again', () => {
  const [{ shapes: found }] = fromGeoJson(toGeoJson(circle(-17, 179.99, 5000)).geometry);
  assert.is(found.length, 1);
  for (const lon of [179.96, 180, -179.98]) assert.ok(contains(found[0], { lat: -17, lon }));
});

test('a polar cap comes back as the same area', () => {
  for (const sign of [1, -1]) {
    const [{ shapes: found }] = fromGeoJson(toGeoJson(circle(sign * 89.9, 40, 50_000)).geometry);
    const inside = [89.8, 89, -89.8].map((lat) => contains(found[0], { lat: sign * lat, lon: -140 }));
    assert.equal(inside, [true, false, false]);
  }
});

test('what is not a place in WGS 84 is refused by name', async () => {
  for (const [json, code] of [
    [null, 'invalid-geojson'],
    [{ type: 'Topology' }, 'invalid-geojson'],
    [{ type: 'Point', coordinates: ['16', '48'] }, 'invalid-geojson'],
    [{ type: 'Polygon', coordinates: rectangle(0, 0, 1, 1) }, 'invalid-geojson'],
    [{ type: 'Point', coordinates: [37.7, -122.4] }, 'invalid-position'],
    [{ type: 'Point', coordinates: [1822000, 6141000] }, 'invalid-position'],
    [{ ...VIENNA, crs: { properties: { name: 'EPSG:3857' } } }, 'unknown-reference-system'],
    [{ type: 'LineString', coordinates: rectangle(0, 0, 1, 1) }, 'unsupported-shape'],
    [{ type: 'Polygon', coordinates: [[]] }, 'invalid-shape'],
    [feature(VIENNA, { radius: '25 ft' }), 'invalid-shape'],
    [feature(VIENNA, { civic: { PC: 1234 } }), 'invalid-civic-value'],
  ]) {
    await assertRefused(() => fromGeoJson(json), code);
  }
  const square = { type: 'Polygon', coordinates: [rectangle(0, 0, 1, 1)] };
  await assertRefused(() => fromGeoJson(square, { maxVertices: 3 }), 'too-many-vertices');
});

test('a datum within two metres of WGS 84 is read, however the crs member names it', () => {
  for (const properties of [{ name: 'urn:ogc:def:crs:EPSG::4269' }, { name: 'EPSG:4258' }, { code: 4326 }]) {
    assert.equal(fromGeoJson({ ...VIENNA, crs: { properties } })[0].shapes, [point(48.2, 16.37)]);
  }
});

test.run();
