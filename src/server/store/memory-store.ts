import type { CanonicalAddress } from '../../base/address.js';
import { Alarm, type Sleeper, type TimerQueue } from '../../base/timer-queue.js';
import { Turns } from '../turns.js';
import { withAdded, withReplaced } from './edits.js';
import { nextExpiry, type Publication, surviving } from './publication.js';
import { newGridKey } from './records.js';
import type { RuleFiles } from './rule-files.js';
import type { PresentityState, Store, StoredRules, StoreListener, WatcherRecord } from './store.js';

/** One presentity's publications, erased as they run out. */
class Shelf implements Sleeper {
  publications: readonly Publication[] = [];
  readonly #alarm: Alarm;
  readonly #onEmpty: () => void;

  constructor(timers: TimerQueue, onEmpty: () => void) {
    this.#alarm = new Alarm(timers, this);
    this.#onEmpty = onEmpty;
  }

  hold(publications: readonly Publication[]): void {
    this.publications = publications;
    if (publications.length > 0) return this.#alarm.noLaterThan(nextExpiry(publications));
    this.#alarm.cancel();
    this.#onEmpty();
  }

  wake(now: number): void {
    if (this.publications.length > 0) this.hold(surviving(this.publications, now));
  }
}

/** The store of a single node. Locations stay in memory; rules also go to `files`, if given. */
export class MemoryStore implements Store {
  readonly available = true;
  readonly gridKey: string;
  readonly #timers: TimerQueue;
  readonly #files: RuleFiles | undefined;
  readonly #shelves = new Map<CanonicalAddress, Shelf>();
  readonly #rules: Map<CanonicalAddress, StoredRules>;
  readonly #watchers = new Map<CanonicalAddress, Map<string, WatcherRecord>>();
  readonly #ruleWrites = new Turns();
  #listener: StoreListener | undefined;

  constructor(timers: TimerQueue, files?: RuleFiles) {
    this.#timers = timers;
    this.#files = files;
    this.#rules = files?.rules ?? new Map();
    this.gridKey = files?.gridKey ?? newGridKey();
  }

  listen(listener: StoreListener): void {
    this.#listener = listener;
  }

  // Nothing else writes here and nothing is lost, so there is nothing to follow or doubt.
  onLoss(): void {}
  follow(): void {}
  vouchesFor(): boolean {
    return true;
  }

  async load(presentity: CanonicalAddress): Promise<PresentityState> {
    return { publications: this.#publications(presentity), rules: this.#rules.get(presentity) };
  }

  async add(presentity: CanonicalAddress, publication: Publication, limit: number): Promise<boolean> {
    return this.#hold(presentity, withAdded(this.#publications(presentity), publication, limit));
  }

  async replace(presentity: CanonicalAddress, etag: string, next: Publication | undefined): Promise<boolean> {
    return this.#hold(presentity, withReplaced(this.#publications(presentity), etag, next));
  }

  replaceRules(
    presentity: CanonicalAddress,
    etag: string | undefined,
    next: StoredRules | undefined,
  ): Promise<boolean> {
    return this.#ruleWrites.take(presentity, async () => {
      if (this.#rules.get(presentity)?.etag !== etag) return false;
      await this.#files?.write(presentity, next);
      if (next) this.#rules.set(presentity, next);
      else this.#rules.delete(presentity);
      this.#listener?.stateChanged(presentity);
      this.#listener?.watchersChanged(presentity);
      return true;
    });
  }

  putWatcher(presentity: CanonicalAddress, record: WatcherRecord): void {
    const records = this.#watchers.get(presentity) ?? new Map<string, WatcherRecord>();
    this.#watchers.set(presentity, records.set(record.id, record));
    this.#listener?.watchersChanged(presentity);
  }

  removeWatcher(presentity: CanonicalAddress, id: string): void {
    const records = this.#watchers.get(presentity);
    if (!records?.delete(id)) return;
    if (records.size === 0) this.#watchers.delete(presentity);
    this.#listener?.watchersChanged(presentity);
  }

  async watchers(presentity: CanonicalAddress): Promise<readonly WatcherRecord[]> {
    const now = this.#timers.clock.now();
    return [...(this.#watchers.get(presentity)?.values() ?? [])].filter(({ expires }) => expires > now);
  }

  async close(): Promise<void> {
    await this.#ruleWrites.idle();
    this.#shelves.clear();
  }

  #publications(presentity: CanonicalAddress): readonly Publication[] {
    const shelf = this.#shelves.get(presentity);
    return shelf ? surviving(shelf.publications, this.#timers.clock.now()) : [];
  }

  #hold(presentity: CanonicalAddress, publications: readonly Publication[] | undefined): boolean {
    if (!publications) return false;
    let shelf = this.#shelves.get(presentity);
    if (!shelf)
      this.#shelves.set(presentity, (shelf = new Shelf(this.#timers, () => this.#shelves.delete(presentity))));
    shelf.hold(publications);
    this.#listener?.stateChanged(presentity, { publications, rules: this.#rules.get(presentity) });
    return true;
  }
}
