// Loads address points from a GeoPackage in State Plane feet, against ogr2ogr writing the same layer as CSV, and then
// routes addresses. `node --import tsx test/bench/gis.bench.ts 100000` runs other sizes.
import { execFileSync } from 'node:child_process';
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gisRouter, readGis } from '../../src/routing/index.js';
import { box, collection, feature, seeded } from '../routing/fixtures.js';
import { ogr2ogr } from '../support/gdal.js';
import { scratch } from '../support/processes.js';

const [HOUSES, STREETS] = [50, 200];
const TYPES = ['Street', 'Avenue', 'Road', 'Lane'];

/** Towns of 10,000 addresses, ten to a row, in all of which the same 200 street names recur. */
function addressNumber(n) {
  const [house, street, town] = [n % HOUSES, Math.floor(n / HOUSES) % STREETS, Math.floor(n / HOUSES / STREETS)];
  const address = {
    country: 'US',
    A1: 'SD',
    A2: 'Quillon County',
    A3: `Town ${town}`,
    RD: `Name${street}`,
    STS: TYPES[street % 4],
    HNO: String(100 + house),
    PC: String(57_000 + town),
  };
  const [lon, lat] = [
    -101 + ((town % 10) + (house + 0.5) / HOUSES) / 10,
    43 + (Math.floor(town / 10) + (street + 0.5) / STREETS) / 10,
  ];
  return { address, lon, lat, town };
}

function writeCounty(count) {
  const [csv, towns, county] = ['points.csv', 'towns.geojson', 'county.gpkg'].map((name) => join(scratch(), name));
  writeFileSync(csv, 'NGUID,DateUpdate,Effective,Country,A1,A2,A3,St_Name,St_PosTyp,Add_Number,Post_Code,X,Y\n');
  for (let start = 0; start < count; start += 10_000) {
    const rows = Array.from({ length: 10_000 }, (_, i) => {
      // In no order, as years of edits leave them.
      const n = ((start + i) * 7919) % count;
      const { address, lon, lat } = addressNumber(n);
      return `urn:emergency:uid:gis:SSAP:${n}:quillon.example,2024-05-01,2020-01-01,${Object.values(address).join()},${lon},${lat}\n`;
    });
    appendFileSync(csv, rows.join(''));
  }
  const squares = Array.from({ length: count / 10_000 }, (_, town) => {
    const [x, y] = [-101 + (town % 10) / 10, 43 + Math.floor(town / 10) / 10];
    return feature(`town${town}`, [[box(x, y, x + 0.1, y + 0.1)]]);
  });
  writeFileSync(towns, JSON.stringify(collection(...squares)));
  const projected = '-s_srs EPSG:6318 -t_srs EPSG:6574 -lco SPATIAL_INDEX=NO'.split(' ');
  const points = '-oo X_POSSIBLE_NAMES=X -oo Y_POSSIBLE_NAMES=Y -oo KEEP_GEOM_COLUMNS=NO -nlt POINT'.split(' ');
  ogr2ogr(county, csv, ...projected, ...points, '-nln', 'SiteStructureAddressPoint');
  ogr2ogr(county, towns, ...projected, '-update', '-nln', 'PsapPolygon');
  return county;
}

const cpuSeconds = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;

/** In a process of its own, so that its peak memory is its own. */
async function measure(county, count) {
  const start = cpuSeconds();
  const router = gisRouter(await readGis({ gis: [county] }));
  const load = cpuSeconds() - start;
  const random = seeded(1);
  const cases = Array.from({ length: 20_000 }, () => {
    const { address, town } = addressNumber(Math.floor(random() * count));
    return { name: '', address, service: 'urn:service:sos', expect: `sip:town${town}@example.com` };
  });
  const before = cpuSeconds();
  if (!cases.every((each) => router.route(each).pass)) throw new Error('an address was misrouted');
  const route = ((cpuSeconds() - before) / cases.length) * 1e6;
  console.log(JSON.stringify({ load, route, megabytes: process.resourceUsage().maxRSS / 1024 }));
}

function gdalSeconds(county) {
  const script = 'ogr2ogr -f CSV -lco GEOMETRY=AS_XY "$1" "$2" SiteStructureAddressPoint && times';
  const times = execFileSync('sh', ['-c', script, 'sh', join(scratch(), 'out.csv'), county], { encoding: 'utf8' });
  return [...times.matchAll(/(\d+)m([\d.]+)s/g)].reduce(
    (sum, [, minutes, seconds]) => sum + minutes * 60 + Number(seconds),
    0,
  );
}

const [first, ...rest] = process.argv.slice(2);
if (first === '--measure') await measure(rest[0], Number(rest[1]));
else {
  console.log('gis: CPU time, with the targets of 2 times ogr2ogr, 1,000 MB and 100 µs');
  for (const count of first ? [first, ...rest].map(Number) : [100_000, 1_000_000]) {
    const county = writeCounty(count);
    const theirs = gdalSeconds(county);
    const words = ['--import', 'tsx', fileURLToPath(import.meta.url), '--measure', county, String(count)];
    const { load, route, megabytes } = JSON.parse(execFileSync(process.execPath, words, { encoding: 'utf8' }));
    const loading = `load ${load.toFixed(1)} s (${(load / theirs).toFixed(2)} of ogr2ogr's ${theirs.toFixed(1)} s, ${((load / count) * 1e6).toFixed(1)} µs a point)`;
    console.log(
      `  ${count.toLocaleString('en-US').padStart(9)} points  ${loading}, ${megabytes.toFixed(0)} MB, route ${route.toFixed(0)} µs`,
    );
  }
}
