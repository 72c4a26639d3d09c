// Lets `npm start` and `npm test` work in a fresh clone: installs and builds whatever is missing or stale.
import { execSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';

const read = (path) => (existsSync(path) ? readFileSync(path, 'utf8') : undefined);

const locked = JSON.parse(read('package-lock.json')).packages;
const installed = JSON.parse(read('node_modules/.package-lock.json') ?? '{"packages":{}}').packages;
const isMissing = ([path, { version, optional }]) => path && !optional && installed[path]?.version !== version;

if (Object.entries(locked).some(isMissing)) {
  execSync('npm ci --include=dev --ignore-scripts --no-audit --no-fund', { stdio: 'inherit' });
}
await import('./prepare.mjs');
