import booleanPointInPolygon from '@turf/boolean-point-in-polygon';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, point } from '../../src/location/constructors.js';
import { BoundaryIndex, boundaryRouter, readBoundaries, readCases, runCases } from '../../src/routing/index.js';
import { assertRefused } from '../support/refusals.js';
import { counties, polygonsOf, seededPoints } from './counties.js';

const geojson = counties();
const index = new BoundaryIndex(readBoundaries(geojson));

test('10,000 seeded points in all US counties agree with Turf', async () => {
  const parts = geojson.features.flatMap((county) =>
    polygonsOf(county).map((coordinates) => {
      const [xs, ys] = [0, 1].map((axis) => coordinates[0].map((position) => position[axis]));
      const bbox = [Math.min(...xs), Math.min(...ys), Math.max(...xs), Math.max(...ys)];
      return { uri: county.properties.uri, bbox, polygon: { type: 'Polygon', coordinates } };
    }),
  );
  const rows = seededPoints(geojson, 10_000).map(({ lat, lon }) => {
    const holds = ({ bbox, polygon }) =>
      bbox[0] <= lon &&
      lon <= bbox[2] &&
      bbox[1] <= lat &&
      lat <= bbox[3] &&
      booleanPointInPolygon([lon, lat], polygon);
    return { lat, lon, holders: parts.filter(holds).map(({ uri }) => uri) };
  });
  const csv = rows.map(({ lat, lon, holders }) => `${lat},${lon},${holders[0] ?? 'notFound'}`);
  const { results } = await runCases(await readCases(['lat,lon,expect', ...csv].join('\n')), boundaryRouter(index));

  assert.ok(index.boundaries.length > 3200);
  assert.is(results.length, 10_000);
  // The atlas's simplified outlines overlap here and there, and either holder is then right.
  const wrong = results.filter(({ pass, actual }, i) => !pass && !rows[i].holders.includes(actual));
  assert.equal(wrong, []);
  assert.ok(rows.filter(({ holders }) => holders.length > 1).length < 20);
  assert.ok(rows.filter(({ holders }) => holders.length === 0).length > 100);
});

test('every corner of a county has an answer, and so has a circle around it', () => {
  const corners = geojson.features.flatMap((county) => polygonsOf(county).flat(2));
  assert.ok(corners.length > 50_000);
  corners.forEach(([lon, lat], i) => {
    assert.ok(index.find(point(lat, lon)).boundary);
    if (i % 97 === 0) assert.ok(index.find(circle(lat, lon, 5000)).share > 0);
  });
});

test('the Aleutians are found on both sides of the antimeridian', () => {
  assert.is(index.find(point(52.9, 173)).boundary.name, 'Aleutians West');
  assert.is(index.find(circle(51.8, -179.99, 80_000)).boundary.name, 'Aleutians West');
});

test('a shape of any size is answered, and one that is made to be costly is refused', async () => {
  for (const radius of [3e6, 8e6, 2e7]) assert.ok(index.find(circle(40, -100, radius)).boundary);
  const teeth = Array.from({ length: 900 }, (_, i) => ({ lat: 30 + i / 60, lon: i % 2 ? -80 : -100 }));
  const comb = { type: 'Polygon', points: [...teeth, { lat: 46, lon: -105 }, { lat: 29, lon: -105 }] };
  assert.is((await assertRefused(() => index.find(comb), 'lost-error')).kind, 'locationInvalid');
});

test.run();
