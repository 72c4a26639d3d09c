import type { TimerQueue } from '../base/timer-queue.js';
import type { KeyedHash } from '../privacy/views/grid.js';
import type { Wiremap } from './held/wiremap.js';
import type { Counters } from './http/metrics.js';
import type { Directory } from './identity/directory.js';
import type { Users } from './identity/users.js';
import type { ProxyLinks } from './notify/proxy-links.js';
import type { Seals } from './seals.js';
import type { Settings } from './settings.js';
import type { Store } from './store/store.js';

/** What the parts of one server share. */
export interface Context {
  /** As at the start. For the users of the moment, see `users`. */
  readonly settings: Settings;
  readonly store: Store;
  readonly directory: Directory;
  readonly users: Users;
  readonly proxyLinks: ProxyLinks;
  /** A reload replaces it, so do not keep it. */
  readonly seals: Seals;
  /** A reload replaces it too. */
  wiremap: Wiremap;
  readonly counters: Counters;
  readonly keyedHash: KeyedHash;
  /** On `settings.clock`. */
  readonly timers: TimerQueue;
  /** On `settings.networkClock`. */
  readonly networkTimers: TimerQueue;
  /** Logs an error that is our own fault. */
  readonly fault: (error: unknown) => void;
}
