// Every benchmark, one after another, so that none disturbs another.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { availableParallelism, cpus } from 'node:os';

const wanted = process.argv.slice(2);
console.log(`Node ${process.versions.node}, ${availableParallelism()} cores of ${cpus()[0].model}`);
for (const file of readdirSync('test/bench').filter((name) => name.endsWith('.bench.ts'))) {
  if (wanted.length > 0 && !wanted.includes(file.split('.')[0])) continue;
  console.log(`\n== ${file.split('.')[0]}`);
  const { status } = spawnSync(process.execPath, ['--import', 'tsx', `test/bench/${file}`], { stdio: 'inherit' });
  if (status !== 0) process.exitCode = 1;
}
