// The README's commands, word for word, in a fresh clone. `npm test` is left to CI, which has just run it.
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { needing, ROOT } from '../support/needs.js';
import { scratch, start } from '../support/processes.js';
import { blocks } from '../support/manual.js';

/** What each command must print, and whether it goes on running. */
const EXPECTED = [
  [/^npm start$/, /signer verified[^]*has no location either/],
  [/ serve$/, /listening on ws:\/\/127\.0\.0\.1:5080/, 'runs'],
  [/ publish /, /[Pp]ublished/, 'runs'],
  [/ watch /, /48\.2082, 16\.3738/, 'runs'],
  [/ allow /, /bob@example\.com/],
  [/ demo --web/, /http:\/\/127\.0\.0\.1:\d+/, 'runs'],
  [/ inspect /, /[Dd]ispatchable|Circle/],
  [/ route /, /address point site1@[^]*road segment[^]*7 passed, 0 failed/],
];

needing(
  test,
  'git',
  'setsid',
)("the README's commands do what it says", async () => {
  const cwd = join(scratch(), 'clone');
  assert.is((await start('git', ['clone', '--quiet', ROOT, cwd]).done).status, 0);
  const lines = blocks('README.md', 'sh').flatMap((block) => block.replace(/\\\n/g, '').split('\n'));
  const commands = lines.map((line) => line.replace(/\s*#.*/, '')).filter((line) => line && line !== 'npm test');
  const running = [];
  const builds = new Set();
  try {
    for (const command of commands) {
      const [, output, runs] =
        EXPECTED.find(([pattern]) => pattern.test(command)) ?? assert.unreachable(`untested: ${command}`);
      // In a process group of its own, so that it can be stopped as Ctrl-C would.
      const child = start('setsid', ['sh', '-c', command], { cwd });
      if (runs) running.push(child);
      else assert.is((await child.done).status, 0, `${command}\n${child.output()}`);
      await child.printed(output);
      builds.add(statSync(join(cwd, 'dist/cli/main.js')).mtimeMs);
    }
    assert.is(commands.length, EXPECTED.length);
    assert.is(builds.size, 1, 'npx must not build again');
  } finally {
    for (const child of running.reverse()) {
      process.kill(-Number(child.pid), 'SIGINT');
      await child.done;
    }
  }
});

test.run();
