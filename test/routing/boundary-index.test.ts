import polygonClipping from 'polygon-clipping';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, point } from '../../src/location/constructors.js';
import { coverageOf } from '../../src/routing/geometry/coverage.js';
import { regionOf } from '../../src/routing/geometry/region.js';
import { box, closed, feature, indexOf, seeded } from './fixtures.js';

function routed(index, location, service?) {
  try {
    return index.find(location, service).boundary.name;
  } catch (error) {
    if (error.code !== 'lost-error') throw error;
    return error.kind;
  }
}

const polygon = (ring) => ({ type: 'Polygon', points: ring.slice(0, -1).map(([lon, lat]) => ({ lat, lon })) });

test('a hole is outside, whichever way its ring runs, and each part of a multipolygon is inside', () => {
  for (const hole of [box(1, 1, 3, 3), box(1, 1, 3, 3).reverse()]) {
    const index = indexOf(feature('a', [[box(0, 0, 4, 4), hole], [box(10, 0, 11, 1)]]));
    assert.is(routed(index, point(0.5, 0.5)), 'a');
    assert.is(routed(index, point(0, 0)), 'a');
    assert.is(routed(index, point(0.5, 10.5)), 'a');
    assert.is(routed(index, point(1, 2)), 'a');
    assert.is(routed(index, point(2, 2)), 'notFound');
    assert.is(routed(index, circle(2, 2, 50_000)), 'notFound');
    assert.is(routed(index, circle(2, 2, 0.5)), 'notFound');
    assert.is(routed(index, circle(2, 2, 120_000)), 'a');
  }
});

test('the antimeridian may be cut, jumped or run past', () => {
  const spellings = [
    [[box(178, -20, 180, -10)], [box(-180, -20, -178, -10)]],
    [[box(178, -20, -178, -10)]],
    [[box(-178, -20, 178, -10)]],
    [[box(178, -20, 182, -10)]],
    [[box(-182, -20, -178, -10)]],
  ];
  for (const polygons of spellings) {
    const index = indexOf(feature('fiji', polygons));
    for (const lon of [178, 179, 180, -180, -179, -178]) assert.is(routed(index, point(-15, lon)), 'fiji');
    for (const lon of [0, 177, -177]) assert.is(routed(index, point(-15, lon)), 'notFound');
    assert.ok(index.find(circle(-15, -179.9, 50_000)).share > 0.9999);
  }
  const holed = indexOf(feature('a', [[box(170, 0, -170, 10), box(-178, 4, -175, 6)]]));
  assert.equal([routed(holed, point(5, -176)), routed(holed, point(5, -172))], ['notFound', 'a']);
});

test('a boundary may be the whole world, or go round a pole', () => {
  const cap = closed([0, 90, 180, -90].map((lon) => [lon, -70]));
  const index = indexOf(feature('world', [[box(-180, -90, 180, 90)]]), feature('pole', [[cap]]));
  assert.is(routed(index, point(10, 20)), 'world');
  assert.is(routed(index, circle(10, 180, 1000)), 'world');
  for (const lon of [-170, -45, 0, 135]) assert.is(routed(index, point(-80, lon)), 'pole');
  assert.is(routed(index, circle(-90, 0, 1000)), 'pole');
});

test('a point on a shared border, or an apex, has one answer in any order of the file', () => {
  const [a, b, c, d] = [
    [0, 0],
    [3, 1],
    [3, -2],
    [0, 3],
  ];
  const features = [feature('south', [[closed([a, c, b])]]), feature('north', [[closed([a, b, d])]])];
  const [one, other] = [indexOf(...features), indexOf(...features.toReversed())];
  for (let step = 0; step <= 300; step++) {
    const place = point(step / 300, step / 100);
    assert.not.equal(routed(one, place), 'notFound');
    assert.is(routed(one, place), routed(other, place));
  }
  assert.is(routed(one, point(3, 0)), 'north');
  const twins = [feature('west', [[box(0, 0, 1, 1)]]), feature('east', [[box(1, 0, 2, 1)]])];
  for (const place of [point(0.5, 1), circle(0.5, 1, 500)]) {
    assert.equal([routed(indexOf(...twins), place), routed(indexOf(...twins.toReversed()), place)], ['east', 'east']);
  }
});

test('a town drawn over its county keeps its calls', () => {
  const index = indexOf(feature('county', [[box(0, 0, 4, 4)]]), feature('town', [[box(1, 1, 2, 2)]]));
  assert.is(routed(index, point(1.5, 1.5)), 'town');
  assert.is(routed(index, circle(1.5, 1.5, 3)), 'town');
  assert.is(routed(index, point(3, 3)), 'county');
});

test('a shape goes to the boundary that covers most of it, not the one at its centre', () => {
  const index = indexOf(
    feature('west', [[box(-1, -1, -0.001, 1)]]),
    feature('strip', [[box(-0.001, -1, 0.002, 1)]]),
    feature('east', [[box(0.002, -1, 1, 1)]]),
  );
  const center = { lat: 0, lon: 0 };
  const band = { type: 'ArcBand', center, innerRadius: 1000, outerRadius: 2000, startAngle: 45, openingAngle: 90 };
  assert.is(routed(index, circle(0, 0, 5000)), 'west');
  assert.is(routed(index, circle(0, 0, 50)), 'strip');
  assert.is(routed(index, circle(0, 0, 0)), 'strip');
  assert.is(routed(index, band), 'east');
  assert.is(
    routed(index, { type: 'Ellipse', center, semiMajorAxis: 5000, semiMinorAxis: 50, orientation: 0 }),
    'strip',
  );
  assert.is(routed(index, { type: 'Sphere', center: { ...center, alt: 9 }, radius: 5000 }), 'west');
  assert.is(routed(index, polygon(box(0.999, 0, 3, 0.5))), 'east');
  assert.is(routed(index, polygon(box(1.001, 0, 3, 0.5))), 'notFound');
});

test('circles of any size find the boundary they are in, and none that they are beside', () => {
  const random = seeded(3);
  for (let run = 0; run < 400; run++) {
    const [lat, lon, radius] = [random() * 160 - 80, random() * 350 - 175, 10 ** (random() * 7 - 3)];
    const corner = closed([
      [lon - 4, lat - 3.3],
      [lon + 4, lat + 4],
      [lon - 4, lat + 4.1],
    ]);
    const index = indexOf(feature('a', [[corner]]));
    assert.is(routed(index, circle(lat + 2, lon - 2, radius)), 'a', `${lat} ${lon} ${radius}`);
    assert.is(routed(index, circle(lat - 2, lon + 2, radius)), 'notFound', `${lat} ${lon} ${radius}`);
  }
});

test('coverage equals the area that polygon-clipping finds, on seeded concave polygons with holes', () => {
  const random = seeded(7);
  const star = (x, y, least, most) =>
    Array.from({ length: 12 }, (_, i) => {
      const reach = least + random() * (most - least);
      return [x + reach * Math.cos((i * Math.PI) / 6), y + reach * Math.sin((i * Math.PI) / 6)];
    });
  for (let run = 0; run < 200; run++) {
    const shape = [star(16 + random() * 0.02, 48 + random() * 0.02, 0.002, 0.02)];
    const boundary = [star(16, 48, 0.008, 0.03), star(16, 48, 0.001, 0.006)];
    const common = polygonClipping.intersection(shape, boundary).reduce((sum, part) => sum + regionOf(part).area, 0);
    const share = coverageOf(regionOf(shape))(regionOf(boundary), 0);
    assert.ok(Math.abs(share - common / regionOf(shape).area) < 1e-8);
  }
});

test('both lobes of a boundary that crosses itself count towards its share', () => {
  const bowTie = closed([
    [0, 0],
    [0.02, 0.02],
    [0.02, 0],
    [0, 0.02],
  ]);
  assert.is(
    indexOf(feature('a', [[bowTie]]))
      .find(polygon(box(0, 0, 0.02, 0.02)))
      .share.toFixed(3),
    '0.500',
  );
});

test('spikes, repeated points and crossed rings never throw', () => {
  const random = seeded(11);
  const scribble = () => closed(Array.from({ length: 9 }, () => [Math.floor(random() * 4), Math.floor(random() * 4)]));
  for (let run = 0; run < 300; run++) {
    assert.match(routed(indexOf(feature('a', [[scribble(), scribble()]])), polygon(scribble())), /^(a|notFound)$/);
  }
});

const services = () =>
  indexOf(
    feature('psap', [[box(0, 0, 4, 4)]]),
    feature('police', [[box(0, 0, 2, 2)]], { service: 'urn:service:sos.police' }),
    feature('drill', [[box(3, 3, 4, 4)]], { service: 'urn:service:test.sos' }),
  );

test('a missing sub-service falls back to its parent', () => {
  const index = services();
  assert.is(index.find(point(1, 1), 'URN:Service:SOS.police.traffic').service, 'urn:service:sos.police');
  assert.is(index.find(point(3, 1), 'urn:service:sos.police').service, 'urn:service:sos');
  assert.is(routed(index, point(9, 9), 'urn:service:sos.police'), 'notFound');
  assert.is(routed(index, point(1, 1), 'urn:service:counseling'), 'serviceNotImplemented');
});

test('test.X maps as X unless a boundary names the test service, which a real call never reaches', () => {
  const index = services();
  assert.is(routed(index, point(1, 1), 'urn:service:test.sos.police'), 'police');
  assert.is(index.find(point(1, 1), 'urn:service:test.sos').service, 'urn:service:test.sos');
  assert.is(routed(index, point(3.5, 3.5), 'urn:service:test.sos'), 'drill');
  assert.is(routed(index, point(3.5, 3.5), 'urn:service:test.sos.fire'), 'drill');
  assert.is(routed(index, point(3.5, 3.5)), 'psap');
});

test("NENA's name for the answering point stands in for urn:service:sos", () => {
  const index = indexOf(feature('psap', [[box(0, 0, 1, 1)]], { service: 'urn:emergency:service:sos.psap' }));
  assert.is(index.find(point(0.5, 0.5)).service, 'urn:emergency:service:sos.psap');
});

test('services are listed by level, and by place', () => {
  const index = services();
  assert.equal(index.services(), ['urn:service:sos', 'urn:service:test']);
  assert.equal(index.services('urn:service:sos'), ['urn:service:sos.police']);
  assert.equal(index.services('urn:service:sos', point(3, 1)), []);
  assert.equal(index.services('urn:service:test.sos', point(1, 1)), ['urn:service:test.sos.police']);
});

test('an address goes to its most specific match', () => {
  const civic = (name, elements) => feature(name, null, { civic: { country: 'DE', ...elements } });
  const index = indexOf(
    civic('country', {}),
    civic('street', { A3: 'München', RD: 'Große Straße' }),
    civic('state', { A1: 'Bayern' }),
    civic('city', { A1: 'Bayern', A2: 'Oberbayern', A3: 'München' }),
    civic('postal', { PC: '01067' }),
  );
  const munich = { country: 'DE', A1: 'bayern', A2: 'Oberbayern', A3: 'MU\u0308NCHEN' };
  assert.is(routed(index, munich), 'city');
  assert.is(routed(index, { ...munich, RD: 'GROSSE  STRASSE', HNO: '1' }), 'street');
  assert.is(routed(index, { country: 'DE', A1: 'Bayern', A3: 'Passau' }), 'state');
  assert.is(routed(index, { country: 'DE', PC: '01067' }), 'postal');
  assert.is(routed(index, { country: 'DE', PC: '1067' }), 'country');
  assert.is(routed(index, { country: 'AT' }), 'notFound');
});

test.run();
