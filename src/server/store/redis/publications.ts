import type { CanonicalAddress } from '../../../base/address.js';
import type { TimerQueue } from '../../../base/timer-queue.js';
import { originOf, type Publication, surviving } from '../publication.js';
import { type Copy, Ledger, type Revision } from './ledger.js';
import type { Recovery } from './link.js';
import { contentOfRest, contentOfWhole, partsOf } from './parts.js';
import { LOAD, RESTORE, WRITE } from './publication-scripts.js';
import { keyOf, type Script } from './script.js';
import type { Session } from './session.js';

const BATCH = 200;

type Entry = Omit<Revision, 'presentity' | 'copy'> & Pick<Copy, 'etag' | 'expires'>;
type Row = [entry: string, kind: 'whole' | 'rest', value: string, ...locations: string[]];
type Written = [id: string, revision: number, order: number, horizon: number, parts: string];

function copyOf({ etag, expires, content }: Publication): Copy {
  return { etag, origin: originOf(content), expires: Math.floor(expires), parts: partsOf(content) };
}

/** Publications in Redis, and this node's means to put back those that it wrote or read. */
export class Publications {
  readonly #ledger: Ledger;
  /** Loads under way, whose answers may come after word of a later change. */
  readonly #readings = new Map<string, { isCurrent: boolean }>();
  readonly #timers: TimerQueue;

  constructor(timers: TimerQueue) {
    this.#timers = timers;
    this.#ledger = new Ledger(timers);
  }

  async load(session: Session, presentity: CanonicalAddress): Promise<readonly Publication[]> {
    const reading = { isCurrent: true };
    this.#readings.set(presentity, reading);
    const rows = await this.#run<Row[]>(session, LOAD, presentity, {}).finally(() => {
      // Of loads that overlap, only the last is told of changes.
      if (this.#readings.get(presentity) === reading) this.#readings.delete(presentity);
      else reading.isCurrent = false;
    });
    const now = this.#timers.clock.now();
    const publications = rows.map(([entry, kind, value, ...locations]) => {
      const { id, revision, order, horizon, etag, expires } = JSON.parse(entry) as Entry;
      const content = kind === 'whole' ? contentOfWhole(value) : contentOfRest(value, locations, now);
      const publication = { etag, expires, content };
      // With a copy here too, it outlasts the loss of both Redis and the node that accepted it.
      const known = this.#ledger.get(id);
      if (reading.isCurrent && !(known?.copy && known.revision === revision)) {
        this.#ledger.record({ presentity, id, revision, order, horizon, copy: copyOf(publication) });
      }
      return publication;
    });
    return surviving(publications, now);
  }

  /** Another node has updated or removed a publication. */
  overtaken(presentity: CanonicalAddress, id: string, revision: number): void {
    this.#ledger.overtake(id, revision);
    const reading = this.#readings.get(presentity);
    if (reading) reading.isCurrent = false;
  }

  close(): void {
    this.#ledger.clear();
  }

  async write(
    session: Session,
    presentity: CanonicalAddress,
    condition: { readonly limit: number } | { readonly replaces: string },
    next: Publication | undefined,
  ): Promise<boolean> {
    const copy = next && copyOf(next);
    const written = await this.#run<Written | null>(session, WRITE, presentity, condition, copy);
    if (!written) return false;
    const [id, revision, order, horizon, names] = written;
    const kept = new Set(names.split(' '));
    const stored = copy && { ...copy, parts: copy.parts.filter(({ name }) => kept.has(name)) };
    this.#ledger.record({ presentity, id, revision, order, horizon, copy: stored });
    return true;
  }

  /** Puts back what may be put back, and drops each copy that Redis then does not have. Gives how many it dropped. */
  async recover(recovery: Recovery): Promise<number> {
    const { session } = recovery;
    const { ids } = this.#ledger;
    let dropped = 0;
    for (let start = 0; start < ids.length; start += BATCH) {
      // Taken before the hold, so that a node that is held up in between writes nothing.
      const { notAfter } = session;
      const mayRestore = await recovery.hold();
      const restore = async (id: string): Promise<void> => {
        const known = this.#ledger.get(id);
        if (!known) return;
        const { presentity, copy, ...revision } = known;
        const query = { ...revision, notAfter };
        if (await this.#run(session, RESTORE, presentity, query, mayRestore ? copy : undefined)) return;
        if (copy) dropped++;
        this.#ledger.record({ ...known, copy: undefined });
      };
      await Promise.all(ids.slice(start, start + BATCH).map(restore));
    }
    return dropped;
  }

  #run<Reply>(
    session: Session,
    script: Script,
    presentity: CanonicalAddress,
    query: object,
    copy?: Copy,
  ): Promise<Reply> {
    const now = this.#timers.clock.now();
    const live = copy?.parts.filter(({ deadline }) => deadline > now) ?? [];
    const parts = live.map(({ name, deadline }) => {
      return { name, ms: Math.max(1, Math.floor(Math.min(deadline, copy!.expires) - now)) };
    });
    const values = live.map(({ value }) => value);
    return session.run(
      script,
      keyOf(presentity, 'publications'),
      { ...query, ...copy, presentity, now, parts },
      values,
    );
  }
}
