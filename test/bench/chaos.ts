// Seeded faults on two nodes and real Redis, all on loopback: npm run chaos -- [FAULTS] [SEED] [MAIN]
// MAIN is the command of another build, to compare. It exits with 1 if a watcher was shown what it should not have been.
import { join } from 'node:path';
import { runChaos } from '../server/store/redis/chaos.js';
import { withCluster } from '../server/store/redis/rig.js';
import { ROOT } from '../support/needs.js';
import { start } from '../support/processes.js';

const [faults = '200', seedText = '1', main = join(ROOT, 'dist/cli/main.js')] = process.argv.slice(2);
const [count, seed] = [faults, seedText].map(Number);
if (!/^\d+ \d+$/.test(`${faults} ${seedText}`) || count < 1 || count > 10_000) {
  console.error('give 1 to 10000 faults, and a whole number as the seed');
  process.exit(2);
}

await withCluster(async (rig) => {
  let printed = 0;
  const onRound = (name, { faults: done, violations }) => {
    console.log(`${done + 1} ${name}`);
    while (printed < violations.length) console.log(`  ${violations[printed++]}`);
  };
  const launch = (args) => start(process.execPath, [main, ...args]);
  const { withdrawals, denials, locationsSeen, violations } = await runChaos(rig, { seed, count, launch, onRound });
  console.log({ seed, faults: count, withdrawals, denials, locationsSeen, violations: violations.length });
  if (violations.length > 0) process.exitCode = 1;
})();
