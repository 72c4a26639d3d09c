/** The period is as long as this many NOTIFYs take at the rate. */
const PER_PERIOD = 10;
/** So a burst, however large, buys at most one period of silence. */
const MOST_COUNTED = PER_PERIOD ** 2;

/** The timeout of `adaptive-min-rate` (RFC 6446 §7.4): the more NOTIFYs have gone lately, the longer the next may wait. */
export class AdaptivePace {
  /** Milliseconds between NOTIFYs at the rate. */
  readonly interval: number;
  /** When each of the last period went, up to the latest. */
  #times: number[];

  /** It starts as if NOTIFYs had gone at just that rate, the last one at `latest` (§7.2). */
  constructor(interval: number, latest: number) {
    this.interval = interval;
    this.#times = Array.from({ length: PER_PERIOD }, (_, i) => latest - (PER_PERIOD - 1 - i) * interval);
  }

  get timeout(): number {
    return (this.#times.length * this.interval) / PER_PERIOD;
  }

  count(now: number): void {
    const start = now - PER_PERIOD * this.interval;
    this.#times = [...this.#times.filter((time) => time > start), now].slice(-MOST_COUNTED);
  }
}
