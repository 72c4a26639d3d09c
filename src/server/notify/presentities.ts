import type { CanonicalAddress } from '../../base/address.js';
import { Alarm, type Sleeper } from '../../base/timer-queue.js';
import type { Context } from '../context.js';
import { refusalFor } from '../refusal.js';
import type { PresentityState, StoredRules } from '../store/store.js';
import { Presentity } from './presentity.js';

interface Entry {
  readonly presentity: Presentity;
  /** How many requests are using it. It is not forgotten while any are. */
  holds: number;
  /** Whether the store may have a newer state than the one loaded. */
  stale: boolean;
  loading: Promise<void> | undefined;
  /** Whether the store has told a state during the load, which is then at least as new as the one loaded. */
  isOvertaken: boolean;
  rules: StoredRules | undefined;
}

const RETRY_MS = 1000;

/** Keeps each watched presentity in step with the store. Changes that come during a load share the next one. */
export class Presentities implements Sleeper {
  readonly #context: Context;
  readonly #entries = new Map<CanonicalAddress, Entry>();
  readonly #retry: Alarm;

  constructor(context: Context) {
    this.#context = context;
    this.#retry = new Alarm(context.networkTimers, this);
  }

  /** Calls `use` with the presentity as the store has it now. */
  async visit<T>(uri: CanonicalAddress, use: (presentity: Presentity, now: number) => T): Promise<T> {
    const { store } = this.#context;
    let entry = this.#entries.get(uri);
    if (!entry) {
      const presentity = new Presentity(uri, this.#context, () => this.tidy(uri));
      entry = { presentity, holds: 0, stale: true, loading: undefined, isOvertaken: false, rules: undefined };
      this.#entries.set(uri, entry);
      store.follow(uri, true);
    }
    entry.holds++;
    try {
      entry.stale ||= !store.vouchesFor(uri);
      // A load that began before the latest change could miss a denial that has already been confirmed.
      if (entry.loading && entry.stale) await entry.loading;
      await (entry.loading ?? (entry.stale && this.#load(entry)));
      const now = this.#context.settings.clock.now();
      entry.presentity.catchUp(now);
      return use(entry.presentity, now);
    } finally {
      entry.holds--;
      this.tidy(uri);
    }
  }

  changed(uri: CanonicalAddress, state?: PresentityState): void {
    const entry = this.#entries.get(uri);
    if (!entry) return;
    try {
      if (state) return this.#update(entry, state);
    } catch (error) {
      // This runs inside the write, which has succeeded whatever becomes of the views.
      this.#failed(error);
    }
    entry.stale = true;
    if (!entry.loading) this.#load(entry).catch((error: unknown) => this.#failed(error));
  }

  allChanged(): void {
    for (const uri of this.#entries.keys()) this.changed(uri);
  }

  /** Forgets a presentity that nobody needs. */
  tidy(uri: CanonicalAddress): void {
    const entry = this.#entries.get(uri);
    if (!entry || entry.holds > 0 || !entry.presentity.isIdle) return;
    entry.presentity.dispose();
    this.#entries.delete(uri);
    this.#context.store.follow(uri, false);
  }

  wake(): void {
    for (const [uri, { stale }] of this.#entries) if (stale) this.changed(uri);
  }

  #update(entry: Entry, state: PresentityState): void {
    entry.isOvertaken = true;
    entry.rules = state.rules;
    entry.presentity.update(state, this.#context.settings.clock.now());
  }

  #load(entry: Entry): Promise<void> {
    return (entry.loading = this.#read(entry));
  }

  async #read(entry: Entry): Promise<void> {
    const { store, networkTimers } = this.#context;
    try {
      entry.stale = entry.isOvertaken = false;
      const state = await store.load(entry.presentity.uri);
      if (!entry.isOvertaken) this.#update(entry, state);
    } catch (error) {
      entry.stale = true;
      this.#retry.noLaterThan(networkTimers.clock.now() + RETRY_MS);
      // In doubt a location is missing, never stale.
      this.#update(entry, { publications: [], rules: entry.rules });
      throw error;
    } finally {
      entry.loading = undefined;
    }
    if (entry.stale) this.changed(entry.presentity.uri);
  }

  #failed(error: unknown): void {
    if (refusalFor(error)?.status !== 503) this.#context.fault(error);
  }
}
