import type { CanonicalAddress } from '../../../base/address.js';
import { Alarm, type Sleeper, type TimerQueue } from '../../../base/timer-queue.js';
import type { Part } from './parts.js';

/** A publication as it goes to Redis. */
export interface Copy {
  readonly etag: string;
  readonly origin: string;
  readonly expires: number;
  readonly parts: readonly Part[];
}

export interface Revision {
  readonly presentity: CanonicalAddress;
  readonly id: string;
  readonly revision: number;
  readonly order: number;
  /** When this revision and all before it have run out. */
  readonly horizon: number;
  /** Absent once it is removed, or known only by number. The revision then only keeps earlier ones out. */
  readonly copy: Copy | undefined;
}

const MAX_WITHOUT_COPY = 100_000;

/** What this node has written to Redis or read there, kept to put it back. Each location is erased at its deadline. */
export class Ledger {
  readonly #timers: TimerQueue;
  readonly #lines = new Map<string, { readonly revision: Revision; readonly alarm: Alarm }>();
  /** Oldest first. */
  readonly #withoutCopy = new Set<string>();

  constructor(timers: TimerQueue) {
    this.#timers = timers;
  }

  get ids(): string[] {
    return [...this.#lines.keys()];
  }

  get(id: string): Revision | undefined {
    return this.#lines.get(id)?.revision;
  }

  /** Keeps what has not run out of it, unless a later revision is known. */
  record(revision: Revision): void {
    const { id, horizon } = revision;
    if ((this.get(id)?.revision ?? 0) > revision.revision) return;
    const now = this.#timers.clock.now();
    if (horizon <= now) return this.#forget(id);

    const parts = revision.copy?.parts.filter(({ deadline }) => deadline > now) ?? [];
    const copy = revision.copy && revision.copy.expires > now ? { ...revision.copy, parts } : undefined;
    const alarm = this.#lines.get(id)?.alarm ?? new Alarm(this.#timers, this.#sleeper(id));
    this.#lines.set(id, { revision: { ...revision, copy }, alarm });
    alarm.noLaterThan(copy ? parts.reduce((time, { deadline }) => Math.min(time, deadline), copy.expires) : horizon);

    if (copy) this.#withoutCopy.delete(id);
    else this.#withoutCopy.add(id);
    if (this.#withoutCopy.size > MAX_WITHOUT_COPY) this.#forget(this.#withoutCopy.values().next().value!);
  }

  /** Drops the copy, if it is older than this revision. */
  overtake(id: string, revision: number): void {
    const known = this.get(id);
    if (known && known.revision < revision) this.record({ ...known, revision, copy: undefined });
  }

  clear(): void {
    for (const id of this.#lines.keys()) this.#forget(id);
  }

  // A closure made in `record` would keep that call's locations alive.
  #sleeper(id: string): Sleeper {
    return {
      wake: () => {
        const known = this.get(id);
        if (known) this.record(known);
      },
    };
  }

  #forget(id: string): void {
    this.#lines.get(id)?.alarm.cancel();
    this.#lines.delete(id);
    this.#withoutCopy.delete(id);
  }
}
