import { hash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import type { CanonicalAddress } from '../../base/address.js';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import { decodeGridKey, decodeRules, encodeGridKey, encodeRules, mergeRules, newGridKey } from './records.js';
import type { StoredRules } from './store.js';

/**
 * One file for each presentity's rules. A crash at any moment leaves either the old file or the new one.
 *
 * An earlier release kept a file for each spelling of an address. Those are merged on reading, and go when their owner
 * next changes the rules, so starting writes nothing.
 */
export class RuleFiles {
  /** The rules as the files hold them. The store keeps this map in step with each write. */
  readonly rules = new Map<CanonicalAddress, StoredRules>();
  readonly gridKey: string;
  readonly #folder: string;
  readonly #keyFile: string;
  /** The files that are named after another spelling of their owner. */
  readonly #misnamed = new Map<CanonicalAddress, string[]>();
  #prepared: Promise<void> | undefined;

  /** Fails on a file it cannot read: starting without someone's denials would let those watchers in. */
  constructor(dataFolder: string) {
    this.#folder = join(dataFolder, 'rules');
    this.#keyFile = join(dataFolder, 'grid-key.json');
    this.gridKey = existsSync(this.#keyFile) ? readRecord(this.#keyFile, decodeGridKey) : newGridKey();
    const found = new Map<CanonicalAddress, [StoredRules, ...StoredRules[]]>();
    for (const name of reading(this.#folder, () => listFolder(this.#folder))) {
      if (!/^[\da-f]{64}\.json$/.test(name)) continue;
      const { presentity, rules } = readRecord(join(this.#folder, name), decodeRules);
      found.set(presentity, [rules, ...(found.get(presentity) ?? [])]);
      if (name !== fileName(presentity))
        this.#misnamed.set(presentity, [name, ...(this.#misnamed.get(presentity) ?? [])]);
    }
    for (const [presentity, spellings] of found) this.rules.set(presentity, mergeRules(spellings));
  }

  async write(presentity: CanonicalAddress, rules: StoredRules | undefined): Promise<void> {
    try {
      await (this.#prepared ??= this.#prepare());
      await replaceFile(join(this.#folder, fileName(presentity)), rules && encodeRules(presentity, rules));
      // Last, so that a crash in between leaves both to be merged, and loses no denial.
      for (const name of this.#misnamed.get(presentity) ?? []) await replaceFile(join(this.#folder, name), undefined);
      this.#misnamed.delete(presentity);
    } catch (cause) {
      this.#prepared = undefined;
      throw new GeopresenceError('store-unavailable', `Cannot store rules: ${messageOf(cause)}`, { cause });
    }
  }

  async #prepare(): Promise<void> {
    await mkdir(this.#folder, { recursive: true, mode: 0o700 });
    await replaceFile(this.#keyFile, encodeGridKey(this.gridKey));
  }
}

// A hash is a safe name whatever the address holds, and on file systems that ignore case.
const fileName = (presentity: CanonicalAddress): string => `${hash('sha256', presentity)}.json`;

function listFolder(folder: string): string[] {
  try {
    return readdirSync(folder);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
    throw error;
  }
}

const readRecord = <T>(path: string, decode: (text: string) => T): T =>
  reading(path, () => decode(readFileSync(path, 'utf8')));

function reading<T>(path: string, read: () => T): T {
  try {
    return read();
  } catch (cause) {
    const message = `Cannot read ${path}. Restore or remove it. ${messageOf(cause)}`;
    throw new GeopresenceError('stored-rules-unreadable', message, { cause });
  }
}

/** With no text, removes the file. */
async function replaceFile(path: string, text: string | undefined): Promise<void> {
  if (text === undefined) {
    await rm(path, { force: true });
  } else {
    await flush(`${path}.new`, text);
    await rename(`${path}.new`, path);
  }
  if (process.platform !== 'win32') await flush(dirname(path));
}

/** Forces a new file, or a folder's entries, to disk. */
async function flush(path: string, text?: string): Promise<void> {
  const file = await open(path, text === undefined ? 'r' : 'w', 0o600);
  try {
    if (text !== undefined) await file.writeFile(text);
    await file.sync();
  } finally {
    await file.close();
  }
}
