import { existsSync } from 'node:fs';
import { access, constants, mkdir } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import type { CanonicalAddress } from '../../base/address.js';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import type { Logger } from '../options.js';
import type { Settings } from '../settings.js';
import { isLocked, lockFolder, type Unlock } from './folder-lock.js';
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
    const unlock = isPutOff ? undefined : await claimIfWritable(folder, logger);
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
    let unlock: Unlock | undefined;
    try {
      unlock = await claim(this.#path, this.#logger);
      // Another server may have stored rules that this one never read.
      if (!isDeepStrictEqual(etagsOf(new RuleFiles(this.#path)), etagsOf(this))) throw inUse(this.#path);
      return unlock;
    } catch (error) {
      await unlock?.();
      this.#claim = undefined;
      throw error;
    }
  }
}

const etagsOf = ({ rules }: RuleFiles): Map<CanonicalAddress, string> =>
  new Map(Array.from(rules, ([presentity, { etag }]) => [presentity, etag]));

/** A server that cannot write still serves the rules that it can read, unless another is changing them. */
async function claimIfWritable(folder: string, logger: Logger): Promise<Unlock | undefined> {
  try {
    return await claim(folder, logger);
  } catch (error) {
    if (!(error instanceof GeopresenceError) || error.code !== 'file-unwritable') throw error;
    if (await isLocked(folder).catch(() => false)) throw inUse(folder);
    logger.error({ folder, code: error.code }, `${error.message} Until then, changes of rules get 503.`);
    return undefined;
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
    `Another server uses ${folder}. Stop it, or give this one another folder, with --data or "data".`,
  );
