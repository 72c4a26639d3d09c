import type { CanonicalAddress } from '../../../base/address.js';
import type { Clock } from '../../../base/clock.js';
import type { WatcherRecord } from '../store.js';
import type { Link } from './link.js';
import { keyOf, script, writeScript } from './script.js';
import type { Session } from './session.js';

const FORMAT_VERSION = 1;

interface Stored {
  readonly version: number;
  /** The session that holds the subscription. A watcher who is only waiting has none, and outlasts the node. */
  readonly session?: string;
  readonly record: WatcherRecord;
}

const PUT = writeScript(`
redis.call('HSET', KEYS[1], ARGV[4], ARGV[5])
if redis.call('PTTL', KEYS[1]) < tonumber(ARGV[6]) then redis.call('PEXPIRE', KEYS[1], ARGV[6]) end
return announce('')`);

const REMOVE = writeScript(`return redis.call('HDEL', KEYS[1], ARGV[4]) == 1 and announce('')`);

const LIST = script(`return redis.call('HVALS', KEYS[1])`);

// Unless it has been written anew since it was read.
const PRUNE = script(
  `if redis.call('HGET', KEYS[1], ARGV[1]) == ARGV[2] then redis.call('HDEL', KEYS[1], ARGV[1]) end`,
);

/** The watcher records of all nodes. Those of a node go with its session, since it reports them anew in the next. */
export class Watchers {
  readonly #link: Link;
  readonly #clock: Clock;
  readonly #changed: (presentity: CanonicalAddress) => void;
  /** For each session, the presentities whose lists have shown a record of it. */
  readonly #shown = new Map<string, Set<CanonicalAddress>>();

  constructor(link: Link, clock: Clock, changed: (presentity: CanonicalAddress) => void) {
    this.#link = link;
    this.#clock = clock;
    this.#changed = changed;
  }

  async put(presentity: CanonicalAddress, record: WatcherRecord): Promise<void> {
    const { session } = this.#link;
    const owner = record.status === 'waiting' ? undefined : session.id;
    const stored: Stored = { version: FORMAT_VERSION, session: owner, record };
    const values = [record.id, JSON.stringify(stored), Math.max(1, Math.ceil(record.expires - this.#clock.now()))];
    await session.write({ kind: 'watchers', presentity }, PUT, [keyOf(presentity, 'watchers')], values);
    this.#changed(presentity);
  }

  async remove(presentity: CanonicalAddress, id: string): Promise<void> {
    await this.#link.session.write({ kind: 'watchers', presentity }, REMOVE, [keyOf(presentity, 'watchers')], [id]);
    this.#changed(presentity);
  }

  async list(presentity: CanonicalAddress): Promise<WatcherRecord[]> {
    const { session } = this.#link;
    const key = keyOf(presentity, 'watchers');
    const all = (await session.clients.run<string[]>(LIST, [key]))
      .map((text) => ({ ...(JSON.parse(text) as Stored), text }))
      .filter(({ version }) => version === FORMAT_VERSION);
    const isOrphan = (stored: Stored): boolean => stored.session !== undefined && !session.isAlive(stored.session);
    // Its node may have only just joined.
    if (all.some(isOrphan)) await session.beat();

    const records: WatcherRecord[] = [];
    const pruning: Promise<void>[] = [];
    for (const stored of all) {
      const { record, text, session: owner } = stored;
      if (isOrphan(stored) || record.expires <= this.#clock.now()) {
        pruning.push(session.clients.run(PRUNE, [key], [record.id, text]));
      } else {
        records.push(record);
        if (owner) this.#shown.set(owner, (this.#shown.get(owner) ?? new Set<CanonicalAddress>()).add(presentity));
      }
    }
    await Promise.all(pruning);
    // A hash has no order, and a list that only moves about would be sent as news.
    return records.sort((a, b) => (a.id < b.id ? -1 : 1));
  }

  /** A node that is killed announces nothing. */
  noticeDepartures(session: Session): void {
    for (const [id, presentities] of this.#shown) {
      if (session.isAlive(id)) continue;
      this.#shown.delete(id);
      for (const presentity of presentities) this.#changed(presentity);
    }
  }
}
