import type { CanonicalAddress } from '../../base/address.js';
import { Alarm, type Sleeper } from '../../base/timer-queue.js';
import type { Context } from '../context.js';
import type { Notifier } from '../notify/notifier.js';
import type { Compositor } from '../publish/compositor.js';
import { refusalFor } from '../refusal.js';

const RETRY_MS = 1000;

/** Ends the publications and subscriptions of users who were removed. Their rules stay. */
export class Eviction implements Sleeper {
  /** How often it has happened, by which a request in hand can tell that its sender may have gone. */
  count = 0;
  readonly #context: Context;
  readonly #compositor: Compositor;
  readonly #notifier: Notifier;
  readonly #retry: Alarm;
  readonly #removed = new Set<CanonicalAddress>();
  /** Those whose publications the store may still have. */
  readonly #unfinished = new Set<CanonicalAddress>();

  constructor(context: Context, compositor: Compositor, notifier: Notifier) {
    this.#context = context;
    this.#compositor = compositor;
    this.#notifier = notifier;
    this.#retry = new Alarm(context.networkTimers, this);
  }

  async evict(users: ReadonlySet<CanonicalAddress>): Promise<void> {
    if (users.size === 0) return;
    this.count++;
    for (const user of users) this.#removed.add(user);
    this.#notifier.expel((watcher) => users.has(watcher), 'rejected');
    // Before their watchers are ended, since a phone may go on showing what the last NOTIFY with a body said.
    await Promise.all(Array.from(users, (user) => this.#withdraw(user)));
    this.#notifier.expel((_watcher, presentity) => users.has(presentity), 'noresource');
  }

  /** Undoes a request that was let in before its sender was removed. */
  async evictIfRemoved(sender: CanonicalAddress): Promise<void> {
    if (this.#removed.has(sender) && !this.#context.users.get(sender)) await this.evict(new Set([sender]));
  }

  wake(): void {
    for (const user of this.#unfinished) {
      this.#unfinished.delete(user);
      if (!this.#context.users.get(user)) void this.#withdraw(user);
    }
  }

  async #withdraw(user: CanonicalAddress): Promise<void> {
    const { networkTimers, fault } = this.#context;
    try {
      await this.#compositor.withdrawAll(user);
    } catch (error) {
      if (refusalFor(error)?.status !== 503) return fault(error);
      this.#unfinished.add(user);
      this.#retry.noLaterThan(networkTimers.clock.now() + RETRY_MS);
    }
  }
}
