import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { GeopresenceError } from '../../src/base/errors.js';
import { replay } from '../../src/cli/presence/track-replay.js';
import { shellWord } from '../../src/cli/terminal.js';
import { readTrack } from '../../src/location/track.js';
import { ManualClock } from '../../src/testing/manual-clock.js';
import { assertRefused } from '../support/refusals.js';

const TIMES = ['2030-01-01T10:00:00Z', '2030-01-01T11:00:30+01:00'];
const POINTS = [
  { position: { lat: 48.2, lon: 0 }, time: Date.parse(TIMES[0]) },
  { position: { lat: 0, lon: -16.3 }, time: Date.parse(TIMES[1]) },
];
const COORDINATES = POINTS.map(({ position }) => [position.lon, position.lat]);
const gpxPoint = (name, i) =>
  `<${name} lat="${COORDINATES[i][1]}" lon="${COORDINATES[i][0]}"><ele>170</ele><time>${TIMES[i]}</time></${name}>`;
const gpx = (content) => `<gpx xmlns="http://www.topografix.com/GPX/1/1"><wpt lat="9" lon="9"/>${content}</gpx>`;
const GPX = gpx(`<trk><trkseg>${gpxPoint('trkpt', 0)}</trkseg><trkseg>${gpxPoint('trkpt', 1)}</trkseg></trk>`);
const feature = (type, coordinates, properties) => ({ type: 'Feature', geometry: { type, coordinates }, properties });
const read = (source) => readTrack(Buffer.from(typeof source === 'string' ? source : JSON.stringify(source)));

test('GPX and GeoJSON, as different tools write them, give the same points', () => {
  const stops = COORDINATES.map((position, i) => feature('Point', position, { timestamp: POINTS[i].time / 1000 }));
  for (const source of [
    GPX,
    gpx(`<rte>${gpxPoint('rtept', 0)}${gpxPoint('rtept', 1)}</rte>`),
    feature('LineString', COORDINATES, { coordTimes: TIMES }),
    feature('MultiLineString', [[COORDINATES[0]], [COORDINATES[1]]], {
      coordinateProperties: { times: [[TIMES[0]], [TIMES[1]]] },
    }),
    { type: 'FeatureCollection', features: stops },
  ]) {
    assert.equal(read(source), POINTS);
  }
  assert.equal(readTrack(Buffer.from(`\ufeff${GPX}`, 'utf16le')), POINTS);
  assert.equal(read({ type: 'LineString', coordinates: [[1, 2, 3]] }), [{ position: { lat: 2, lon: 1, alt: 3 } }]);
});

test('a bad track is refused, with the point and the cause', async () => {
  for (const [source, cause] of [
    [GPX.replace('48.2', '48,2'), /point 1 of 2: "48,2" is not a number/],
    [GPX.replace(' lat="0"', ''), /point 2 of 2: a missing coordinate/],
    [GPX.replace(TIMES[0], 'noon'), /"noon" is not a time/],
    [{ type: 'LineString', coordinates: [[16, 95]] }, /point 1 of 1: .*latitude/i],
    [{ type: 'Point', coordinates: [1, 1], crs: { properties: { name: 'EPSG:3857' } } }, /EPSG:3857/],
    [{ type: 'Polygon', coordinates: [] }, /no points/],
    [{ type: 'linestring', coordinates: [[1, 2]] }, /"linestring" is not a GeoJSON type/],
    ['<kml/>', /not <gpx>/],
    ['lat,lon', /neither/],
    ['{"type":', /JSON is broken/],
  ]) {
    assert.match((await assertRefused(() => read(source), 'invalid-track')).message, cause);
  }
});

test('any JSON gives valid points or a coded error', () => {
  const type = fc.constantFrom('Point', 'LineString', 'MultiLineString', 'Feature', 'FeatureCollection');
  const anything = fc.oneof(fc.jsonValue(), fc.array(fc.array(fc.integer({ min: -200, max: 200 }))));
  const source = fc.record({
    type,
    coordinates: anything,
    features: anything,
    geometry: anything,
    properties: anything,
  });
  const isSound = (json) => {
    try {
      return read(json).every(({ position }) => Math.abs(position.lat) <= 90 && Math.abs(position.lon) <= 180);
    } catch (error) {
      return error instanceof GeopresenceError;
    }
  };
  fc.assert(fc.property(source, isSound), { seed: 7946, numRuns: 300 });
});

test('a replay keeps to the recorded times divided by the speed, and stops when told', async () => {
  const [clock, controller, lines, times] = [new ManualClock(0), new AbortController(), [], []];
  const points = [0, 60_000, 50_000, undefined, 0, 600_000].map((time) => ({ position: { lat: 1, lon: 1 }, time }));
  const options = { speed: 10, clock, signal: controller.signal, onProgress: (line) => lines.push(line) };
  const done = (async () => {
    for await (const _ of replay(points, options)) times.push(clock.now());
  })();
  for (let i = 0; i < 70; i++) await turn().then(() => clock.advance(100));
  controller.abort();
  await done;
  assert.equal([times, clock.pendingTimers], [[0, 6000, 6000, 6100, 6200], 0]);
  assert.equal(lines, ['track: point 1 of 6, 1m6s left', 'track: point 2 of 6, 1m left']);
});

test("a watcher's address cannot add to a suggested command", () => {
  assert.is(shellWord('sip:bob@example.com'), 'sip:bob@example.com');
  assert.is(shellWord("sip:a;$(x)'@example.com"), `'sip:a;$(x)'\\''@example.com'`);
});

test.run();
