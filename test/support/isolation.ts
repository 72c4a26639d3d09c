// Some programs cannot be told to stay on loopback. A test file that imports this runs itself again, in a network that
// has nothing else.
import { spawnSync } from 'node:child_process';
import { networkInterfaces } from 'node:os';
import { needing } from './needs.js';

const isIsolated = Object.keys(networkInterfaces()).join() === 'lo';
const isolating = ['-rn', 'sh', '-c', 'ip link set lo up && exec "$@"', 'sh'];
if (!isIsolated && spawnSync('unshare', [...isolating, 'true']).status === 0) {
  const again = [process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  process.exit(spawnSync('unshare', [...isolating, ...again], { stdio: 'inherit' }).status ?? 1);
}

/** As `needing`, for programs that must not run with a way out. */
export const isolated = (test, ...programs) => needing(test, ...(isIsolated ? programs : ['a network namespace']));
