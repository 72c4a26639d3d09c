import { type Clock, systemClock, type Timer } from '../base/clock.js';
import { type Duration, parseDuration } from '../base/duration.js';
import { GeopresenceError } from '../base/errors.js';

export interface TimingOptions {
  /** The first and the longest wait between attempts, to connect and after a passing refusal: `500ms` and `30s`. */
  readonly backoff?: { readonly min?: Duration; readonly max?: Duration };
  /** Governs deadlines, refreshes and Retry-After. Keep-alives and backoff always run in real time. */
  readonly clock?: Clock;
  /** @internal Stands in for real time. */
  readonly networkClock?: Clock;
}

/**
 * The agent has two clocks. A test that jumps a day ahead on `clock` must see its locations expire, and must not see
 * its healthy socket declared dead.
 */
export class Timing {
  readonly clock: Clock;
  readonly #network: Clock;
  readonly #min: number;
  readonly maxBackoff: number;

  constructor(options: TimingOptions) {
    const { clock = systemClock, networkClock = systemClock, backoff } = options;
    this.clock = clock;
    this.#network = networkClock;
    this.#min = durationAtLeast('1ms', backoff?.min ?? '500ms', 'backoff.min');
    this.maxBackoff = durationAtLeast('1ms', backoff?.max ?? '30s', 'backoff.max');
  }

  realNow(): number {
    return this.#network.now();
  }

  afterReal(milliseconds: number, callback: () => void): Timer {
    return this.#network.at(this.#network.now() + milliseconds, callback);
  }

  /**
   * Waits the seconds that the server asked for, or else twice as long with each failure. The jitter keeps the clients
   * of a restarted server from all returning at once.
   */
  retry(failures: number, retryAfter: number | undefined, callback: () => void): Timer {
    if (retryAfter) return this.clock.at(this.clock.now() + retryAfter * 1000, callback);
    return this.afterReal(Math.min(this.maxBackoff, this.#min * 2 ** failures) * (0.5 + Math.random() / 2), callback);
  }
}

/** When to renew what lasts from `start` to `end`: early enough for a slow answer, and never in a tight loop. */
export const renewalTime = (start: number, end: number): number =>
  Math.max(start + 500, end - Math.min((end - start) / 4, 60_000));

/** Milliseconds. */
export function durationAtLeast(least: Duration, duration: Duration | number, name: string): number {
  const milliseconds = parseDuration(duration);
  if (milliseconds >= parseDuration(least)) return milliseconds;
  throw new GeopresenceError('invalid-option', `${name} must be at least ${least}. A number counts milliseconds.`);
}

/** A value for the Expires header. */
export const expiresSeconds = (duration: Duration = '1h'): number =>
  Math.floor(durationAtLeast('1s', duration, 'expires') / 1000);
