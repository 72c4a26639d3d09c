import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseXml } from '../../src/xml/parse.js';
import { childElements } from '../../src/xml/tree.js';
import { box, collection, example, feature } from '../routing/fixtures.js';
import { cli, scratch } from '../support/processes.js';

const BOUNDARIES = ['--boundaries', example('boundaries.geojson')];

test('the example passes from any folder, and writes its reports', async () => {
  const cwd = scratch();
  const reports = ['--junit', 'out/routing.xml', '--html', 'out/routing.html'];
  const { status, stdout, stderr } = await cli(['route', example('cases.csv'), ...BOUNDARIES, ...reports], { cwd });
  assert.equal([status, stderr], [0, 'Routing 10 cases by 5 boundaries\n']);
  assert.match(stdout, /^ok +Handset's own PIDF-LO +sip:psap@cedar.example$/m);
  assert.match(stdout, /\n10 passed, 0 failed\n$/);
  assert.is(childElements(childElements(parseXml(readFileSync(join(cwd, 'out/routing.xml'))))[0]).length, 10);
  assert.match(readFileSync(join(cwd, 'out/routing.html'), 'utf8'), '<h1>10 cases passed</h1>');
});

test('each failure says where the case went, what was expected and how far off it is', async () => {
  const input = `${readFileSync(example('mistakes.csv'), 'utf8')}"\x1b[2Jtwo\nlines",44.55,-100.33,,notFound\n`;
  const { status, stdout } = await cli(['route', '-', ...BOUNDARIES], { input });
  assert.is(status, 1);
  assert.match(
    stdout,
    /river \(row 4\)\n.*\n {2}expected {2}sip:psap@alder.example\n {2}got +sip:psap@cedar.example\n.*2\.1 km outside Alder/,
  );
  assert.match(stdout, 'Row 7: lat -100.33 is beyond 90 degrees');
  assert.match(stdout, 'FAIL \\u001b[2Jtwo lines (row 8)');
  assert.match(stdout, '2 passed, 5 failed');
});

test('--json has the documented form, and a bad feature or missing file fails only itself', async () => {
  const extra = join(scratch(), 'extra.geojson');
  writeFileSync(extra, JSON.stringify(collection(feature('a', [[box(0, 0, 1, 1)]]), feature('b', null))));
  const input = JSON.stringify([
    { name: 'x', lat: 0, lon: 0, expect: 'sip:a@example.com' },
    { name: 'y', file: 'nowhere.xml', expect: 'notFound' },
  ]);
  const { status, stdout } = await cli(['route', '-', ...BOUNDARIES, '--boundaries', extra, '--json'], { input });
  const { results, passed, failed } = JSON.parse(stdout);
  assert.equal([status, passed, failed], [1, 1, 2]);
  const { name, expected, actual, pass } = results[0];
  assert.equal([name, expected, actual, pass], ['x', 'sip:a@example.com', 'sip:a@example.com', true]);
  assert.match(results[1].explanation, /^Row 2: .*no such file/);
  assert.match(results[2].name, 'extra.geojson, feature 2');
});

test('a system that is not known is refused by name', async () => {
  const input = JSON.stringify({
    ...collection(feature('a', [[box(0, 0, 1, 1)]])),
    crs: { properties: { name: 'EPSG:1' } },
  });
  const { status, stdout, stderr } = await cli(['route', example('cases.csv'), '--boundaries', '-'], { input });
  assert.equal([status, stdout], [1, '']);
  assert.match(stderr, /^error: standard input: .*EPSG:1.*ogr2ogr.*\[unknown-system\]\n$/);
});

test('the cases may follow the boundaries, which may come through a pipe', async () => {
  const pipe = join(scratch(), 'pipe');
  execFileSync('mkfifo', [pipe]);
  const run = cli(['route', ...BOUNDARIES, pipe, example('cases.csv')]);
  await writeFile(pipe, JSON.stringify(collection(feature('a', [[box(0, 0, 1, 1)]]))));
  assert.match((await run).stdout, '10 passed, 0 failed');
});

test('wrong usage exits with 2', async () => {
  const wrong = [[], [...BOUNDARIES, '--live'], ['--sip', 'nonsense'], [...BOUNDARIES, '--html', 'cases.csv']];
  const runs = await Promise.all(wrong.map((flags) => cli(['route', 'cases.csv', ...flags], { cwd: scratch() })));
  assert.equal(
    runs.map(({ status }) => status),
    [2, 2, 2, 2],
  );
});

test.run();
