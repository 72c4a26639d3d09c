import { existsSync } from 'node:fs';
import { access, constants, mkdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import type { CanonicalAddress } from '../../base/address.js';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import type { Logger } from '../options.js';
import type { Settings } from '../settings.js';
import { lockFolder, type Unlock } from './folder-lock.js';
import { RuleFiles } from './rule-files.js';
import type { StoredRules } from './store.js';

/** Where `serve` keeps rules when it is told no other place. */
export const DEFAULT_DATA = 'geopresence-data';

/** The rule files of a folder that this server alone may write. */
export class DataFolder extends RuleFiles {
  readonly #path: string;
  readonly #logger: Logger;
  #claim: Promise<Unlock> | undefined;

  private constructor(path: string, logger: Logger, unlock: Unlock | undefined) {
    super(path);
    this.#path = path;
    this.#logger = logger;
    this.#claim = unlock && Promise.resolve(unlock);
  }

  static async open(data: string, { believesFrom, logger }: Settings): Promise<DataFolder> {
    const folder = resolve(data);
    // Someone who is only trying `serve` out gets no folder until they store a rule.
    const isPutOff = believesFrom && data === DEFAULT_DATA && !existsSync(folder);
    const unlock = isPutOff ? undefined : await claim(folder, logger);
    try {
      const files = new DataFolder(folder, logger, unlock);
      const { size } = files.rules;
      logger.info({ folder, presentities: size }, size > 0 ? 'rules read' : 'the data folder is empty: no rules yet');
      if (isPutOff)
        await writable(dirname(folder)).catch((cause) => logger.warn({}, unwritable(folder, cause).message));
      return files;
    } catch (error) {
      await unlock?.();
      throw error;
    }
  }

  override async write(presentity: CanonicalAddress, rules: StoredRules | undefined): Promise<void> {
    try {
      await (this.#claim ??= this.#claimLate());
      await super.write(presentity, rules);
    } catch (cause) {
      this.#logger.error({ folder: this.#path, cause: messageOf(cause) }, 'rules could not be stored');
      throw new GeopresenceError('store-unavailable', messageOf(cause), { cause });
    }
  }

  async close(): Promise<void> {
    await this.#claim?.then(
      (unlock) => unlock(),
      () => {},
    );
  }

  async #claimLate(): Promise<Unlock> {
    try {
      const unlock = await claim(this.#path, this.#logger);
      if (!existsSync(join(this.#path, 'rules'))) return unlock;
      // Another server has stored rules that this one never read.
      await unlock();
      throw inUse(this.#path);
    } catch (error) {
      this.#claim = undefined;
      throw error;
    }
  }
}

async function claim(folder: string, logger: Logger): Promise<Unlock> {
  try {
    await mkdir(folder, { recursive: true, mode: 0o700 });
    for (const path of [folder, join(folder, 'rules')].filter(existsSync)) await writable(path);
  } catch (cause) {
    throw unwritable(folder, cause);
  }
  const unlock = await lockFolder(folder).catch((cause: unknown): Unlock => {
    // Some shared and virtual file systems hold no sockets.
    logger.warn({ folder, cause: messageOf(cause) }, 'the data folder cannot be locked; run only one server on it');
    return async () => {};
  });
  if (!unlock) throw inUse(folder);
  return unlock;
}

const writable = (path: string): Promise<void> => access(path, constants.W_OK);

const unwritable = (folder: string, cause: unknown): GeopresenceError =>
  new GeopresenceError('file-unwritable', `Cannot store rules in ${folder}: ${messageOf(cause)}. Check "data".`, {
    cause,
  });

const inUse = (folder: string): GeopresenceError =>
  new GeopresenceError(
    'data-in-use',
    `Another server uses ${folder}. Stop it, or give this one another "data" folder.`,
  );
