// Which lines of src/ the tests reach: npm run coverage [-- PATH_FRAGMENT...]. The pages are written to coverage/.
// Child processes count too, since they inherit NODE_V8_COVERAGE and run the command from its source.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';

const RAW = resolve('coverage/tmp');
const node = (args, env) => spawnSync(process.execPath, args, { stdio: 'inherit', env: { ...process.env, ...env } });

rmSync('coverage', { recursive: true, force: true });
const tests = node(['.tools/test.mjs', ...process.argv.slice(2)], { NODE_V8_COVERAGE: RAW });
const report = node([
  createRequire(import.meta.url).resolve('c8/bin/c8.js'),
  'report',
  '--all',
  '--include=src/**/*.ts',
  // The map page runs only in a browser, which Node does not measure.
  '--exclude=src/console/**',
  '--exclude=**/*.d.ts',
  // Hundreds of processes each leave a file, too many to hold in memory at once.
  '--merge-async',
  `--temp-directory=${RAW}`,
  '--skip-full',
  ...['text', 'text-summary', 'html', 'lcovonly'].map((name) => `--reporter=${name}`),
]);
if (report.status === 0) rmSync(RAW, { recursive: true });
process.exitCode = tests.status === 0 && report.status === 0 ? 0 : 1;
