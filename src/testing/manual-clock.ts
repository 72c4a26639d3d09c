import type { Clock, Timer } from '../base/clock.js';
import { type Duration, parseDuration } from '../base/duration.js';

interface Alarm {
  readonly time: number;
  readonly callback: () => void;
}

/**
 * A clock that moves only when told to.
 *
 * @example
 * const clock = new ManualClock();
 * clock.advance('24h');
 */
export class ManualClock implements Clock {
  #now: number;
  readonly #alarms = new Set<Alarm>();

  constructor(start: number = Date.now()) {
    this.#now = start;
  }

  /** How many timers are waiting: 0 after everything has been closed. */
  get pendingTimers(): number {
    return this.#alarms.size;
  }

  now(): number {
    return this.#now;
  }

  at(time: number, callback: () => void): Timer {
    const alarm = { time, callback };
    this.#alarms.add(alarm);
    // A real clock would not wait for `advance` to fire what is already due.
    if (time <= this.#now) queueMicrotask(() => this.#alarms.delete(alarm) && callback());
    return { cancel: () => void this.#alarms.delete(alarm) };
  }

  /** Moves on by a duration or by milliseconds, firing each timer at its own time and in order. */
  advance(by: Duration | number): void {
    const end = this.#now + (typeof by === 'number' ? by : parseDuration(by));
    for (let alarm = this.#next(end); alarm; alarm = this.#next(end)) {
      this.#alarms.delete(alarm);
      this.#now = Math.max(this.#now, alarm.time);
      alarm.callback();
    }
    this.#now = end;
  }

  /** Moves on with no timer firing, as when a device sleeps. The next `advance` fires what is overdue. */
  jump(by: Duration | number): void {
    this.#now += typeof by === 'number' ? by : parseDuration(by);
  }

  #next(end: number): Alarm | undefined {
    let first: Alarm | undefined;
    for (const alarm of this.#alarms) if (alarm.time <= end && (!first || alarm.time < first.time)) first = alarm;
    return first;
  }
}
