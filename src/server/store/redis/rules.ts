import { setTimeout as pause } from 'node:timers/promises';
import { type CanonicalAddress, canonicalAddress } from '../../../base/address.js';
import { GeopresenceError, messageOf } from '../../../base/errors.js';
import type { Logger } from '../../options.js';
import { decodeGridKey, decodeRules, encodeGridKey, encodeRules, mergeRules, newGridKey } from '../records.js';
import type { StoredRules } from '../store.js';
import { EVEN_IF_FULL, inBatches, keyOf, script, writeScript } from './script.js';
import type { Session } from './session.js';

/** After a loss, no node begins to serve until none has put rules back for this long. */
const SETTLE_MS = 600;
const GRID_KEY = 'geopresence:grid-key';
/** The generation in which a node last found the rules complete. */
const GENERATION_KEY = 'geopresence:rules:generation';

/** After a deletion `record` and `etag` are empty, and the revision keeps the deleted rules from being put back. */
interface Copy {
  readonly revision: number;
  readonly etag: string;
  readonly record: string;
}

// A key that is not as this release writes it has revision -1.
const STORED = `
local fields = redis.pcall('HMGET', KEYS[1], 'revision', 'etag', 'record')
local revision = redis.call('EXISTS', KEYS[1]) == 0 and 0 or fields[2] and fields[3] and tonumber(fields[1]) or -1`;

const READ = script(`${STORED}
return { revision, fields[2] or '', revision > tonumber(ARGV[1]) and fields[3] or '' }`);

const WRITE = writeScript(`${STORED}
if revision ~= tonumber(ARGV[4]) then return false end
${EVEN_IF_FULL}
redis.call('HSET', KEYS[1], 'revision', ARGV[5], 'etag', ARGV[6], 'record', ARGV[7])
return announce(ARGV[5] .. ' ' .. ARGV[6] .. '\\n' .. ARGV[7])`);

const GET = script(`return redis.call('GET', KEYS[1])`);
const DELETE = script(`redis.call('DEL', KEYS[1])`);
const SET = script(`${EVEN_IF_FULL} redis.call('SET', KEYS[1], ARGV[1])`);
const SET_IF_MISSING = script(`
local earlier = redis.call('GET', KEYS[1])
if not earlier then ${EVEN_IF_FULL} redis.call('SET', KEYS[1], ARGV[1]) end
return earlier`);

async function read({ clients }: Session, key: string, known = 0): Promise<Copy> {
  const [revision, etag, record] = await clients.run<[number, string, string]>(READ, [key], [known]);
  return { revision, etag, record };
}

/** Rules in Redis. Each node has a copy of all, since rules that Redis has lost must never read as none. */
export class Rules {
  gridKey = '';
  readonly #logger: Logger;
  readonly #changed: (presentity: CanonicalAddress) => void;
  readonly #copies = new Map<CanonicalAddress, Copy>();
  /** Keys under other spellings of their owner, which release 3cef46e wrote. */
  readonly #respelt = new Map<CanonicalAddress, Set<string>>();
  /** With the cause. */
  readonly #unreadable = new Map<CanonicalAddress, string>();
  readonly #reported = new Set<string>();
  #restoredAt = 0;
  #reportedAt = -Infinity;

  constructor(logger: Logger, changed: (presentity: CanonicalAddress) => void) {
    this.#logger = logger;
    this.#changed = changed;
  }

  isReadable(presentity: CanonicalAddress): boolean {
    return !this.#unreadable.has(presentity);
  }

  /** `parsed` is given back if it is still the latest. */
  get(presentity: CanonicalAddress, parsed: StoredRules | undefined): StoredRules | undefined {
    const copy = this.#copies.get(presentity);
    try {
      if (this.isReadable(presentity)) {
        return copy?.record ? (parsed?.etag === copy.etag ? parsed : decodeRules(copy.record).rules) : undefined;
      }
    } catch (error) {
      // Without the copy, it is read again at each use, and so a repair is noticed.
      this.#copies.delete(presentity);
      this.#distrust(presentity, messageOf(error));
    }
    throw new GeopresenceError('stored-rules-unreadable', this.#unreadable.get(presentity)!);
  }

  async replace(session: Session, presentity: CanonicalAddress, etag: string, next?: StoredRules): Promise<boolean> {
    await this.reconcile(session, presentity);
    const copy = this.#copies.get(presentity);
    if (!this.isReadable(presentity) || (copy?.etag ?? '') !== etag) return false;
    return this.#supersede(session, presentity, copy?.revision ?? 0, next);
  }

  heard(presentity: CanonicalAddress, body: string, isRestored: boolean): void {
    const [, revision, etag = '', record = ''] = /^(\d+) (.*)\n([^]*)/.exec(body)!;
    if (isRestored) this.#restoredAt = performance.now();
    this.#remember(presentity, { revision: Number(revision), etag, record });
  }

  /** Brings Redis and this node into agreement, and gives the other nodes the time to do the same. */
  async prepare(session: Session, redis: string): Promise<void> {
    const { clients, generation } = session;
    const isUsed = await clients.run<string | null>(GET, [GRID_KEY]);
    const earlier = await clients.run<string | null>(GET, [GENERATION_KEY]);
    // A snapshot names no generation if it was taken after a flush, or under release 3cef46e.
    if ((earlier ?? isUsed) && earlier !== generation) {
      const message =
        'The Redis for rules has restarted, failed over or been flushed, or an earlier release last used it. Running nodes put back what it lacks; a change that none of them heard is lost unless Redis kept it.';
      this.#logger.warn({ code: 'rules-store-changed', redis }, message);
    }
    await this.audit(session);
    if (earlier !== generation || session.losses) {
      // Bounded, as a Redis that keeps evicting is never left in peace.
      const end = (this.#restoredAt = performance.now()) + 20 * SETTLE_MS;
      while (performance.now() < Math.min(end, this.#restoredAt + SETTLE_MS)) await pause(50);
    }
    if (!this.gridKey && (await this.#agreeOnGridKey(session))) {
      const message = 'This Redis has never held access rules. Unless this is the first start, they have been lost.';
      this.#logger.warn({ code: 'rules-store-empty', redis }, message);
    }
    await clients.run(SET, [GENERATION_KEY], [generation]);
  }

  /** Puts back all that Redis has lost, and reads all that this node lacks. */
  async audit(session: Session): Promise<void> {
    if (this.gridKey) await this.#agreeOnGridKey(session);
    const owners = new Set(this.#copies.keys());
    for (const primary of session.clients.primaries) {
      let cursor = '0';
      do {
        const scan = primary.scan(cursor, 'MATCH', keyOf('*', 'rules'), 'COUNT', 1000);
        const [next, keys] = await session.clients.guard(scan);
        for (const key of keys) {
          const owner = canonicalAddress(key.slice(key.indexOf('{') + 1, key.lastIndexOf('}')));
          owners.add(owner);
          if (key !== keyOf(owner, 'rules')) this.#respelt.set(owner, new Set(this.#respelt.get(owner)).add(key));
        }
        cursor = next;
      } while (cursor !== '0');
    }
    await inBatches(owners, (owner) => this.reconcile(session, owner));
  }

  /** Leaves the later of Redis's rules and this node's copy in both, with those of other spellings merged in. */
  async reconcile(session: Session, presentity: CanonicalAddress): Promise<void> {
    for (;;) {
      const copy = this.#copies.get(presentity);
      const stored = await read(session, keyOf(presentity, 'rules'), copy?.revision);
      if (stored.revision < 0) return this.#distrust(presentity, 'The key is not as this release writes it.');
      if (copy && copy.revision > stored.revision) {
        if (await this.#write(session, 'restored', presentity, stored.revision, copy)) this.#reportLoss(presentity);
        continue;
      }
      this.#remember(presentity, stored);
      if (!this.#respelt.has(presentity)) return void this.#unreadable.delete(presentity);
      if (await this.#merge(session, presentity)) return;
    }
  }

  /**
   * False if it must be tried again. The old keys are read after the owner's own and deleted before any node serves, so
   * they are never merged into rules that the owner has edited since.
   */
  async #merge(session: Session, presentity: CanonicalAddress): Promise<boolean> {
    const own = this.#copies.get(presentity);
    const keys = [...(this.#respelt.get(presentity) ?? [])];
    const others = await Promise.all(keys.map((key) => read(session, key)));
    let spellings: StoredRules[];
    try {
      if (others.some(({ revision }) => revision < 0)) throw new Error('It is not as this release writes it.');
      spellings = [own, ...others].flatMap((copy) => (copy?.record ? [decodeRules(copy.record).rules] : []));
    } catch (error) {
      this.#distrust(presentity, `It is also stored as ${keys.join(' and ')}. ${messageOf(error)}`);
      return true;
    }
    if (others.some(({ record }) => record)) {
      const merged = mergeRules(spellings as [StoredRules, ...StoredRules[]]);
      if (!(await this.#supersede(session, presentity, own?.revision ?? 0, merged))) return false;
      this.#logger.info({ presentity }, 'rules moved to the canonical address');
    }
    await Promise.all(keys.map((key) => session.clients.run(DELETE, [key])));
    this.#respelt.delete(presentity);
    this.#unreadable.delete(presentity);
    return true;
  }

  #supersede(session: Session, presentity: CanonicalAddress, from: number, next?: StoredRules): Promise<boolean> {
    // Revisions follow the time, so that rules written after a loss outrank the copy of a node that comes back late.
    const revision = Math.max(session.redisTime, from + 1);
    const copy = { revision, etag: next?.etag ?? '', record: next ? encodeRules(presentity, next) : '' };
    return this.#write(session, 'rules', presentity, from, copy);
  }

  async #write(
    session: Session,
    kind: 'rules' | 'restored',
    presentity: CanonicalAddress,
    from: number,
    copy: Copy,
  ): Promise<boolean> {
    const news = { kind, presentity, needsReceipts: kind === 'rules' };
    const values = [from, copy.revision, copy.etag, copy.record];
    const isDone = await session.write(news, WRITE, [keyOf(presentity, 'rules')], values);
    if (isDone) this.#remember(presentity, copy);
    return isDone;
  }

  /** Tells whether Redis had none. */
  async #agreeOnGridKey({ clients }: Session): Promise<boolean> {
    const offer = encodeGridKey(this.gridKey || newGridKey());
    const earlier = await clients.run<string | null>(SET_IF_MISSING, [GRID_KEY], [offer]);
    this.gridKey = decodeGridKey(earlier ?? offer);
    return !earlier;
  }

  #remember(presentity: CanonicalAddress, copy: Copy): void {
    if (copy.revision <= (this.#copies.get(presentity)?.revision ?? 0)) return;
    this.#copies.set(presentity, copy);
    this.#changed(presentity);
  }

  #reportLoss(presentity: CanonicalAddress): void {
    const message = 'Redis had lost access rules, and this node has put back its copies. Make that Redis persist.';
    // One line for each loss, however many documents it took.
    if (performance.now() - this.#reportedAt > SETTLE_MS)
      this.#logger.error({ code: 'rules-lost', presentity }, message);
    this.#reportedAt = performance.now();
  }

  #distrust(presentity: CanonicalAddress, cause: string): void {
    const message = `Cannot read ${keyOf(presentity, 'rules')}. ${cause}`;
    if (!this.#reported.has(message)) this.#logger.error({ code: 'stored-rules-unreadable', presentity }, message);
    this.#reported.add(message);
    this.#unreadable.set(presentity, message);
  }
}
