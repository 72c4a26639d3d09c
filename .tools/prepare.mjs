// Builds only if dist/ is stale. npx runs this too, and a needless build would pull dist/ from under a running command.
import { existsSync, readFileSync } from 'node:fs';
import { sourceStamp, STAMP_FILE } from './stamp.mjs';

if (!existsSync(STAMP_FILE) || readFileSync(STAMP_FILE, 'utf8') !== sourceStamp()) await import('./build.mjs');
