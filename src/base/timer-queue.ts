import type { Clock, Timer } from './clock.js';

export interface Sleeper {
  /** May come early, so look at the time and set the alarm again. */
  wake(now: number): void;
}

/** One wake-up call for one owner. Putting it off costs nothing, as it just rings early. */
export class Alarm {
  time = Infinity;
  /** Its place in the queue's heap, or -1. */
  index = -1;
  readonly #queue: TimerQueue;
  readonly owner: Sleeper;

  constructor(queue: TimerQueue, owner: Sleeper) {
    this.#queue = queue;
    this.owner = owner;
  }

  noLaterThan(time: number): void {
    if (time < this.time) this.#queue.advance(this, time);
  }

  cancel(): void {
    if (this.index >= 0) this.#queue.remove(this);
  }
}

/** Any number of alarms on one timer of the clock: a binary heap. */
export class TimerQueue {
  readonly clock: Clock;
  readonly #onError: (error: unknown) => void;
  readonly #heap: Alarm[] = [];
  #timer: Timer | undefined;
  #timerTime = Infinity;
  #closed = false;

  constructor(clock: Clock, onError: (error: unknown) => void) {
    this.clock = clock;
    this.#onError = onError;
  }

  advance(alarm: Alarm, time: number): void {
    if (this.#closed) return;
    alarm.time = time;
    this.#settle(alarm, alarm.index < 0 ? this.#heap.push(alarm) - 1 : alarm.index);
    this.#arm();
  }

  remove(alarm: Alarm): void {
    const last = this.#heap.pop()!;
    if (last !== alarm) this.#settle(last, alarm.index);
    alarm.index = -1;
    alarm.time = Infinity;
  }

  close(): void {
    this.#closed = true;
    this.#timer?.cancel();
    while (this.#heap.length > 0) this.remove(this.#heap.at(-1)!);
  }

  #arm(): void {
    const time = this.#heap[0]?.time ?? Infinity;
    if (time >= this.#timerTime) return;
    this.#timer?.cancel();
    this.#timerTime = time;
    this.#timer = this.clock.at(time, () => this.#ring());
  }

  #ring(): void {
    const now = this.clock.now();
    const due: Alarm[] = [];
    while (this.#heap[0] && this.#heap[0].time <= now) {
      due.push(this.#heap[0]);
      this.remove(this.#heap[0]);
    }
    this.#timerTime = Infinity;
    this.#arm();
    for (const alarm of due) {
      try {
        alarm.owner.wake(now);
      } catch (error) {
        this.#onError(error);
      }
    }
  }

  /** Puts the alarm where it belongs, starting from `index`. */
  #settle(alarm: Alarm, index: number): void {
    const heap = this.#heap;
    const takeFrom = (other: number): void => {
      (heap[index] = heap[other]!).index = index;
      index = other;
    };
    while (index > 0 && heap[(index - 1) >> 1]!.time > alarm.time) takeFrom((index - 1) >> 1);
    for (let child = 2 * index + 1; child < heap.length; child = 2 * index + 1) {
      if (child + 1 < heap.length && heap[child + 1]!.time < heap[child]!.time) child++;
      if (heap[child]!.time >= alarm.time) break;
      takeFrom(child);
    }
    (heap[index] = alarm).index = index;
  }
}
