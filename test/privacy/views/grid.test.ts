import fc from 'fast-check';
import geodesic from 'geographiclib-geodesic';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { outline } from '../../../src/location/geometry/outline.js';
import { withGrant } from '../../../src/privacy/index.js';
import { BOB, hashWith, locatedXml, read, viewFor } from '../documents.js';

const { WGS84 } = geodesic.Geodesic;
const metres = (a, b) => WGS84.Inverse(a.lat, a.lon, b.lat, b.lon).s12;
const moved = ({ lat, lon }, azimuth, by) => {
  const { lat2, lon2 } = WGS84.Direct(lat, lon, azimuth, by);
  return { lat: lat2, lon: lon2 };
};
const template = read(locatedXml());

function coarsened(shapes, radius, keyedHash = hashWith('k')) {
  const presence = { ...template, locations: [{ ...template.locations[0], shapes }] };
  const view = viewFor(BOB, presence, withGrant(undefined, BOB, { radius }), { keyedHash });
  assert.is(view.locations[0].shapes.length, 1);
  return view.locations[0].shapes[0];
}
const landmark = (lat, lon, radius, hash) => coarsened([{ type: 'Point', center: { lat, lon } }], radius, hash).center;

const degrees = (limit, ...edges) =>
  fc.oneof(
    fc.integer({ min: -limit * 1e6, max: limit * 1e6 }).map((n) => n / 1e6),
    fc.constantFrom(0, ...edges, ...edges.map((n) => -n)),
  );
const position = fc.record({ lat: degrees(90, 25, 50, 60, 70, 89.9999, 90), lon: degrees(180, 179.9999, 180) });
const radius = fc.constantFrom(1, 50, 500, 20_000, 1_000_000, 10_000_000);

test("the example of RFC 6772 §7.5 gives the RFC's two landmarks, and its mirror image their mirror images", () => {
  for (const side of [1, -1]) {
    const found = [0, 0.9].map((choice) => landmark(side * 40, -105, 100_000, () => choice));
    assert.equal(found.map(({ lat }) => (side * lat).toFixed(2)).sort(), ['39.47', '40.37']);
    assert.equal(
      found.map(({ lon }) => lon.toFixed(2)),
      ['-105.24', '-105.24'],
    );
  }
});

test('each of the eight cases of §6.5.2 leads to its corners', () => {
  const [d1, d2] = [1000 / ((Math.PI / 180) * 6_367_500), 1000 / 110_600];
  const corners = (x, y) => {
    const found = [0, 0.9].map((choice) => landmark(y * d2, x * d1, 1000, () => choice));
    return [...new Set(found.map(({ lat, lon }) => (lat > 0 ? 'N' : 'S') + (lon > 0 ? 'E' : 'W')))].join();
  };
  const cells = [0.28, 0.5, 0.72].flatMap((y) =>
    [0.28, 0.5, 0.72].filter((x) => x !== 0.5 || y !== 0.5).map((x) => corners(x, y)),
  );
  assert.equal(cells, ['SW', 'SW,SE', 'SE', 'SW,NW', 'SE,NE', 'NW', 'NW,NE', 'NE']);
});

test('anywhere on Earth, a point gets a circle of just the granted radius that contains it', () => {
  const property = fc.property(position, radius, fc.constantFrom(0, 0.9), (center, granted, choice) => {
    const circle = coarsened([{ type: 'Point', center: { ...center, alt: 170 } }], granted, () => choice);
    assert.equal([circle.type, circle.radius, Object.keys(circle.center)], ['Circle', granted, ['lat', 'lon']]);
    assert.ok(Math.abs(circle.center.lat) <= 90 && Math.abs(circle.center.lon) <= 180);
    assert.ok(metres(circle.center, center) <= granted);
  });
  fc.assert(property, { seed: 6772, numRuns: 3000 });
});

test('the circle contains every shape, and grows in whole multiples', () => {
  const property = fc.property(
    position,
    radius,
    fc.integer({ min: 2, max: 30_000 }),
    fc.nat(7),
    (center, granted, size, pick) => {
      const points = [0, 240, 120].map((azimuth) => moved(center, azimuth, size));
      const axes = { semiMajorAxis: size, semiMinorAxis: size / 2, orientation: 40 };
      const shapes = [
        [{ type: 'Circle', center, radius: size }],
        [{ type: 'Sphere', center, radius: size }],
        [{ type: 'Ellipse', center, ...axes }],
        [{ type: 'Ellipsoid', center, ...axes, verticalAxis: 3 }],
        [{ type: 'ArcBand', center, innerRadius: size / 2, outerRadius: size, startAngle: 10, openingAngle: 100 }],
        [{ type: 'Polygon', points }],
        [{ type: 'Prism', points, height: 3 }],
        points.map((each) => ({ type: 'Point', center: each })),
      ][pick];
      const circle = coarsened(shapes, granted);
      assert.is(circle.radius % granted, 0);
      assert.ok(circle.radius <= 2 * granted + 2 * size);
      for (const edge of shapes.flatMap((shape) => outline(shape, 12)))
        assert.ok(metres(circle.center, edge) <= circle.radius + 1e-6);
    },
  );
  fc.assert(property, { seed: 7459, numRuns: 600 });
});

test('a landmark stands for a wide area, in every band and at the poles', () => {
  for (const lat of [10, 49, 59, 69, 80, 90, -26, -49, -69, -90]) {
    const cells = new Map();
    for (let north = -30; north < 30; north++) {
      for (let east = -30; east < 30; east++) {
        const at = moved({ lat, lon: 20 }, (Math.atan2(east, north) * 180) / Math.PI, 100 * Math.hypot(east, north));
        const center = landmark(at.lat, at.lon, 1000, () => 0.7);
        cells.set(JSON.stringify(center), (cells.get(JSON.stringify(center)) ?? 0) + 1);
      }
    }
    // A sample stands for a hectare; RFC 6772 §13.3 promises 13% of the circle's 314.
    const inner = [...cells].filter(([center]) => metres(JSON.parse(center), { lat, lon: 20 }) < 2000);
    assert.ok(inner.length > 5 && inner.every(([, hectares]) => hectares > 41), `at latitude ${lat}`);
  }
});

test('the key makes the choice: always alike with one key, and alike on both sides of an edge', () => {
  const choices = ['a', 'b', 'c', 'd', 'e', 'f'].map((key) => {
    const found = [0.001, 0.002, -0.001].map(
      (north) => landmark(1000 / 110_600 + north, 0.0045, 1000, hashWith(key)).lon,
    );
    assert.is(new Set(found).size, 1);
    return found[0];
  });
  assert.is(new Set(choices).size, 2);
});

test.run();
