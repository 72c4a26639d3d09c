import type { CanonicalAddress } from '../../../base/address.js';
import { randomToken } from '../../../base/bytes.js';
import { Alarm, type Sleeper, type TimerQueue } from '../../../base/timer-queue.js';
import { Turns } from '../../turns.js';
import { withAdded, withReplaced } from '../edits.js';
import { nextExpiry, type Publication, surviving } from '../publication.js';
import type { StoredRules } from '../store.js';
import type { Link } from './link.js';
import { inBatches } from './script.js';
import type { Session } from './session.js';
import { announcedSnapshot, type Edit, NOTHING, readSnapshot, type Snapshot, writeSnapshot } from './snapshot.js';

/** How long a presentity is kept that nobody here watches or publishes for. */
const LINGER_MS = 5000;

/** This node's copy of one presentity's publications. It is never written back: what Redis has lost is gone. */
export class Shelf implements Sleeper {
  snapshot = NOTHING;
  /** The session that has kept the copy up to date. */
  session: Session | undefined;
  /** How many announcements have been heard and not yet applied. */
  unapplied = 0;
  /** How many tasks have or await their turn. */
  tasks = 0;
  isFollowed = false;
  /** Kept here so that they are parsed once, and only for presentities in use. */
  rules: StoredRules | undefined;
  readonly alarm: Alarm;
  readonly presentity: CanonicalAddress;
  readonly wake: Sleeper['wake'];

  constructor(presentity: CanonicalAddress, timers: TimerQueue, wake: (shelf: Shelf, now: number) => void) {
    this.presentity = presentity;
    this.alarm = new Alarm(timers, this);
    this.wake = (now) => wake(this, now);
  }
}

export interface PublicationsOwner {
  /** The copy has changed, or has turned out to be in doubt. */
  changed(shelf: Shelf): void;
  lost(presentity: CanonicalAddress): void;
}

/** Publications in Redis, and copies of those in use here. Reads, writes and news of one presentity take turns. */
export class Publications {
  readonly #node = randomToken(6);
  readonly #shelves = new Map<CanonicalAddress, Shelf>();
  readonly #turns = new Turns();
  readonly #link: Link;
  readonly #timers: TimerQueue;
  readonly #owner: PublicationsOwner;

  constructor(link: Link, timers: TimerQueue, owner: PublicationsOwner) {
    this.#link = link;
    this.#timers = timers;
    this.#owner = owner;
  }

  /** The copy, if nothing is known to be newer. */
  current(presentity: CanonicalAddress): Shelf | undefined {
    const shelf = this.#shelves.get(presentity);
    return shelf?.session && !shelf.session.clients.cause && shelf.unapplied === 0 ? shelf : undefined;
  }

  follow(presentity: CanonicalAddress, isFollowed: boolean): void {
    const shelf = this.#shelf(presentity);
    shelf.isFollowed = isFollowed;
    if (!isFollowed) shelf.alarm.noLaterThan(this.#now() + LINGER_MS);
  }

  /** With `etag`, see `Store.load`. */
  load(presentity: CanonicalAddress, etag?: string): Shelf | Promise<Shelf> {
    const has = (all: readonly Publication[]): boolean => etag === undefined || all.some((each) => each.etag === etag);
    const shelf = this.current(presentity);
    if (shelf && has(this.#live(shelf))) return shelf;
    return this.#edit(presentity, (live) => (has(live) ? 'keep' : 'missing')).then(() => this.#shelf(presentity));
  }

  add(presentity: CanonicalAddress, next: Publication, limit: number): Promise<boolean> {
    return this.#edit(presentity, (live) => {
      const publications = withAdded(live, next, limit);
      return publications ? { publications, next } : 'full';
    });
  }

  replace(presentity: CanonicalAddress, etag: string, next: Publication | undefined): Promise<boolean> {
    return this.#edit(presentity, (live, { entries }) => {
      // An update can be applied and still be answered 503. Its publisher then withdraws by the entity tag before.
      const previous = next ? etag : (entries.find((entry) => entry.previous === etag)?.etag ?? etag);
      const publications = withReplaced(live, previous, next);
      return publications ? { publications, next, previous } : 'missing';
    });
  }

  heard(presentity: CanonicalAddress, body: Buffer): void {
    const shelf = this.#shelves.get(presentity);
    if (!shelf) return;
    if (shelf.tasks === 0 && this.#apply(shelf, body)) return this.#owner.changed(shelf);
    shelf.unapplied++;
    void this.#take(shelf, async () => {
      try {
        if (!this.#apply(shelf, body)) await this.#read(shelf);
      } catch {
        shelf.session = undefined;
      }
      shelf.unapplied--;
      this.#owner.changed(shelf);
    });
  }

  /** Reads every copy again. Fails, after trying all, if one could not be read. */
  async audit(): Promise<void> {
    let failure: unknown;
    await inBatches(this.#shelves.values(), (shelf) =>
      this.#take(shelf, async () => {
        if (shelf.snapshot.publications.length === 0) return;
        await this.#read(shelf).catch((error: unknown) => (failure = error));
        this.#owner.changed(shelf);
      }),
    );
    if (failure) throw failure;
  }

  close(): void {
    for (const { alarm } of this.#shelves.values()) alarm.cancel();
    this.#shelves.clear();
  }

  /** Writes what `plan` makes of the publications, on a copy that Redis confirms. Tells whether there was such a plan. */
  #edit(
    presentity: CanonicalAddress,
    plan: (live: readonly Publication[], snapshot: Snapshot) => Edit | 'keep' | 'full' | 'missing',
  ): Promise<boolean> {
    const shelf = this.#shelf(presentity);
    return this.#take(shelf, async () => {
      let isChanged = false;
      try {
        for (let isFresh = shelf.session !== this.#link.session; ; isFresh = true) {
          if (isFresh) await this.#read(shelf).finally(() => (isChanged = true));
          const live = this.#live(shelf);
          const edit = plan(live, shelf.snapshot);
          if (edit === 'keep' || (edit === 'full' && isFresh)) return false;
          if (typeof edit === 'string' && !isFresh) continue;
          // A publisher who is told 412 takes its publication for gone. Another node may still show it, if it was evicted
          // or has run out by this node's clock only, so all are told what is left.
          const { session } = this.#link;
          const change = typeof edit === 'string' ? { publications: live } : edit;
          const writer = { node: this.#node, now: this.#now() };
          const snapshot = await writeSnapshot(session, presentity, shelf.snapshot, change, writer);
          if (!snapshot) continue;
          this.#hold(shelf, snapshot);
          isChanged = true;
          return edit !== 'missing';
        }
      } finally {
        if (isChanged) this.#owner.changed(shelf);
      }
    });
  }

  #apply(shelf: Shelf, body: Buffer): boolean {
    const { session } = shelf;
    const snapshot = session && !session.clients.cause && announcedSnapshot(shelf.snapshot, body, session.generation);
    if (snapshot) this.#hold(shelf, snapshot);
    return Boolean(snapshot);
  }

  async #read(shelf: Shelf): Promise<void> {
    let snapshot: Snapshot;
    try {
      const { session } = this.#link;
      snapshot = await readSnapshot(session, shelf.presentity, this.#now());
      shelf.session = session;
    } catch (error) {
      shelf.session = undefined;
      throw error;
    }
    const [earlier, held] = [shelf.snapshot, this.#live(shelf)];
    this.#hold(shelf, snapshot);
    const isLost = ({ etag, content }: Publication): boolean => {
      const { id, node } = earlier.entries.find((entry) => entry.etag === etag)!;
      const successor = snapshot.entries.find((entry) => entry.id === id)?.etag;
      const found = snapshot.publications.find((each) => each.etag === successor);
      const isShort = found?.etag === etag && locationsIn(found.content) < locationsIn(content);
      return node === this.#node && (!found || isShort);
    };
    if (held.some(isLost)) this.#owner.lost(shelf.presentity);
  }

  #hold(shelf: Shelf, snapshot: Snapshot): void {
    shelf.snapshot = snapshot;
    const idleAt = this.#isNeeded(shelf) ? Infinity : this.#now() + LINGER_MS;
    shelf.alarm.noLaterThan(Math.min(nextExpiry(snapshot.publications), idleAt));
  }

  /** Erases what has run out, and drops a copy that nobody needs. */
  readonly #wake = (shelf: Shelf, now: number): void => {
    this.#hold(shelf, { ...shelf.snapshot, publications: surviving(shelf.snapshot.publications, now) });
    if (shelf.tasks > 0 || this.#isNeeded(shelf)) return;
    shelf.alarm.cancel();
    if (this.#shelves.get(shelf.presentity) === shelf) this.#shelves.delete(shelf.presentity);
  };

  #isNeeded({ isFollowed, snapshot }: Shelf): boolean {
    return isFollowed || (snapshot.publications.length > 0 && snapshot.entries.some(({ node }) => node === this.#node));
  }

  #shelf(presentity: CanonicalAddress): Shelf {
    let shelf = this.#shelves.get(presentity);
    if (!shelf) {
      this.#shelves.set(presentity, (shelf = new Shelf(presentity, this.#timers, this.#wake)));
      shelf.alarm.noLaterThan(this.#now() + LINGER_MS);
    }
    return shelf;
  }

  async #take<T>(shelf: Shelf, task: () => Promise<T>): Promise<T> {
    shelf.tasks++;
    try {
      return await this.#turns.take(shelf.presentity, task);
    } finally {
      shelf.tasks--;
    }
  }

  #live({ snapshot }: Shelf): readonly Publication[] {
    return surviving(snapshot.publications, this.#now());
  }

  #now(): number {
    return this.#timers.clock.now();
  }
}

const locationsIn = ({ presence }: Publication['content']): number => presence?.locations.length ?? 0;
