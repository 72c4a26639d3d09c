interface Bucket {
  tokens: number;
  time: number;
}

const MAX_BUCKETS = 100_000;

/** A rate limit for each key. Full buckets are forgotten, so memory follows the keys in use. */
export class TokenBuckets {
  readonly #perMs: number;
  readonly #capacity: number;
  readonly #buckets = new Map<string, Bucket>();
  #sweepAt = 4096;

  constructor(perSecond: number, capacity: number) {
    this.#perMs = perSecond / 1000;
    this.#capacity = capacity;
  }

  /** Whole seconds until the key has a token; 0 if it has one now. */
  wait(key: string, now: number): number {
    const missing = 1 - this.#level(this.#buckets.get(key), now);
    return missing > 0 ? Math.ceil(missing / this.#perMs / 1000) : 0;
  }

  /** Takes a token; false if there is none. */
  take(key: string, now: number): boolean {
    const bucket = this.#buckets.get(key);
    const tokens = this.#level(bucket, now) - 1;
    if (tokens < 0) return false;
    if (bucket) {
      bucket.tokens = tokens;
      bucket.time = now;
    } else {
      if (this.#buckets.size >= this.#sweepAt) this.#sweep(now);
      this.#buckets.set(key, { tokens, time: now });
    }
    return true;
  }

  #level(bucket: Bucket | undefined, now: number): number {
    if (!bucket) return this.#capacity;
    return Math.min(this.#capacity, bucket.tokens + Math.max(0, now - bucket.time) * this.#perMs);
  }

  #sweep(now: number): void {
    for (const [key, bucket] of this.#buckets) {
      if (this.#buckets.size > MAX_BUCKETS || this.#level(bucket, now) >= this.#capacity) this.#buckets.delete(key);
    }
    this.#sweepAt = Math.max(4096, this.#buckets.size * 2);
  }
}
