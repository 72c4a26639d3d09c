// What GDAL writes, we must read as GDAL does.
import { execFileSync } from 'node:child_process';
import { chmodSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { reprojection } from '../../src/gis/systems.js';
import { distance } from '../../src/location/geometry/distance.js';
import { checkGis, gisRouter, readCases, readGis, runCases } from '../../src/routing/index.js';
import { box, collection, example, feature, seeded, written } from '../routing/fixtures.js';
import { featuresByGdal, ogr2ogr } from '../support/gdal.js';
import { needing, shared } from '../support/needs.js';
import { scratch } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';

const withGdal = needing(test, 'ogr2ogr');
const LAYERS = readdirSync(example('county')).map((file) => file.split('.')[0]);

let master;
/** The example as one GeoPackage in NAD83, from which GDAL projects with no datum shift. */
function county() {
  if (master) return master;
  master = join(scratch(), 'county.gpkg');
  readdirSync(example('county')).forEach((file, i) => {
    const points = file.endsWith('.csv')
      ? [
          '-oo',
          'X_POSSIBLE_NAMES=Longitude',
          '-oo',
          'Y_POSSIBLE_NAMES=Latitude',
          '-oo',
          'KEEP_GEOM_COLUMNS=NO',
          '-oo',
          'AUTODETECT_TYPE=YES',
        ]
      : [];
    ogr2ogr(...(i > 0 ? ['-update'] : []), '-a_srs', 'EPSG:4269', ...points, master, example(`county/${file}`));
  });
  return master;
}

/** GDAL reads Esri JSON and does not write it, so its GeoJSON is respelt. */
function asEsri({ crs, features }) {
  const clockwise = (rings) => rings.map((ring) => ring.toReversed());
  const shapeOf = ({ type, coordinates }) =>
    type === 'Point'
      ? { x: coordinates[0], y: coordinates[1] }
      : type === 'Polygon'
        ? { rings: clockwise(coordinates) }
        : { paths: [coordinates] };
  const dated = (properties) =>
    JSON.parse(JSON.stringify(properties), (key, value) =>
      value && /^(Effective|Expire|DateUpdate)$/.test(key) ? Date.parse(value) : value,
    );
  return {
    spatialReference: { wkid: Number(/\d+$/.exec(crs.properties.name)[0]) },
    features: features.map(({ properties, geometry }) => ({
      attributes: dated(properties),
      geometry: shapeOf(geometry),
    })),
  };
}

/** Writes the county in every format, and gives each one's path. */
function formatsIn(system) {
  const folder = scratch();
  const write = (name, ...words) => (
    ogr2ogr('-t_srs', system, join(folder, name), county(), ...words),
    join(folder, name)
  );
  const paths = {
    GeoPackage: write('county.gpkg', '-dim', 'XYZ'),
    shapefiles: write('shapes', '-f', 'ESRI Shapefile', '-dim', 'XYZ'),
    ZIP: write('county.shp.zip', '-f', 'ESRI Shapefile'),
    geodatabase: write('county.gdb', '-f', 'OpenFileGDB'),
    CSV: write('tables', '-f', 'CSV', '-lco', 'GEOMETRY=AS_WKT', '-lco', 'CREATE_CSVT=YES'),
    GeoJSON: join(folder, 'geojson'),
    'Esri JSON': join(folder, 'esri'),
  };
  for (const name of ['GeoJSON', 'Esri JSON']) mkdirSync(paths[name]);
  for (const layer of LAYERS) {
    const geojson = JSON.parse(readFileSync(write(`geojson/${layer}.geojson`, layer), 'utf8'));
    writeFileSync(join(paths['Esri JSON'], `${layer}.json`), JSON.stringify(asEsri(geojson)));
  }
  return paths;
}

async function resultsOf(path) {
  const data = await readGis({ gis: [path] });
  const cases = await readCases(readFileSync(example('county-cases.csv')));
  const runs = [Date.UTC(2030, 0), Date.UTC(2100, 0)].map((asOf) => runCases(cases, gisRouter(data, { asOf })));
  const results = (await Promise.all(runs)).flatMap((run) => run.results);
  const findings = checkGis(data);
  return {
    same: [
      results.map(({ actual, pass, invalid }) => [actual, pass, invalid]),
      findings.map(({ kind, area = 0 }) => [kind, Math.round(area / 1000)]),
    ],
    positions: [...results.map(({ position }) => position), ...findings.map(({ at }) => at)].filter(Boolean),
  };
}

for (const [name, system] of [
  ['State Plane feet', 'EPSG:6574'],
  ['UTM', 'EPSG:26914'],
]) {
  withGdal(`one county gives the same results in each format, in ${name}`, async () => {
    const expected = await resultsOf(example('county'));
    for (const [format, path] of Object.entries(formatsIn(system))) {
      const { same, positions } = await resultsOf(path);
      assert.equal(same, expected.same, format);
      assert.ok(
        positions.every((position, i) => distance(position, expected.positions[i]) < 0.1),
        format,
      );
    }
  });
}

// Lambert and transverse Mercator in three units, the oblique Mercators, Albers, and the web's.
const SYSTEMS = [
  [2276, -97, 33],
  [6539, -73.9, 40.7],
  [2223, -112, 33.5],
  [2913, -122.7, 45.5],
  [26931, -134.4, 58.3],
  [3078, -85, 44],
  [5070, -120, 40],
  [26913, -109, 36],
  [3857, -100, 44],
  [25833, 16.4, 48.2],
  [2154, 2.3, 48.9],
  [7856, 151.2, -33.9],
];

withGdal("coordinates agree with GDAL's within 0.1 m, however the system is spelt", () => {
  for (const [code, lon, lat] of SYSTEMS) {
    const spellings = execFileSync('gdalsrsinfo', ['-o', 'wkt_all', '--single-line', `EPSG:${code}`], {
      encoding: 'utf8',
    });
    const esri = execFileSync('gdalsrsinfo', ['-o', 'wkt_esri', `EPSG:${code}`], { encoding: 'utf8' });
    const texts = spellings.match(/PROJCR?S\[.*\]/g);
    // From the system's own datum, so that GDAL shifts nothing.
    const base = /AUTHORITY\["EPSG","(\d+)"\]\],PROJECTION/.exec(spellings)[1];
    const projected = execFileSync('gdaltransform', ['-s_srs', `EPSG:${base}`, '-t_srs', `EPSG:${code}`], {
      input: `${lon} ${lat}`,
      encoding: 'utf8',
    });
    for (const system of [`urn:ogc:def:crs:EPSG::${code}`, esri, ...texts]) {
      const [[x, y]] = reprojection(system)({
        points: [projected.split(' ').map(Number)],
        lines: [],
        polygons: [],
      }).points;
      assert.ok(distance({ lon: x, lat: y }, { lon, lat }) < 0.1, `${code}: ${x}, ${y} by ${system}`);
    }
  }
});

test('a projection that proj4 gets wrong is refused', () =>
  assertRefused(() => reprojection('EPSG:3413'), 'unknown-system'));

withGdal('NAD27 is refused by name in a projection too, and heights do not hide a system', async () => {
  const write = (name, system) => {
    const path = join(scratch(), name);
    ogr2ogr('-t_srs', system, path, county(), 'PsapPolygon');
    return readGis({ boundaries: [path] });
  };
  for (const name of ['a.gpkg', 'a.shp']) {
    assert.match((await assertRefused(() => write(name, 'EPSG:26714'), 'unsupported-datum')).message, 'NAD27');
  }
  const [[[x, y]]] = (await write('a.gpkg', 'EPSG:26914+5703')).boundaries.boundaries[0].polygons[0];
  assert.ok(distance({ lon: x, lat: y }, { lon: -100.2, lat: 44 }) < 0.1);
});

needing(
  test,
  'ogr2ogr',
  'shared',
)("NENA's templates are recognised, and filled they route", async () => {
  for (const name of ['nena-v3-template.gpkg', 'nena-v2-template.gdb.zip']) {
    const { message } = await assertRefused(() => readGis({ gis: [shared('corpus/gis', name)] }), 'invalid-boundaries');
    assert.match(message, /no features in .*"PsapPolygon".*"RoadCenterLine".*"SiteStructureAddressPoint"/);
  }
  const filled = join(scratch(), 'filled.gpkg');
  ogr2ogr('-forceNullable', filled, shared('corpus/gis/nena-v3-template.gpkg'));
  ogr2ogr(
    '-append',
    '-nlt',
    'PROMOTE_TO_MULTI',
    filled,
    county(),
    ...LAYERS.filter((layer) => !layer.endsWith('Point')),
  );
  ogr2ogr('-append', filled, county(), 'SiteStructureAddressPoint');
  const warnings = [];
  await readGis({ gis: [filled] }, { warnings });
  assert.equal([warnings, (await resultsOf(filled)).same], [[], (await resultsOf(example('county'))).same]);
});

withGdal('names from a file stay text in SQL and on the command line, and nothing is written beside it', async () => {
  const [layer, field] = ['a"; DROP TABLE gpkg_contents; --', `u'r"i`];
  const square = feature('a', [[box(0, 0, 1, 1)]], { uri: undefined, [field]: 'sip:a@example.com' });
  const { folder, 'b.json': source } = written({ 'b.json': collection(square) });
  const [database, flat] = [join(folder, 'b.gpkg'), join(folder, '-sql $(touch x); `touch x`.fgb')];
  ogr2ogr(database, source, '-nln', layer);
  ogr2ogr(flat, source, '-nln', 'b');
  execFileSync('ogrinfo', [database, '-sql', 'PRAGMA journal_mode = WAL']);
  const before = [readdirSync(folder), readFileSync(database)];
  chmodSync(folder, 0o500);
  const { boundaries } = await readGis(
    { boundaries: [`${database}:${layer}`, flat] },
    { columns: [{ name: 'uri', field }] },
  );
  chmodSync(folder, 0o700);
  assert.equal(
    boundaries.boundaries.map(({ uri }) => uri),
    ['sip:a@example.com', 'sip:a@example.com'],
  );
  assert.equal([readdirSync(folder), readFileSync(database)], before);
});

withGdal('a file that points to another is not followed', async () => {
  const source = `<SrcDataSource>${example('boundaries.geojson')}</SrcDataSource>`;
  const path = written({
    'b.vrt': `<OGRVRTDataSource><OGRVRTLayer name="boundaries">${source}</OGRVRTLayer></OGRVRTDataSource>`,
  })['b.vrt'];
  assert.is(featuresByGdal(path).length, 5);
  await assertRefused(() => readGis({ boundaries: [path] }), 'unsupported-file');
});

withGdal(
  "a shapefile's deleted rows are left out, its encoding is honoured, and one that is cut short is refused",
  async () => {
    const features = ['Zoë', 'gone'].map((name) => feature('a', [[box(0, 0, 1, 1)]], { name }));
    const { folder, 'b.json': source } = written({ 'b.json': collection(...features) });
    for (const encoding of ['UTF-8', 'CP1252', 'LDID/87']) {
      const [shp, dbf] = ['shp', 'dbf'].map((extension) => join(folder, `${encoding.slice(0, 2)}.${extension}`));
      ogr2ogr(shp, source, '-lco', `ENCODING=${encoding}`);
      const table = readFileSync(dbf);
      table[table.readUInt16LE(8) + table.readUInt16LE(10)] = 0x2a;
      writeFileSync(dbf, table);
      assert.equal(
        (await readGis({ boundaries: [shp] })).boundaries.boundaries.map(({ name }) => name),
        ['Zoë'],
      );
      writeFileSync(shp, readFileSync(shp).subarray(0, -8));
      await assertRefused(() => readGis({ boundaries: [shp] }), 'damaged-file');
    }
  },
);

withGdal('seeded: a damaged file gives features or a coded error', async () => {
  const [random, folder] = [seeded(3), scratch()];
  for (const name of ['b.shp', 'b.shp.zip', 'b.gpkg']) ogr2ogr(join(folder, name), county(), 'PsapPolygon');
  for (const [damagedName, opened] of [
    ['b.shp', 'b.shp'],
    ['b.dbf', 'b.shp'],
    ['b.shx', 'b.shp'],
    ['b.shp.zip', 'b.shp.zip'],
    ['b.gpkg', 'b.gpkg'],
  ]) {
    const whole = readFileSync(join(folder, damagedName));
    for (let run = 0; run < 40; run++) {
      const bytes = Buffer.from(whole);
      // Past the first bytes, by which the format is told.
      for (let i = 0; i < 1 + whole.length / 500; i++)
        bytes[16 + Math.floor(random() * (bytes.length - 16))] = random() * 256;
      writeFileSync(join(folder, damagedName), bytes);
      await readGis({ boundaries: [join(folder, opened)] }, { problems: [] }).catch((error) =>
        assert.is(error.name, 'GeopresenceError', error.stack),
      );
    }
    writeFileSync(join(folder, damagedName), whole);
  }
});

withGdal("a GeoPackage's arcs are followed, either way round and in a full circle", async () => {
  const shapes = [
    'CURVEPOLYGON (COMPOUNDCURVE ((9 20,11 20),CIRCULARSTRING (11 20,10 21,9 20)))',
    'MULTISURFACE Z (CURVEPOLYGON Z (COMPOUNDCURVE Z (CIRCULARSTRING Z (9 20 1,10 21 1,11 20 1),(11 20 1,9 20 1))))',
    'CURVEPOLYGON (CIRCULARSTRING (9 20,11 20,9 20),(10 20,10.1 20,10 20.1,10 20))',
    'CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (9 20,10 20,11 20),(11 20,10 21,9 20)))',
  ];
  const [table, path] = [join(scratch(), 'a.csv'), join(scratch(), 'a.gpkg')];
  writeFileSync(table, ['WKT,uri', ...shapes.map((shape) => `"${shape}",sip:a@example.com`)].join('\n'));
  ogr2ogr('-a_srs', 'EPSG:4326', path, table);
  const { boundaries } = (await readGis({ boundaries: [path] })).boundaries;
  const areaOf = (ring) =>
    Math.abs(ring.reduce((sum, [x, y], i) => sum + ring.at(i - 1)[0] * y - x * ring.at(i - 1)[1], 0) / 2).toFixed(3);
  assert.equal(boundaries.map(({ polygons }) => polygons.flat().map(areaOf).join()).sort(), [
    '1.000',
    '1.571',
    '1.571',
    '3.141,0.005',
  ]);
  assert.is(boundaries.filter(({ polygons }) => polygons[0][0].some(([, y]) => y < 19.9)).length, 1);
});

withGdal('a .cpg that wrongly says UTF-8 gets a warning', async () => {
  const [table, path] = [join(scratch(), 'a.csv'), join(scratch(), 'a.shp')];
  writeFileSync(table, 'WKT,RD\nPOINT (1 2),Peña');
  ogr2ogr('-lco', 'ENCODING=CP1252', '-select', 'RD', path, table);
  const warnings = [];
  assert.is((await readGis({ addresses: [path] }, { warnings })).addresses.streets[0].address.RD, 'Peña');
  writeFileSync(path.replace(/shp$/, 'cpg'), 'UTF-8');
  await readGis({ addresses: [path] }, { warnings });
  assert.equal(
    warnings.map(({ code }) => code),
    ['encoding-mismatch'],
  );
});

test.run();
