import { createHash } from 'node:crypto';
import { mkdir, open, readdir, readFile, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import { decodeRules, encodeRules } from './rules-record.js';
import type { StoredRules } from './store.js';

/** One file for each presentity's rules. A crash at any moment leaves either the old file or the new one. */
export class RuleFiles {
  readonly #folder: string;

  constructor(dataFolder: string) {
    this.#folder = join(dataFolder, 'rules');
  }

  /** Fails on a file it cannot read: starting without someone's denials would let those watchers in. */
  async readAll(): Promise<Map<string, StoredRules>> {
    const all = new Map<string, StoredRules>();
    let path = this.#folder;
    try {
      const names = await readdir(path).catch((error: NodeJS.ErrnoException) => {
        if (error.code === 'ENOENT') return [];
        throw error;
      });
      for (const name of names.filter((candidate) => /^[\da-f]{64}\.json$/.test(candidate))) {
        path = join(this.#folder, name);
        const { presentity, rules } = decodeRules(await readFile(path, 'utf8'));
        all.set(presentity, rules);
      }
    } catch (cause) {
      const message = `Cannot read the stored rules in ${path}: ${messageOf(cause)} Restore or remove it.`;
      throw new GeopresenceError('stored-rules-unreadable', message, { cause });
    }
    return all;
  }

  async write(presentity: string, rules: StoredRules | undefined): Promise<void> {
    // A hash is a safe name whatever the address holds, and on file systems that ignore case.
    const path = join(this.#folder, `${createHash('sha256').update(presentity).digest('hex')}.json`);
    try {
      if (await mkdir(this.#folder, { recursive: true, mode: 0o700 })) await flush(dirname(this.#folder));
      if (rules) {
        await flush(`${path}.new`, encodeRules(presentity, rules));
        await rename(`${path}.new`, path);
      } else {
        await rm(path, { force: true });
      }
      await flush(this.#folder);
    } catch (cause) {
      throw new GeopresenceError('store-unavailable', `Cannot store rules: ${messageOf(cause)}`, { cause });
    }
  }
}

/** Forces a new file, or a folder's entries, to disk. */
async function flush(path: string, text?: string): Promise<void> {
  if (text === undefined && process.platform === 'win32') return;
  const file = await open(path, text === undefined ? 'r' : 'w', 0o600);
  try {
    if (text !== undefined) await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}
