import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { course, destination } from '../../src/location/geometry/geodesic.js';
import { overlapFraction } from '../../src/location/geometry/overlap.js';
import { reach } from '../../src/location/geometry/reach.js';
import { centroid, circle, contains, distance, outline, point, polygon } from '../../src/location/index.js';
import { needing } from '../support/needs.js';
import { assertNear, forAll, positions, read, rfcSection, shapes } from './fixtures.js';

const corners = (...pairs) => polygon(pairs.map(([lat, lon]) => ({ lat, lon })));
const box = (south, west, north, east) => corners([south, west], [south, east], [north, east], [north, west]);
const center = { lat: 48, lon: 16 };
const BAND = { type: 'ArcBand', center, innerRadius: 100, outerRadius: 200, startAngle: 315, openingAngle: 90 };
const ELLIPSE = { type: 'Ellipse', center, semiMajorAxis: 200, semiMinorAxis: 50, orientation: 60 };

test('distance agrees with the exact geodesic', () => {
  const anywhere = fc.tuple(positions, fc.integer({ min: 0, max: 359 }), fc.double({ min: 0, max: 15e6, noNaN: true }));
  forAll(anywhere, ([from, azimuth, metres]) => {
    for (const length of [metres, 15e6 - metres, 25]) {
      assertNear(distance(from, destination(from, azimuth, length)), length, 1e-5 * length + 1e-6);
    }
  });
  forAll(positions, (from) => assertNear(distance(from, { lat: -from.lat, lon: from.lon - 180 }), 20_003_931, 40_000));
});

test('outlines lie at the true distance, with angles clockwise from north', () => {
  for (const lat of [0, 60, 90]) {
    const shape = circle(lat, 180, 500_000);
    for (const each of outline(shape)) assertNear(course(shape.center, each).metres, 500_000, 1e-3);
  }
  const tip = course(center, outline(ELLIPSE)[0]);
  assertNear(tip.azimuth, 60, 1e-6);
  assertNear(tip.metres, 200, 1e-6);
  const bearings = outline(BAND).map((each) => course(center, each).azimuth);
  assertNear(Math.min(...bearings), -45, 1e-6);
  assertNear(Math.max(...bearings), 45, 1e-6);
  assert.ok(Math.max(...outline(box(50, 0, 60, 40)).map(({ lat }) => lat)) > 61, 'a long edge bows toward the pole');
});

test('contains knows each shape', () => {
  for (const [shape, azimuth, metres, expected] of [
    [point(48, 16), 0, 0, true],
    [point(48, 16), 0, 1, false],
    [circle(48, 16, 100), 10, 100, true],
    [circle(48, 16, 100), 10, 100.01, false],
    [ELLIPSE, 240, 199, true],
    [ELLIPSE, 150, 51, false],
    [BAND, 350, 150, true],
    [BAND, 44, 150, true],
    [BAND, 46, 150, false],
    [BAND, 0, 99, false],
  ]) {
    assert.is(contains(shape, destination(center, azimuth, metres)), expected, `${shape.type} ${azimuth} ${metres}`);
  }
});

test('polygons contain their edges, the antimeridian and a pole, but not their antipodes', () => {
  const fiji = box(-18, 179, -16, -179);
  const backward = { ...fiji, points: fiji.points.toReversed() };
  for (const [shape, lat, lon, expected] of [
    [fiji, -17, 180, true],
    [backward, -17, -179.5, true],
    [fiji, -17, 179, true],
    [fiji, -18, 179, true],
    [fiji, -17, 178.9, false],
    [fiji, 17, 0, false],
    [backward, 17, 0, false],
    [corners([-80, 0], [-80, 120], [-80, -120]), -90, 0, true],
    [corners([-80, 0], [-80, 120], [-80, -120]), 90, 0, false],
    [corners([0, 0], [0, 2], [2, 2], [1, 1], [2, 0]), 1.5, 1, false],
  ]) {
    assert.is(contains(shape, { lat, lon }), expected, `${lat} ${lon}`);
  }
});

test('centroids of a band, a prism, a line and a ring across the antimeridian', () => {
  const { azimuth, metres } = course(center, centroid(BAND));
  assertNear(azimuth, 0, 1e-6);
  assertNear(metres, 140.05, 0.01);
  const points = box(-1, 179, 1, -179).points.map((corner) => ({ ...corner, alt: 10 }));
  const middle = centroid({ type: 'Prism', points, height: 4 });
  assert.is(middle.alt, 12);
  assertNear(distance(middle, { lat: 0, lon: 180 }), 0, 0.01);
  assertNear(distance(centroid(corners([0, 0], [0, 1], [0, 2])), { lat: 0, lon: 1 }), 0, 0.01);
});

needing(test, 'shared')('the worked examples of RFC 7459 §6', () => {
  const [xml] = /<gml:Polygon[^]*<\/gml:Polygon>/.exec(rfcSection(7459, 6.1));
  const [operaHouse] = read(xml).shapes;
  const middle = centroid(operaHouse);
  assertNear(middle.lat, -33.856926, 1e-6);
  assertNear(middle.lon, 151.215102, 1e-6);
  assertNear(reach(middle, operaHouse), 99.1, 0.1);
  const pairs = [...rfcSection(7459, 6.2).matchAll(/(-33\.\d+), (151\.\d+)/g)].map((match) =>
    match.slice(1).map(Number),
  );
  assertNear(overlapFraction(operaHouse, corners(...pairs)), 4566.2 / 12_600, 0.005);
  const bob = circle(middle.lat, middle.lon, 99.1);
  assertNear(0.95 * overlapFraction(bob, circle(-33.872754, 151.20683, 1950)), 0.678, 0.005);
});

test('reach bounds every part of a shape, tightly', () => {
  forAll(
    fc.tuple(shapes, fc.integer({ min: 0, max: 359 }), fc.nat(50_000)),
    ([shape, azimuth, metres]) => {
      const from = destination(centroid(shape), azimuth, metres);
      const farthest = Math.max(...outline(shape, 500).map((each) => course(from, each).metres));
      const bound = reach(from, shape);
      assert.ok(bound >= farthest - 1e-6 && bound <= farthest * 1.002 + 1e-6, `${bound} against ${farthest}`);
    },
    60,
  );
});

test('overlap of whole, none, half, a dot and a notch', () => {
  const square = box(0, 0, 0.01, 0.01);
  assert.is(overlapFraction(square, square), 1);
  assert.is(overlapFraction(circle(48, 16, 50), circle(48, 16, 50)), 1);
  assert.is(overlapFraction(square, box(0, 0.01, 0.01, 0.02)), 0);
  assert.is(overlapFraction(circle(-0.005, 180, 50), square), 0);
  assert.is(overlapFraction(point(0.005, 0.005), square), 1);
  assert.is(overlapFraction(BAND, circle(48, 16, 99)), 0);
  assertNear(overlapFraction(circle(0, 180, 100), box(-1, 179, 1, 180)), 0.5, 0.005);
  assertNear(overlapFraction(circle(48, 16, 100), circle(48, 16, 50)), 0.25, 0.005);
  const edge = destination(center, 33, 100_000);
  assertNear(overlapFraction(circle(edge.lat, edge.lon, 30), circle(48, 16, 100_000)), 0.5, 0.01);
});

test('overlap agrees with counting points', () => {
  const fences = fc.tuple(fc.integer({ min: 0, max: 359 }), fc.boolean());
  forAll(
    fc.tuple(shapes, fences),
    ([shape, [azimuth, isRound]]) => {
      const middle = centroid(shape);
      const size = reach(middle, shape);
      fc.pre(size > 0);
      const { lat, lon } = destination(middle, azimuth, size);
      const disc = circle(lat, lon, size);
      const region = isRound ? disc : polygon(outline(disc, 5));
      // A sunflower spiral covers a disc evenly.
      const spiral = Array.from({ length: 2000 }, (_, i) =>
        destination(middle, i * 137.50776, size * Math.sqrt(i / 2000)),
      );
      const inside = spiral.filter((each) => contains(shape, each));
      fc.pre(inside.length > 300);
      assertNear(
        overlapFraction(shape, region),
        inside.filter((each) => contains(region, each)).length / inside.length,
        0.03,
      );
    },
    15,
  );
});

test.run();
