// The README and the first commands of the pages that it leads to, word for word, in a fresh clone.
// `npm test` is left to CI, which has just run it.
import { statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { needing, ROOT } from '../support/needs.js';
import { scratch, start } from '../support/processes.js';
import { blocks } from '../support/manual.js';

const LISTENING = /listening on ws:\/\/127\.0\.0\.1:5080/;

/** For each command in turn: what it must print, and its exit code unless that is 0, or that it goes on running. */
const README = [
  [/^npm start$/, /signer verified[^]*has no location either/],
  [/ serve$/, LISTENING, 'runs'],
  [/ publish /, /[Pp]ublished/, 'runs'],
  [/ watch /, /48\.2082, 16\.3738/, 'runs'],
  [/ allow /, /bob@example\.com/],
  [/ route /, /address point site1@[^]*road segment[^]*7 passed, 0 failed/],
  [/ inspect /, /[Dd]ispatchable|Circle/],
  [/ demo --web/, /http:\/\/127\.0\.0\.1:\d+/, 'runs'],
];

const FIRST_COMMANDS = {
  'docs/routing.md': [
    [/ route /, /7 passed, 0 failed/],
    [/ route /, /covers 91\.9% of it[^]*4 failed/, 1],
  ],
  'docs/calls.md': [
    [/ answer /, /listening on ws:/, 'runs'],
    [/ route /, /1 passed, 0 failed/],
  ],
  'docs/gis.md': [[/ check /, /1 overlap, 1 gap, 1 unrouted-address/, 1]],
  'docs/inspect.md': [[/ inspect /, /Ellipse/]],
  'docs/held.md': [
    [/ serve /, LISTENING, 'runs'],
    [/ locate /, /Opernring 2, Floor 1/],
  ],
};

/** Types the commands of `script`, then stops those that still run. `afterEach` sees each one through. */
async function follow(cwd, script, expected, afterEach = () => {}) {
  const lines = script.replace(/\\\n/g, '').split('\n');
  const commands = lines.map((line) => line.replace(/\s*#.*/, '')).filter((line) => line && line !== 'npm test');
  assert.is(commands.length, expected.length, script);
  const running = [];
  try {
    for (const [i, command] of commands.entries()) {
      const [pattern, output, end = 0] = expected[i];
      assert.match(command, pattern);
      // In a process group of its own, so that it can be stopped as Ctrl-C would.
      const child = start('setsid', ['sh', '-c', command], { cwd });
      if (end === 'runs') running.push(child);
      else assert.is((await child.done).status, end, `${command}\n${child.output()}`);
      await child.printed(output);
      afterEach();
    }
  } finally {
    for (const child of running.reverse()) {
      process.kill(-Number(child.pid), 'SIGINT');
      await child.done;
    }
  }
}

needing(
  test,
  'git',
  'setsid',
)('the README, and the first commands of the pages that it leads to, do what they say', async () => {
  const cwd = join(scratch(), 'clone');
  assert.is((await start('git', ['clone', '--quiet', ROOT, cwd]).done).status, 0);
  const builds = new Set();
  await follow(cwd, blocks('README.md', 'sh').join(''), README, () =>
    builds.add(statSync(join(cwd, 'dist/cli/main.js')).mtimeMs),
  );
  assert.is(builds.size, 1, 'npx must not build again');

  // The sample is to be saved as JavaScript, so it may hold no types. The rule of `allow` still blurs what it prints.
  writeFileSync(join(cwd, 'app.mjs'), blocks('README.md', 'ts')[0]);
  await follow(cwd, 'npx geopresence serve\nnode app.mjs', [
    [/ serve$/, LISTENING, 'runs'],
    [/^node /, /Circle[^]*radius: 1000/],
  ]);

  writeFileSync(join(cwd, 'wiremap.csv'), blocks('docs/held.md', 'csv')[0]);
  for (const [page, expected] of Object.entries(FIRST_COMMANDS)) await follow(cwd, blocks(page, 'sh')[0], expected);
});

needing(test, 'git')('npx works in a fresh clone, for a reader who skips the first command', async () => {
  const cwd = join(scratch(), 'clone');
  assert.is((await start('git', ['clone', '--quiet', ROOT, cwd]).done).status, 0);
  const { status, stdout, stderr } = await start('npx', ['geopresence', '--version'], { cwd }).done;
  assert.is(status, 0, stderr);
  assert.match(stdout, /^\d+\.\d+\.\d+\n$/);
});

test.run();
