// The wall time of `inspect` on a small file, against that of Node doing nothing.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { located } from '../support/documents.js';
import { ROOT } from '../support/needs.js';
import { scratch } from '../support/processes.js';

const RUNS = 41;
const file = join(scratch(), 'small.xml');
writeFileSync(file, located('pres:alice@example.com'));

const contenders = [
  ['-e', '0'],
  [join(ROOT, 'dist/cli/main.js'), 'inspect', file],
];
const times = contenders.map(() => []);
for (let run = 0; run < RUNS; run++) {
  contenders.forEach((args, i) => {
    const start = performance.now();
    // With no environment: extra certificates, say, would slow both alike and flatter the ratio.
    execFileSync(process.execPath, args, { env: {} });
    times[i].push(performance.now() - start);
  });
}
const [bare, inspect] = times.map((each) => each.toSorted((a, b) => a - b)[RUNS >> 1]);
console.log(
  `inspect ${inspect.toFixed(1)} ms, node -e 0 ${bare.toFixed(1)} ms: ${(inspect / bare).toFixed(2)} times as long`,
);
