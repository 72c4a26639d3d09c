// What people type after `publish`.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { civicFrom } from '../../src/cli/presence/civic-flag.js';
import { positionFlag } from '../../src/cli/presence/position-flag.js';
import { withAgents } from '../agent/rig.js';
import { ALICE } from '../server/rig.js';
import { cli, scratch } from '../support/processes.js';

test('--at reads positions as maps and encyclopedias write them', () => {
  for (const text of [
    '-33.5,70.25',
    '−33.5, 70.25',
    '-33.5 70.25',
    '-33.5°, 70.25°',
    'geo:-33.5,70.25',
    '33.5° S, 70.25° E',
    '70.25E 33.5s',
    'S33.5 E70.25',
    `33°30'S 70°15'00"E`,
    '33°30′00″S, 70°15′E',
  ]) {
    assert.equal(positionFlag(text).center, { lat: -33.5, lon: 70.25 }, text);
  }
  assert.is(positionFlag('geo:1,2;u=25').radius, 25);
  for (const text of [
    '48,2 16,3',
    '48,2, 16,3',
    '-33.5 S, 70 E',
    '1 N, 2 S',
    `1°61'N 2°E`,
    '91 N 2 E',
    'geo:1,2;crs=moon',
    '48.2',
  ]) {
    assert.throws(() => positionFlag(text), undefined, text);
  }
});

test('--civic takes plain words, and refuses several elements in one', () => {
  const address = civicFrom(['street=Ring', 'Number=1', 'city=Wien', 'floor=2', 'country=at', 'LOC=Gate 2, door=left']);
  assert.equal(address, { RD: 'Ring', HNO: '1', A3: 'Wien', FLR: '2', country: 'AT', LOC: 'Gate 2, door=left' });
  assert.throws(() => civicFrom(['A3=Wien,RD=Ring']), /Repeat it: --civic '?A3=Wien'? --civic '?RD=Ring/);
  assert.throws(() => civicFrom(['city=Wien street=Ring']), /Repeat it/);
  assert.throws(() => civicFrom(['city=Wien', 'A3=Graz']), /twice/);
  assert.throws(() => civicFrom(['strasse=Ring']), /street, number/);
});

test(
  'publishes a status alone, and GeoJSON as Windows saves it, and watch shows both',
  withAgents({}, async ({ server }) => {
    const login = ['--once', '--server', server.url, '--as', ALICE];
    const path = join(scratch(), 'area.geojson');
    const area = {
      type: 'Feature',
      properties: { radius: 30 },
      geometry: { type: 'Point', coordinates: [16.3, 48.2] },
    };
    writeFileSync(path, `\uFEFF${JSON.stringify(area)}\r\n`, 'utf16le');
    const [status, place] = await Promise.all([
      cli(['publish', '--activity', 'on the phone', '--note', 'hi', '--id', 'a', ...login]),
      cli(['publish', path, '--retain', '10min', '--method', 'manual', '--trace', '--header', 'X-A: b', ...login]),
    ]);
    assert.is(status.stdout, `published ${ALICE}: on the phone, no location\n`, status.stderr);
    assert.match(place.stderr, /sent:\nPUBLISH[^]*X-A: [^]*received:\nSIP\/2\.0 200/);
    assert.not.match(place.stderr, '48.2');
    const { stdout } = await cli(['watch', ALICE, ...login]);
    assert.match(stdout, /online, on the phone, 48\.2, 16\.3 within 30 m.*"hi"/);
  }),
);

test.run();
