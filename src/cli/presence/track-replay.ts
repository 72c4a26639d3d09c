import type { Clock } from '../../base/clock.js';
import { formatDuration } from '../../base/duration.js';
import type { TrackPoint } from '../../location/track.js';

export interface ReplayOptions {
  /** 2 is twice as fast as recorded. */
  readonly speed: number;
  readonly clock: Clock;
  readonly signal: AbortSignal;
  readonly onProgress: (line: string) => void;
}

/** Between points that have no times. */
const UNTIMED_STEP_MS = 1000;
const PROGRESS_STEP_MS = 1000;

/** Yields each point when it is due. The schedule is fixed at the start, so that delays do not add up. */
export async function* replay(points: readonly TrackPoint[], options: ReplayOptions): AsyncGenerator<TrackPoint> {
  const { speed, clock, signal, onProgress } = options;
  let end = clock.now();
  const schedule = points.map(({ time }, i) => {
    const before = points[i - 1]?.time;
    const step = time === undefined || before === undefined ? UNTIMED_STEP_MS : Math.max(0, time - before);
    return i === 0 ? end : (end += step / speed);
  });

  let reportAt = -Infinity;
  for (const [i, due] of schedule.entries()) {
    if (due > clock.now()) await waitUntil(due, clock, signal);
    if (signal.aborted) return;
    if (due >= reportAt || i === points.length - 1) {
      onProgress(`track: point ${i + 1} of ${points.length}, ${formatDuration(end - due)} left`);
      reportAt = due + PROGRESS_STEP_MS;
    }
    yield points[i]!;
  }
}

function waitUntil(time: number, clock: Clock, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = (): void => {
      timer.cancel();
      signal.removeEventListener('abort', wake);
      resolve();
    };
    const timer = clock.at(signal.aborted ? 0 : time, wake);
    signal.addEventListener('abort', wake);
  });
}
