import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { checkGis, readGis } from '../../src/routing/index.js';
import { featuresByGdal } from '../support/gdal.js';
import { needing } from '../support/needs.js';
import { box, closed, collection, example, feature, indexOf, seeded, written } from './fixtures.js';

/** About a metre, in degrees near the equator. */
const METRE = 1 / 111_000;

async function check(features, files = {}, options = {}) {
  const { folder } = written({ 'PsapPolygon.geojson': collection(...features), ...files });
  return checkGis(await readGis({ gis: [folder] }), options);
}

const kinds = (findings) => findings.map(({ kind }) => kind);
const square = (name, west, east, properties?) => feature(name, [[box(west, 0, east, 0.1)]], properties);

test('boundaries that only meet, serve other services, go to one place or never coexist have no findings', async () => {
  const features = [
    square('a', 0, 0.1, { Expire: '2030-01-01' }),
    square('c', 0, 0.1, { Effective: '2030-01-01' }),
    square('b', 0.1, 0.2),
    square('b', 0.15, 0.2),
    square('fire', 0.05, 0.15, { service: 'urn:service:sos.fire' }),
  ];
  assert.equal(await check(features), []);
});

test('the example has one overlap, one gap and an address in it', async () => {
  const findings = checkGis(await readGis({ gis: [example('county')] }));
  assert.equal(kinds(findings), ['overlap', 'gap', 'unrouted-address']);
  assert.match(findings[1].message, 'beside East Quillon 911 and West Quillon 911');
  assert.equal(findings[2].at, { lat: 44.097, lon: -100.096 });
});

test('a strip between two boundaries is a gap, and slivers are left out by their width', async () => {
  for (const [kind, sign] of [
    ['gap', 1],
    ['overlap', -1],
  ]) {
    const apart = (metres, options?) =>
      check([square('a', 0, 0.1), square('b', 0.1 + sign * metres * METRE, 0.2)], {}, options);
    assert.equal([await apart(0.9), await apart(4, { sliver: 5 })], [[], []]);
    assert.equal([kinds(await apart(1.1)), kinds(await apart(0.1, { sliver: 0 }))], [[kind], [kind]]);
  }
});

test('a hole on a long hairline is no sliver, and its position lies in the hole', async () => {
  const [edge, bay] = [0.1 + 0.05 * METRE, 0.1 + 20 * METRE];
  const ring = closed([
    [edge, 0],
    [0.2, 0],
    [0.2, 0.1],
    [edge, 0.1],
    [edge, 0.02 + 20 * METRE],
    [bay, 0.02 + 20 * METRE],
    [bay, 0.02],
    [edge, 0.02],
  ]);
  const [{ kind, at }] = await check([square('a', 0, 0.1), feature('b', [[ring]])]);
  assert.ok(kind === 'gap' && at.lon > 0.1 && at.lon < bay && Math.abs(at.lat - 0.02) < 20 * METRE);
});

test('the shape of an area is no gap, unless the provisioning polygon says so', async () => {
  const corner = [square('a', 0, 0.1), feature('b', [[box(0.1, 0, 0.2, 0.05)]])];
  assert.equal(await check(corner), []);
  assert.equal(kinds(await check(corner, { 'ProvisioningPolygon.geojson': collection(square('', 0, 0.2)) })), ['gap']);
});

test('invalid geometry is found where it is', async () => {
  const faults = [
    [
      [
        [
          closed([
            [0, 0],
            [2, 2],
            [2, 0],
            [0, 2],
          ]),
        ],
      ],
      /crosses itself/,
      { lat: 1, lon: 1 },
    ],
    [
      [
        [
          closed([
            [0, 0],
            [1, 1],
            [2, 2],
            [2, 0],
            [1, 1],
            [0, 2],
          ]),
        ],
      ],
      /crosses itself/,
      { lat: 1, lon: 1 },
    ],
    [[[box(0, 0, 2, 2), box(3, 3, 4, 4)]], /hole outside/],
    [[[box(0, 0, 2, 2)], [box(1, 1, 3, 3)]], /Two parts/, { lat: 1.5, lon: 1.5 }],
    [
      [
        [
          closed([
            [0, 0],
            [1, 1],
            [0, 0],
          ]),
        ],
      ],
      /no area/,
    ],
  ];
  for (const [polygons, message, at] of faults) {
    const [finding] = await check([feature('a', polygons)]);
    assert.is(finding.kind, 'invalid-geometry');
    assert.match(finding.message, message);
    if (at) assert.equal(finding.at, at);
  }
});

const ADDRESSES = {
  'addresses.csv':
    'RD,HNO,lat,lon\nMill,1,0.05,0.01\nMill,1,0.05,0.19\nMill,2,0.05,0.095\nMill,3,0.05,0.3\nMill,4,0.05,0.02',
};

test('addresses that route nowhere or to two places are found, in points and in ranges', async () => {
  const roads = 'WKT,RD,FromAddr_L,ToAddr_L,FromAddr_R,ToAddr_R\n"LINESTRING (0.01 0.1,0.02 0.1)",Edge,1,9,2,8';
  const findings = await check([square('a', 0, 0.1), square('b', 0.09, 0.2)], { ...ADDRESSES, 'roads.csv': roads });
  const found = findings.slice(1).map(({ kind, message }) => `${kind} ${message.split(',')[0]}`);
  assert.equal(found.sort(), [
    'ambiguous-address 1 Mill',
    'ambiguous-address 1 Mill',
    'ambiguous-address 2 Mill',
    'unrouted-address 1 Edge',
    'unrouted-address 3 Mill',
  ]);
});

test('against old boundaries, the areas and addresses that would go elsewhere are found', async () => {
  const against = indexOf(square('a', 0, 0.1), square('b', 0.1, 0.25), square('town', 0.01, 0.03));
  const findings = await check([square('a', 0, 0.09), square('b', 0.09, 0.2)], ADDRESSES, { against });
  const moves = findings
    .filter(({ kind }) => kind === 'rerouted')
    .map(({ message, area }) =>
      [...message.matchAll(/sip:(\w+)|no boundary/g)]
        .map(([, name = 'none']) => name)
        .concat(area ? `${Math.round(area / 1e6)} km²` : message.split(',')[0])
        .join(' '),
    );
  assert.equal(moves.sort(), [
    'a b 12 km²',
    'a b 2 Mill',
    'b none 62 km²',
    'town a 1 Mill',
    'town a 25 km²',
    'town a 4 Mill',
  ]);
  assert.equal(
    await check([square('a', 0, 0.1)], {}, { against: indexOf(square('a', 0, 0.05), square('a', 0.05, 0.1)) }),
    [],
  );
});

needing(test, 'ogr2ogr')('seeded: the areas of overlaps and gaps agree with GEOS within 0.01%', async () => {
  const random = seeded(5);
  // Nine districts whose corners were each digitised on their own.
  const districts = Array.from({ length: 9 }, (_, i) => {
    const [x, y] = [-100.3 + (i % 3) * 0.02, 44 + Math.floor(i / 3) * 0.02];
    const corners = box(x, y, x + 0.02, y + 0.02).slice(0, -1);
    return feature(`d${i}`, [
      [closed(corners.map((corner) => corner.map((degrees) => degrees + (random() - 0.5) * 0.004)))],
    ]);
  });
  const duty = [-100.3, 44, -100.24, 44.06];
  const files = { 'ProvisioningPolygon.geojson': collection(feature('', [[box(...duty)]])) };
  const findings = await check(districts, files, { sliver: 0 });
  const path = written({ 'd.geojson': collection(...districts) })['d.geojson'];
  // Short edges, since GEOS's helpers measure along great circles and ours are straight in degrees.
  const area = (geometry) => `ST_Area(ST_Segmentize(SetSRID(${geometry}, 4326), 0.0005), 1)`;
  const queries = {
    overlap: `SELECT sum(${area('ST_Intersection(a.geometry, b.geometry)')}) AS area FROM d a, d b WHERE a.name < b.name AND ST_Overlaps(a.geometry, b.geometry)`,
    gap: `SELECT ${area(`ST_Difference(BuildMbr(${duty.join()}, 4326), ST_Union(geometry))`)} AS area FROM d`,
  };
  for (const [kind, sql] of Object.entries(queries)) {
    const theirs = featuresByGdal(path, '-dialect', 'sqlite', '-sql', sql)[0].properties.area;
    const ours = findings.reduce((sum, each) => sum + (each.kind === kind ? each.area : 0), 0);
    assert.ok(theirs > 1e5 && Math.abs(ours / theirs - 1) < 1e-4, `${kind}: ${ours} m² against ${theirs}`);
  }
});

test.run();
