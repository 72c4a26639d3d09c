import type { CanonicalAddress } from '../../base/address.js';
import { Alarm, type Sleeper, type TimerQueue } from '../../base/timer-queue.js';
import type { Logger } from '../options.js';

interface Challenge {
  readonly ends: number;
  readonly fields: object;
}

const PATIENCE_MS = 10_000;
const MAX_AWAITED = 1000;
const CURE =
  'a challenge was never answered. The phone may have no password, or know only MD5: ' +
  'give this user only an MD5 "ha1", or set "digestAlgorithms" to ["MD5"]';

/** A phone that cannot use a challenge just falls silent, so without this nothing would tell its operator why. */
export class UnansweredChallenges implements Sleeper {
  readonly #awaited = new Map<string, Challenge>();
  readonly #timers: TimerQueue;
  readonly #alarm: Alarm;
  readonly #logger: Logger;

  constructor(timers: TimerQueue, logger: Logger) {
    this.#timers = timers;
    this.#alarm = new Alarm(timers, this);
    this.#logger = logger;
  }

  sent(user: CanonicalAddress, address: string, userAgent: string | undefined): void {
    const key = `${address} ${user}`;
    if (this.#awaited.has(key) || this.#awaited.size >= MAX_AWAITED) return;
    const ends = this.#timers.clock.now() + PATIENCE_MS;
    this.#awaited.set(key, { ends, fields: { user, address, userAgent: userAgent?.slice(0, 100) } });
    this.#alarm.noLaterThan(ends);
  }

  answered(user: CanonicalAddress, address: string): void {
    if (this.#awaited.size > 0) this.#awaited.delete(`${address} ${user}`);
  }

  wake(now: number): void {
    for (const [key, { ends, fields }] of this.#awaited) {
      if (ends > now) return this.#alarm.noLaterThan(ends);
      this.#awaited.delete(key);
      this.#logger.warn(fields, CURE);
    }
  }
}
