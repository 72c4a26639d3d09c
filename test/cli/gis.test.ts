import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LostClient } from '../../src/emergency/index.js';
import { box, collection, example, feature, written } from '../routing/fixtures.js';
import { cli, scratch, startCli } from '../support/processes.js';

const COUNTY = ['--gis', example('county')];

test('route says where each address was found, and its report names the date, the version and the files', async () => {
  const html = join(scratch(), 'report.html');
  const { status, stdout, stderr } = await cli([
    'route',
    example('county-cases.csv'),
    ...COUNTY,
    '--as-of',
    '2030-01-31',
    '--html',
    html,
  ]);
  assert.equal([status, stderr], [0, 'Routing 7 cases by 5 boundaries, 5 addresses and 10 road ranges\n']);
  assert.match(
    stdout,
    /^ok +West side.*sip:sos@west.example +road segment road3@quillon.example .*left side, 101 to 899$/m,
  );
  const page = readFileSync(html, 'utf8');
  assert.match(page, /Made \d{4}-\d\d-\d\d .* UTC · geopresence \d+\.\d+\.\d+ · data as of 2030-01-31/);
  assert.match(page, /county\/PsapPolygon.geojson<\/dt><dd>SHA-256 [\da-f]{64}/);
  assert.match(page, /<path id="patch0" class="gap"[^]*<g id="scale"[^]*>2 km</);
});

test('check prints a table or JSON, exits with 1 for a finding, and keeps names as text', async () => {
  const name = '<script>\x1b[2J';
  const areas = [feature('a', [[box(0, 0, 1, 1)]], { name }), feature('b', [[box(0.5, 0, 2, 1)]]), feature('c', null)];
  const files = written({ 'new.json': collection(...areas), 'old.json': collection(areas[0]) });
  const html = join(files.folder, 'check.html');
  const [table, json, clean] = await Promise.all([
    cli(['check', '--boundaries', files['new.json'], '--html', html]),
    cli(['check', '--boundaries', files['new.json'], '--against', files['old.json'], '--json']),
    cli(['check', '--boundaries', '-'], { input: readFileSync(example('boundaries.geojson')) }),
  ]);
  assert.equal([table.status, json.status, clean.status], [1, 1, 0]);
  assert.match(table.stdout, /^overlap +6154\.\d\d km² {2}0\.500000, 0\.750000 +<script>\\u001b\[2J and b overlap/m);
  assert.is(readFileSync(html, 'utf8').match(/<script>/g).length, 1);
  const { findings } = JSON.parse(json.stdout);
  assert.equal(
    findings.map(({ kind }) => kind),
    ['bad-entry', 'overlap', 'rerouted'],
  );
  assert.equal(Object.keys(findings[1]), ['kind', 'message', 'at', 'area']);
});

test('wrong usage exits with 2, as does a field that no file has', async () => {
  const wrong = [
    ['--addresses', 'a.csv'],
    [...COUNTY, '--as-of', '1/2/2030'],
    [...COUNTY, '--column', 'PRD=STR_DRI'],
  ];
  const runs = await Promise.all(wrong.map((flags) => cli(['check', ...flags])));
  assert.equal(
    runs.map(({ status }) => status),
    [2, 2, 2],
  );
});

test('serve routes an address by the same data', async () => {
  const server = startCli(['serve', '--port', '0', '--data', scratch(), ...COUNTY, '--as-of', '2100-01-01']);
  const [, port] = await server.printed(/listening on ws:\/\/127\.0\.0\.1:(\d+)/);
  const { mappings } = await new LostClient(`http://127.0.0.1:${port}/lost`).findService({
    A3: 'Fenwold',
    RD: 'N Main St',
    HNO: '140',
  });
  assert.equal(mappings[0].uris, ['sip:sos@west.example']);
  await server.stop();
});

test.run();
