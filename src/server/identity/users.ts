import { unescape } from 'node:querystring';
import { isDeepStrictEqual } from 'node:util';
import { type CanonicalAddress, canonicalHost, parseAddress } from '../../base/address.js';
import type { User } from '../options.js';
import { faultFields, Refusal, tooManyRequests } from '../refusal.js';
import { Seals } from '../seals.js';
import type { Settings } from '../settings.js';
import { Turns } from '../turns.js';
import { accountsOf } from './accounts.js';

/** What must follow when users or keys have changed. */
export interface UserChange {
  readonly removed: ReadonlySet<CanonicalAddress>;
  /** Whether bodies can no longer be sealed for this watcher in the way that they were. */
  readonly hasOtherKeys: (watcher: CanonicalAddress) => boolean;
}

const KEEP_MS = 60_000;
const LOOKUP_MS = 5000;
const MAX_LOOKUPS = 1000;
const MAX_FRESH = 100_000;
const MAX_NAME_LENGTH = 256;
const RECHECKED_AT_ONCE = 16;

/** Who has an account at this moment, and the server's S/MIME keys, which change with them. */
export class Users {
  seals: Seals;
  onChange: (change: UserChange) => Promise<void> = async () => {};
  readonly #settings: Settings;
  #configured: ReadonlyMap<CanonicalAddress, User>;
  /** Everyone whom `findUser` gave, until it gives them no more. */
  readonly #found = new Map<CanonicalAddress, User>();
  /** Until when each answer holds, be it a user or none. Oldest first. */
  readonly #freshUntil = new Map<CanonicalAddress, number>();
  readonly #lookups = new Map<CanonicalAddress, Promise<void>>();
  /** Changes go one at a time, or a new set of keys could miss a user who was found meanwhile. */
  readonly #turns = new Turns();

  constructor(settings: Settings) {
    this.#settings = settings;
    this.#configured = accountsOf(settings);
    this.seals = new Seals(settings);
  }

  get mayLogIn(): boolean {
    return this.#configured.size > 0 || this.#settings.findUser !== undefined;
  }

  /** With `findUser`, call `lookUp` first. */
  get(address: CanonicalAddress): User | undefined {
    return this.#configured.get(address) ?? this.#found.get(address);
  }

  /** Whether only `findUser` can tell if this address is a user's. */
  mayFind(address: CanonicalAddress): boolean {
    const { findUser, domain } = this.#settings;
    if (!findUser || this.#configured.has(address) || address.length > MAX_NAME_LENGTH) return false;
    return parseAddress(address)?.host === canonicalHost(domain!);
  }

  needsLookup(address: CanonicalAddress): boolean {
    return (this.#freshUntil.get(address) ?? -Infinity) <= this.#settings.clock.now() && this.mayFind(address);
  }

  /** Asks `findUser`, once for all who wait. Rejects with a 503 if that fails. */
  async lookUp(address: CanonicalAddress): Promise<void> {
    let lookup = this.#lookups.get(address);
    if (!lookup) {
      if (this.#lookups.size >= MAX_LOOKUPS) throw tooManyRequests();
      lookup = this.#find(address).finally(() => this.#lookups.delete(address));
      this.#lookups.set(address, lookup);
    }
    return lookup;
  }

  /** Takes the users and keys of these settings. If a key cannot be used, it rejects and nothing has changed. */
  async replace(settings: Settings): Promise<void> {
    const change = await this.#turns.take('', async (): Promise<UserChange> => {
      const configured = accountsOf(settings);
      const seals = new Seals(settings);
      await seals.prepare();
      for (const [address, user] of this.#found) if (!configured.has(address)) await seals.learn(nameOf(address), user);
      const removed = new Set([...this.#configured.keys()].filter((address) => !configured.has(address)));
      const earlier = this.seals;
      for (const address of configured.keys()) this.#found.delete(address);
      this.#configured = configured;
      this.seals = seals;
      const hasOtherKeys = (watcher: CanonicalAddress): boolean =>
        earlier.signs !== seals.signs || earlier.encryptsTo(watcher) !== seals.encryptsTo(watcher);
      return { removed, hasOtherKeys };
    });
    await this.onChange(change);
  }

  /** Asks `findUser` again about everyone it ever gave. Rejects if a lookup failed. */
  async recheck(): Promise<void> {
    // These began too early to be trusted.
    await Promise.allSettled(this.#lookups.values());
    this.#freshUntil.clear();
    const addresses = [...this.#found.keys()];
    let failure: PromiseRejectedResult | undefined;
    while (addresses.length > 0) {
      const results = await Promise.allSettled(addresses.splice(-RECHECKED_AT_ONCE).map((each) => this.lookUp(each)));
      const failures = results.filter((result) => result.status === 'rejected');
      failure ??= failures[0];
      // One bad record must not shield those who are gone, but a database that is down need not be asked about all.
      if (failures.length === RECHECKED_AT_ONCE) break;
    }
    if (failure) throw failure.reason;
  }

  async #find(address: CanonicalAddress): Promise<void> {
    let change: UserChange | undefined;
    try {
      const user = await this.#ask(nameOf(address));
      change = await this.#turns.take('', () => this.#learn(address, user));
    } catch (error) {
      this.#settings.logger.error(
        faultFields(error),
        'findUser failed, took too long, or gave an unusable certificate',
      );
      throw new Refusal(503, 'user-lookup-failed', 'The user could not be looked up. Try again.', { 'Retry-After': 2 });
    }
    const now = this.#settings.clock.now();
    this.#freshUntil.delete(address);
    for (const [other, until] of this.#freshUntil) {
      if (until > now && this.#freshUntil.size < MAX_FRESH) break;
      this.#freshUntil.delete(other);
    }
    this.#freshUntil.set(address, now + KEEP_MS);
    if (change) await this.onChange(change);
  }

  #ask(name: string): Promise<User | undefined> {
    const { findUser, networkClock } = this.#settings;
    return new Promise((resolve, reject) => {
      const timer = networkClock.at(networkClock.now() + LOOKUP_MS, () => reject(new Error('no answer')));
      Promise.resolve(name)
        .then(findUser)
        .then((user) => resolve(user ?? undefined), reject)
        .finally(() => timer.cancel());
    });
  }

  async #learn(address: CanonicalAddress, user: User | undefined): Promise<UserChange | undefined> {
    const earlier = this.#found.get(address);
    if (this.#configured.has(address) || isDeepStrictEqual(user, earlier)) return undefined;
    const hadKey = this.seals.encryptsTo(address);
    await this.seals.learn(nameOf(address), user);
    // A copy, or a record that the application changes in place would never be seen to differ.
    if (user) this.#found.set(address, { ...user });
    else this.#found.delete(address);
    if (user && (!earlier || hadKey === this.seals.encryptsTo(address))) return undefined;
    return { removed: new Set(user ? [] : [address]), hasOtherKeys: (watcher) => watcher === address };
  }
}

const nameOf = (address: CanonicalAddress): string => unescape(parseAddress(address)!.user);
