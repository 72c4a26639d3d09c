// What a process and its descendants cost, from Linux's /proc.
import { readdirSync, readFileSync } from 'node:fs';

const TICK_MICROSECONDS = 10_000;

/** Field N of proc(5) is at N - 3. */
function stat(pid) {
  try {
    const line = readFileSync(`/proc/${pid}/stat`, 'utf8');
    return line.slice(line.lastIndexOf(')') + 2).split(' ');
  } catch {
    return [];
  }
}

function sumOverTree(root, measure) {
  const parents = readdirSync('/proc')
    .filter(Number)
    .map((pid) => [pid, stat(pid)[1]]);
  const tree = [String(root)];
  for (const member of tree) tree.push(...parents.filter(([, parent]) => parent === member).map(([pid]) => pid));
  return tree.reduce((sum, pid) => sum + measure(pid), 0);
}

export const cpuMicroseconds = (root) =>
  sumOverTree(root, (pid) => (Number(stat(pid)[11]) + Number(stat(pid)[12])) * TICK_MICROSECONDS);

export const pssMegabytes = (root) =>
  sumOverTree(root, (pid) => /^Pss:\s+(\d+)/m.exec(readFileSync(`/proc/${pid}/smaps_rollup`, 'utf8'))[1] / 1024);
