import { type CanonicalAddress, canonicalAddress } from '../../../base/address.js';
import { GeopresenceError, messageOf } from '../../../base/errors.js';
import type { Logger } from '../../options.js';
import { decodeRules, encodeRules } from '../records.js';
import type { StoredRules } from '../store.js';
import type { Recovery } from './link.js';
import { keyOf, REFUSE_IF_LATE, script } from './script.js';
import type { Session } from './session.js';

const BATCH = 200;
const MAX_PARSED_CHARACTERS = 8 * 1024 * 1024;

/** After a deletion `record` and `etag` are empty, and the revision keeps the deleted rules from being put back. */
interface Copy {
  readonly revision: number;
  readonly etag: string;
  readonly record: string;
}

// A key that is not as this release writes it has revision -1.
const COMMON = `
local revision, etag = 0, ''
if redis.call('EXISTS', key) == 1 then
  local fields = redis.pcall('HMGET', key, 'revision', 'etag')
  local isKnown = fields[2] and redis.call('HEXISTS', key, 'record') == 1
  revision, etag = isKnown and tonumber(fields[1]) or -1, fields[2] or ''
end
local function put(nextRevision)
  redis.call('HSET', key, 'revision', nextRevision, 'etag', q.etag, 'record', ARGV[2])
  announce('rules')
  return nextRevision
end
`;

const READ = script(`${COMMON}
return { revision, etag, revision > q.known and redis.call('HGET', key, 'record') }`);

// Revisions follow the time, so that rules written after a loss outrank the copy of a node that comes back late.
const REPLACE = script(`${REFUSE_IF_LATE} ${COMMON}
return revision >= 0 and etag == q.replaces and put(math.max(redisNow(), revision + 1, q.known + 1))`);

const RESTORE = script(`${COMMON}
return revision >= 0 and revision < q.revision and put(q.revision)`);

/** Rules in Redis. Each node has a copy of all, since rules that Redis has lost must never read as none. */
export class Rules {
  readonly #logger: Logger;
  readonly #copies = new Map<CanonicalAddress, Copy>();
  /** Least recently used first. */
  readonly #parsed = new Map<CanonicalAddress, StoredRules>();
  #parsedCharacters = 0;
  readonly #reported = new Set<CanonicalAddress>();

  constructor(logger: Logger) {
    this.#logger = logger;
  }

  async load(session: Session, presentity: CanonicalAddress): Promise<StoredRules | undefined> {
    const isReadable = await this.fetch(session, presentity);
    if (!isReadable) throw this.#unreadable(presentity, 'The key is not as this release writes it.');
    const copy = this.#copies.get(presentity);
    if (!copy?.record) return undefined;
    const parsed = this.#parsed.get(presentity);
    try {
      return this.#cache(presentity, parsed?.etag === copy.etag ? parsed : decodeRules(copy.record).rules);
    } catch (error) {
      throw this.#unreadable(presentity, messageOf(error));
    }
  }

  /** Brings the copy up to date, or Redis if that is behind. False if the key cannot be read. */
  async fetch(session: Session, presentity: CanonicalAddress): Promise<boolean> {
    const known = this.#copies.get(presentity)?.revision ?? 0;
    const reply = await session.run<[number, string, string | null]>(READ, keyOf(presentity, 'rules'), { known });
    const [revision, etag, record] = reply;
    if (revision < 0) return false;
    if (record !== null) this.#remember(presentity, { revision, etag, record });
    if (revision >= known) return true;
    if (await this.#restore(session, presentity)) this.#reportLoss(1);
    return this.fetch(session, presentity);
  }

  async replace(
    session: Session,
    presentity: CanonicalAddress,
    replaces: string,
    next?: StoredRules,
  ): Promise<boolean> {
    const [etag, record] = next ? [next.etag, encodeRules(presentity, next)] : ['', ''];
    const query = { presentity, replaces, etag, known: this.#copies.get(presentity)?.revision ?? 0 };
    const revision = await session.run<number | null>(REPLACE, keyOf(presentity, 'rules'), query, [record]);
    if (revision === null) return false;
    this.#remember(presentity, { revision, etag, record });
    if (next) this.#cache(presentity, next);
    return true;
  }

  /** Puts back all that Redis has lost. */
  async recover(recovery: Recovery): Promise<void> {
    const presentities = [...this.#copies.keys()];
    let lost = 0;
    for (let start = 0; start < presentities.length; start += BATCH) {
      await recovery.hold();
      const batch = presentities.slice(start, start + BATCH).map((each) => this.#restore(recovery.session, each));
      lost += (await Promise.all(batch)).filter(Boolean).length;
    }
    if (lost > 0) this.#reportLoss(lost);
  }

  async fetchAll(session: Session): Promise<void> {
    for (const primary of session.primaries) {
      let cursor = '0';
      do {
        const [next, keys] = await session.guard(primary.scan(cursor, 'MATCH', keyOf('*', 'rules'), 'COUNT', 1000));
        await Promise.all(
          keys.map((key) =>
            this.fetch(session, canonicalAddress(key.slice(key.indexOf('{') + 1, key.lastIndexOf('}')))),
          ),
        );
        cursor = next;
      } while (cursor !== '0');
    }
  }

  async #restore(session: Session, presentity: CanonicalAddress): Promise<boolean> {
    const { record, ...copy } = this.#copies.get(presentity)!;
    return Boolean(await session.run(RESTORE, keyOf(presentity, 'rules'), { presentity, ...copy }, [record]));
  }

  #remember(presentity: CanonicalAddress, copy: Copy): void {
    if (copy.revision > (this.#copies.get(presentity)?.revision ?? 0)) this.#copies.set(presentity, copy);
  }

  #cache(presentity: CanonicalAddress, rules: StoredRules): StoredRules {
    this.#evict(presentity);
    this.#parsed.set(presentity, rules);
    this.#parsedCharacters += rules.document.length;
    while (this.#parsedCharacters > MAX_PARSED_CHARACTERS) this.#evict(this.#parsed.keys().next().value!);
    this.#reported.delete(presentity);
    return rules;
  }

  #evict(presentity: CanonicalAddress): void {
    this.#parsedCharacters -= this.#parsed.get(presentity)?.document.length ?? 0;
    this.#parsed.delete(presentity);
  }

  #reportLoss(documents: number): void {
    const message = 'Redis had lost access rules, and this node has put back its copies. Make that Redis persist.';
    this.#logger.error({ code: 'rules-lost', documents }, message);
  }

  #unreadable(presentity: CanonicalAddress, cause: string): GeopresenceError {
    const error = new GeopresenceError(
      'stored-rules-unreadable',
      `Cannot read ${keyOf(presentity, 'rules')}. ${cause}`,
    );
    if (!this.#reported.has(presentity)) this.#logger.error({ code: error.code, presentity }, error.message);
    this.#reported.add(presentity);
    return error;
  }
}
