import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** A path inside the folder of outside documents that stands beside the checkout. */
export const shared = (...parts) => join(ROOT, '..', 'shared', ...parts);

/** A path inside test/peers, which holds the set-ups of other programs. */
export const peer = (...parts) => join(ROOT, 'test', 'peers', ...parts);

export function findProgram(name) {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin'];
  return folders.map((folder) => join(folder, name)).find((path) => existsSync(path));
}

export const has = (need) =>
  need === 'shared' ? ['rfc', 'schemas', 'corpus'].every((set) => existsSync(shared(set))) : Boolean(findProgram(need));

/**
 * `needing(test, 'shared', 'xmllint')(name, body)` declares a test that skips, saying why, when a program or the shared
 * folder is missing. Under CI=true it fails instead.
 */
export function needing(test, ...needs) {
  const missing = needs.filter((need) => !has(need)).map((need) => (need === 'shared' ? '../shared' : need));
  if (missing.length === 0) return test;
  const why = `needs ${missing.join(' and ')}, not found here`;
  return (name) => {
    if (process.env.CI === 'true') {
      test(name, () => {
        throw new Error(why);
      });
    } else {
      console.log(`skipped: ${why}`);
      test.skip(name);
    }
  };
}
