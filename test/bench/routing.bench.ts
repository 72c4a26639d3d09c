// Routes 10,000 seeded points by all US counties: the whole command, and then the lookups alone.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { circle, point } from '../../src/location/constructors.js';
import { BoundaryIndex, readBoundaries } from '../../src/routing/index.js';
import { counties, seededPoints } from '../routing/counties.js';
import { cli, scratch } from '../support/processes.js';

const geojson = counties();
const points = seededPoints(geojson, 10_000);
const index = new BoundaryIndex(readBoundaries(geojson));

function destinationOf(shape) {
  try {
    return index.find(shape).boundary.uri;
  } catch (error) {
    if (error.kind !== 'notFound') throw error;
    return error.kind;
  }
}

/** CPU microseconds for each lookup, after a round to warm up. */
function lookupCost(shapes, rounds) {
  shapes.forEach(destinationOf);
  const start = process.cpuUsage();
  for (let round = 0; round < rounds; round++) shapes.forEach(destinationOf);
  const { user, system } = process.cpuUsage(start);
  return (user + system) / shapes.length / rounds;
}

const folder = scratch();
const rows = points.map(({ lat, lon }, i) => `case ${i},${lat},${lon},${destinationOf(point(lat, lon))}`);
writeFileSync(join(folder, 'cases.csv'), ['name,lat,lon,expect', ...rows].join('\n'));
writeFileSync(join(folder, 'counties.geojson'), JSON.stringify(geojson));
const start = performance.now();
const { status, stderr } = await cli(['route', 'cases.csv', '--boundaries', 'counties.geojson'], { cwd: folder });
const seconds = (performance.now() - start) / 1000;
if (status !== 0) throw new Error(stderr);

const perPoint = lookupCost(
  points.map(({ lat, lon }) => point(lat, lon)),
  10,
);
const perCircle = lookupCost(
  points.slice(0, 2000).map(({ lat, lon }) => circle(lat, lon, 2000)),
  2,
);
const against = (figure, limit, unit) =>
  `${figure.toFixed(1)} ${unit} (${(figure / limit).toFixed(2)} of the ${limit} ${unit} target)`;
console.log(`routing: ${points.length} cases, ${index.boundaries.length} counties`);
console.log(`  route, with start-up and loading  ${against(seconds, 5, 's')}`);
console.log(`  point lookup                      ${against(perPoint, 100, 'µs')}`);
console.log(`  circle lookup, 2 km               ${perCircle.toFixed(0)} µs`);
