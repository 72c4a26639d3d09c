export interface Timer {
  cancel(): void;
}

/** All time comes through a clock, so that a test can move it. Times are milliseconds since 1970. */
export interface Clock {
  now(): number;
  /** Calls back once, never synchronously, when `now()` has reached `time`. */
  at(time: number, callback: () => void): Timer;
}

// setTimeout overflows at 24.8 days and stands still while a device sleeps, so long waits look at the time again.
const LONGEST_WAIT_MS = 30_000;

export const systemClock: Clock = {
  now: () => Date.now(),
  at(time, callback) {
    const wait = (): ReturnType<typeof setTimeout> =>
      setTimeout(wake, Math.max(0, Math.min(time - Date.now(), LONGEST_WAIT_MS)));
    const wake = (): void => {
      if (Date.now() >= time) callback();
      else handle = wait();
    };
    let handle = wait();
    return { cancel: () => clearTimeout(handle) };
  },
};
