// Runs each test file in a process of its own: node .tools/test.mjs [--slow | PATH_FRAGMENT...]
// uvu exits 0 when a hook throws or run() is never called, and hangs on an open handle. All three fail here.
import { spawn } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

const FILE_LIMIT_MS = 600_000;
// These install the package from the registry, drive browsers, or wait for GDAL or for Redis to fail and recover.
const SLOW = /^test\/(?:release|browser|console)\/|\/(?:gdal|failover|chaos)\.test\.ts$/;

const { values: options, positionals: fragments } = parseArgs({
  allowPositionals: true,
  options: { 'exit-limit': { type: 'string', default: '15000' }, slow: { type: 'boolean', default: false } },
});
const isWanted = (file) =>
  fragments.length ? fragments.some((part) => file.includes(part)) : SLOW.test(file) === options.slow;
const files = readdirSync('test', { recursive: true })
  .map((name) => join('test', name))
  .filter((file) => file.endsWith('.test.ts') && isWanted(file.replaceAll('\\', '/')))
  .sort();

function execute(file) {
  return new Promise((resolve) => {
    const child = spawn(process.execPath, ['--import', 'tsx', file], {
      env: { ...process.env, NO_COLOR: '1' },
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    let output = '';
    let problem;
    const giveUp = (why, ms) =>
      setTimeout(() => {
        problem = why;
        child.kill();
        // A peer that the test started may still hold the pipes.
        child.stdout.destroy();
        child.stderr.destroy();
      }, ms);
    let timer = giveUp('it ran out of time', FILE_LIMIT_MS);
    const collect = (text) => {
      output += text;
      if (!/^ {2}Duration: /m.test(text)) return;
      clearTimeout(timer);
      timer = giveUp('it left a handle open', Number(options['exit-limit']));
    };
    for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', collect);
    child.on('close', (status) => {
      clearTimeout(timer);
      resolve({ output, status, problem });
    });
  });
}

function judge(file, { output, status, problem }) {
  const figure = (name) => Number(new RegExp(`^ {2}${name}: +(\\d+)`, 'm').exec(output)?.[1] ?? 0);
  const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map(figure);
  const source = readFileSync(file, 'utf8');
  const occurrences = (pattern) => source.match(pattern)?.length ?? 0;
  if (passed < total) problem ??= 'a test or hook failed';
  if (status !== 0) problem ??= `it exited with ${status}`;
  if (total + skipped === 0) problem ??= 'it ran no test';
  if (occurrences(/= suite\(/g) > occurrences(/\.run\(\)/g)) problem ??= 'a suite never calls run()';
  return { passed, skipped, failed: problem ? Math.max(1, total - passed) : 0, problem };
}

const sum = { passed: 0, failed: files.length ? 0 : 1, skipped: 0 };
async function work() {
  for (let file = files.shift(); file; file = files.shift()) {
    const start = Date.now();
    const run = await execute(file);
    const result = judge(file, run);
    for (const key in sum) sum[key] += result[key];
    if (result.problem) console.log(`FAIL ${file}: ${result.problem}\n${run.output}`);
    else console.log(`ok   ${file} (${result.passed} in ${((Date.now() - start) / 1000).toFixed(1)} s)`);
    for (const line of new Set(run.output.match(/^skipped: .*/gm))) console.log(`     ${line}`);
  }
}
await Promise.all(Array.from({ length: Math.min(availableParallelism(), 4) }, work));
console.log(`${sum.passed} passed, ${sum.failed} failed, ${sum.skipped} skipped`);
process.exitCode = sum.failed ? 1 : 0;
