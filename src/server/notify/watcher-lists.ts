import { hash } from 'node:crypto';
import type { CanonicalAddress } from '../../base/address.js';
import { same } from '../../base/same.js';
import { Alarm, type Sleeper } from '../../base/timer-queue.js';
import { type Watcher, WATCHER_INFO_TYPE, writeWatcherInfo } from '../../pidf/watcher-info.js';
import { decide } from '../../privacy/access-rules/permission.js';
import type { Context } from '../context.js';
import type { Exchange } from '../exchange.js';
import { refusalFor } from '../refusal.js';
import type { WatcherRecord } from '../store/store.js';
import { payloadOf, toWire } from '../wire.js';
import { type Notification, type Registry, Subscription } from './subscription.js';

const WAITING_MS = 7 * 86_400_000;
const MAX_WAITING = 10_000;
const MAX_LISTED = 500;
/** Which of a person's subscriptions stands for them: above all, the presentity must know who can see it. */
const TELLS_MOST = { active: 0, pending: 1, waiting: 2 };
const HEADERS = { 'content-type': WATCHER_INFO_TYPE };

/** A presentity's subscription to who watches it (RFC 3857). Each NOTIFY has the full state. */
export class WatcherInfoSubscription extends Subscription {
  watchers: readonly Watcher[] | undefined;
  readonly #lists: WatcherLists;
  #sent: readonly Watcher[] | undefined;
  #version = 0;

  constructor(
    exchange: Exchange,
    event: string,
    presentity: CanonicalAddress,
    lists: WatcherLists,
    registry: Registry,
  ) {
    super(exchange, event, presentity, registry);
    this.#lists = lists;
  }

  protected hasNews(): boolean {
    return this.watchers !== this.#sent;
  }

  protected take(): Notification | undefined {
    const { watchers } = this;
    if (!watchers) return undefined;
    this.#sent = watchers;
    const lists = [{ resource: this.watcher, package: 'presence', watchers }];
    const body = writeWatcherInfo({ version: this.#version++, state: 'full', lists });
    return { payload: payloadOf(toWire({ headers: HEADERS, body })), deadline: Infinity };
  }

  protected leave(): void {
    this.#lists.remove(this);
  }
}

interface Readers {
  readonly subscriptions: Set<WatcherInfoSubscription>;
  /** The same array for as long as the list is the same. */
  watchers?: readonly Watcher[];
  stale: boolean;
  loading: boolean;
}

/** Who watches whom, as the store has it from all nodes. */
export class WatcherLists implements Sleeper {
  readonly #context: Context;
  readonly #readers = new Map<CanonicalAddress, Readers>();
  /** Watchers who left undecided, oldest first. */
  readonly #waiting = new Map<string, { presentity: CanonicalAddress; expires: number }>();
  readonly #alarm: Alarm;

  constructor(context: Context) {
    this.#context = context;
    this.#alarm = new Alarm(context.timers, this);
  }

  add(subscription: WatcherInfoSubscription): void {
    const readers: Readers = this.#readers.get(subscription.watcher) ?? {
      subscriptions: new Set(),
      stale: false,
      loading: false,
    };
    this.#readers.set(subscription.watcher, readers);
    readers.subscriptions.add(subscription);
    this.changed(subscription.watcher);
  }

  remove(subscription: WatcherInfoSubscription): void {
    const subscriptions = this.#readers.get(subscription.watcher)?.subscriptions;
    if (subscriptions?.delete(subscription) && subscriptions.size === 0) this.#readers.delete(subscription.watcher);
  }

  /**
   * Lists a watcher who left before being approved as `waiting`, so that the presentity can still learn that they asked
   * (RFC 3857 §4.7.1).
   */
  leftWaiting(presentity: CanonicalAddress, uri: CanonicalAddress): void {
    const { store, settings } = this.#context;
    const id = hash('sha256', `${presentity} ${uri}`).slice(0, 32);
    const now = settings.clock.now();
    const expires = now + WAITING_MS;
    this.#waiting.delete(id);
    this.#waiting.set(id, { presentity, expires });
    store.putWatcher(presentity, { id, uri, status: 'waiting', event: 'timeout', expires });
    this.wake(now);
  }

  wake(now: number): void {
    for (const [id, { presentity, expires }] of this.#waiting) {
      if (expires > now && this.#waiting.size <= MAX_WAITING) return this.#alarm.noLaterThan(expires);
      this.#waiting.delete(id);
      this.#context.store.removeWatcher(presentity, id);
    }
  }

  changed(presentity: CanonicalAddress): void {
    const readers = this.#readers.get(presentity);
    if (!readers) return;
    readers.stale = true;
    if (!readers.loading) void this.#load(presentity, readers);
  }

  allChanged(): void {
    for (const presentity of this.#readers.keys()) this.changed(presentity);
  }

  async #load(presentity: CanonicalAddress, readers: Readers): Promise<void> {
    readers.loading = true;
    try {
      while (readers.stale) {
        // A burst of subscriptions, as after a restart, makes one list.
        await new Promise(setImmediate);
        readers.stale = false;
        const watchers = await this.#list(presentity);
        if (!same(watchers, readers.watchers)) readers.watchers = watchers;
        for (const subscription of readers.subscriptions) {
          subscription.watchers = readers.watchers;
          subscription.resume();
        }
      }
    } catch (error) {
      if (refusalFor(error)?.status !== 503) this.#context.fault(error);
    } finally {
      readers.loading = false;
    }
  }

  async #list(presentity: CanonicalAddress): Promise<Watcher[]> {
    const { store, settings } = this.#context;
    const [records, { rules }] = await Promise.all([store.watchers(presentity), store.load(presentity)]);
    const now = settings.clock.now();
    const isUndecided = (watcher: CanonicalAddress): boolean =>
      decide(presentity, rules?.ruleset, settings.defaultAccess, { watcher: [watcher], now }).handling === 'confirm';
    // One entry for each person, or someone with many subscriptions could crowd the others out.
    const people = new Map<CanonicalAddress, WatcherRecord>();
    for (const record of records.toSorted(
      (a, b) => TELLS_MOST[a.status] - TELLS_MOST[b.status] || (a.event < b.event ? -1 : 1),
    )) {
      if (!people.has(record.uri)) people.set(record.uri, record);
    }
    // Those who await a decision come first.
    return [...people.values()]
      .filter(({ status, uri }) => status !== 'waiting' || isUndecided(uri))
      .sort((a, b) => Number(a.status === 'active') - Number(b.status === 'active') || (a.uri < b.uri ? -1 : 1))
      .slice(0, MAX_LISTED)
      .map(({ uri, status, event }) => ({ id: hash('sha256', uri).slice(0, 16), uri, status, event }));
  }
}
