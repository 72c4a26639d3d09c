// Lets npm's scripts, `npm pack` and npx work in a fresh clone: installs and builds whatever is missing or stale.
// A needless build would pull dist/ from under a command that runs in another terminal.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { sourceStamp, STAMP_FILE } from './stamp.mjs';

const read = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : undefined);

const locked = JSON.parse(read('package-lock.json')).packages;
const installed = JSON.parse(read('node_modules/.package-lock.json') ?? '{"packages":{}}').packages;
const isMissing = ([path, { version, optional }]) => path && !optional && installed[path]?.version !== version;

if (Object.entries(locked).some(isMissing)) {
  // The last two undo what npx and `npm pack` pass down, and standard output is left to them.
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund --no-dry-run --prefix .', {
    stdio: ['ignore', 2, 2],
  });
}
if (read(STAMP_FILE) !== sourceStamp()) await import('./build.mjs');
