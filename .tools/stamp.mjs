import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

export const STAMP_FILE = 'dist/.stamp';

/** A hash of all that the build reads. */
export function sourceStamp() {
  const files = ['src', '.tools']
    .flatMap((folder) => readdirSync(folder, { recursive: true, withFileTypes: true }))
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
  const hash = createHash('sha256');
  for (const file of [...files.sort(), 'package-lock.json', 'tsconfig.json'])
    hash.update(file).update(readFileSync(file));
  return hash.digest('hex');
}
