import type { CanonicalAddress } from '../../../base/address.js';
import type { Clock } from '../../../base/clock.js';
import type { WatcherRecord } from '../store.js';
import type { Link } from './link.js';
import { keyOf, script } from './script.js';

const FORMAT_VERSION = 1;

interface Stored {
  readonly version: number;
  /** The session that holds the subscription. A watcher who is only waiting has none, and outlasts the node. */
  readonly session?: string;
  readonly record: WatcherRecord;
}

const PUT = script(`
redis.call('HSET', key, q.id, ARGV[2])
keepAtLeast(key, q.ms)
announce('watchers')`);

const REMOVE = script(`if redis.call('HDEL', key, q.id) == 1 then announce('watchers') end`);

const LIST = script(`return redis.call('HVALS', key)`);

// Unless it has been written anew since it was read.
const PRUNE = script(`if redis.call('HGET', key, q.id) == ARGV[2] then redis.call('HDEL', key, q.id) end`);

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
    const query = { presentity, id: record.id, ms: Math.max(1, record.expires - this.#clock.now()) };
    await session.run(PUT, keyOf(presentity, 'watchers'), query, [JSON.stringify(stored)]);
    this.#changed(presentity);
  }

  async remove(presentity: CanonicalAddress, id: string): Promise<void> {
    await this.#link.session.run(REMOVE, keyOf(presentity, 'watchers'), { presentity, id });
    this.#changed(presentity);
  }

  async list(presentity: CanonicalAddress): Promise<WatcherRecord[]> {
    const { session, roster } = this.#link;
    const key = keyOf(presentity, 'watchers');
    const all = (await session.run<string[]>(LIST, key, {}))
      .map((text) => ({ ...(JSON.parse(text) as Stored), text }))
      .filter(({ version }) => version === FORMAT_VERSION);
    const isOrphan = (stored: Stored): boolean => stored.session !== undefined && !roster.sessions.has(stored.session);
    // Its node may have joined since the last look.
    if (all.some(isOrphan)) await roster.renew(session);

    const records: WatcherRecord[] = [];
    const pruning: Promise<void>[] = [];
    for (const stored of all) {
      const { record, text, session: owner } = stored;
      if (isOrphan(stored) || record.expires <= this.#clock.now()) {
        pruning.push(session.run(PRUNE, key, { id: record.id }, [text]));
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
  noticeDepartures(): void {
    for (const [session, presentities] of this.#shown) {
      if (this.#link.roster.sessions.has(session)) continue;
      this.#shown.delete(session);
      for (const presentity of presentities) this.#changed(presentity);
    }
  }
}
