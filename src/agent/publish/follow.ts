import type { Clock, Timer } from '../../base/clock.js';
import { type Duration, parseDuration } from '../../base/duration.js';
import { GeopresenceError } from '../../base/errors.js';
import { fromGeolocation, type GeolocationFix } from '../../location/geolocation.js';
import { distance } from '../../location/geometry/distance.js';
import type { LocationInfo } from '../../location/location-info.js';
import { positionsOf, type Shape } from '../../location/shape.js';
import { combine } from '../../pidf/create.js';
import { defer } from '../deferred.js';
import { isPassing, SipError } from '../sip-error.js';
import type { PublishedLocation } from './input.js';

/** `navigator.geolocation`, or anything like it. */
export interface GeolocationSource {
  watchPosition(
    onPosition: (position: GeolocationFix) => void,
    onError: (error: { readonly code: number }) => void,
    options: { enableHighAccuracy: boolean },
  ): number;
  clearWatch(id: number): void;
}

type Fix = PublishedLocation | GeolocationFix;
export type PositionSource = GeolocationSource | AsyncIterable<Fix> | Iterable<Fix>;

export interface FollowOptions {
  /** Metres that the position, or its accuracy, must change by. The default is 0: any change. */
  readonly minDistance?: number;
  /** The least time between updates. The latest position is sent when it has passed. The default is `1s`. */
  readonly minInterval?: Duration;
  /** Asks a Geolocation source for its best, at the battery's cost. The default is true. */
  readonly highAccuracy?: boolean;
  /** Stops following. The publication stays. */
  readonly signal?: AbortSignal;
}

/** What following needs of a publication. */
interface Follower {
  /** What is published already. */
  readonly location?: PublishedLocation;
  readonly update: (location: PublishedLocation) => Promise<void>;
  /** Stops renewing the location, until the next update. */
  readonly lose: () => void;
  readonly stopped: AbortSignal;
  readonly clock: Clock;
}

const PERMISSION_DENIED = 1;

/** Feeds a publication from a source of positions, until the source ends or `stopped` aborts. */
export async function follow(
  source: PositionSource,
  { minDistance = 0, minInterval = '1s', highAccuracy = true, signal }: FollowOptions,
  { location: published, update, lose, stopped, clock }: Follower,
): Promise<void> {
  const interval = parseDuration(minInterval);
  if (!(minDistance >= 0)) throw new GeopresenceError('invalid-option', 'minDistance is a number of metres.');
  if (!['watchPosition', Symbol.iterator, Symbol.asyncIterator].some((key) => key in Object(source))) {
    throw new GeopresenceError('invalid-option', 'follow takes navigator.geolocation, or an iterable of locations.');
  }
  if (stopped.aborted || signal?.aborted) return;
  const done = defer();
  let [active, exhausted] = [true, false];
  let sent = published;
  let waiting: PublishedLocation | undefined;
  let sendAt = -Infinity;
  let timer: Timer | undefined;
  let lastUpdate = Promise.resolve();

  const flush = (): void => {
    timer = undefined;
    if (waiting) {
      [sent, waiting, sendAt] = [waiting, undefined, clock.now() + interval];
      // The publication keeps trying through a passing fault, so that is no reason to stop following.
      lastUpdate = update(sent).catch((error: unknown) => {
        if (!(error instanceof SipError && isPassing(error))) done.reject(error);
      });
    }
    if (exhausted) void lastUpdate.then(() => done.resolve());
  };
  const offer = (fix: Fix): void => {
    const location = 'coords' in fix ? fromGeolocation(fix) : fix;
    waiting = !sent || hasMoved(sent, location, minDistance) ? location : undefined;
    if (!waiting || timer) return;
    if (clock.now() >= sendAt) flush();
    else timer = clock.at(sendAt, flush);
  };
  const onLost = (): void => {
    // The last fix goes out first, or it would be taken for a new one. The next one goes out even if it has not moved.
    timer?.cancel();
    flush();
    sent = undefined;
    lose();
  };
  const drain = async (fixes: AsyncIterable<Fix> | Iterable<Fix>): Promise<void> => {
    for await (const fix of fixes) {
      if (!active) return;
      offer(fix);
    }
    exhausted = true;
    if (!timer) flush();
  };

  const stop = (): void => done.resolve();
  let release: (() => void) | undefined;
  try {
    for (const each of [stopped, signal]) each?.addEventListener('abort', stop);
    if ('watchPosition' in source)
      release = watchDevice(source, highAccuracy, offer, onLost, (error) => done.reject(error));
    else drain(source).catch((error: unknown) => done.reject(error));
    await done.promise;
  } catch (error) {
    lose();
    throw error;
  } finally {
    active = false;
    timer?.cancel();
    release?.();
    for (const each of [stopped, signal]) each?.removeEventListener('abort', stop);
  }
}

/** Returns a function that stops watching. A fix that is late or unavailable is no failure: the next may come. */
function watchDevice(
  source: GeolocationSource,
  enableHighAccuracy: boolean,
  offer: (fix: Fix) => void,
  onLost: () => void,
  fail: (error: unknown) => void,
): () => void {
  const onPosition = (fix: GeolocationFix): void => {
    try {
      offer(fix);
    } catch (error) {
      fail(error);
    }
  };
  const onError = ({ code }: { code: number }): void => {
    const message = 'The device will not tell its position. Allow this page to use it, and serve the page over HTTPS.';
    if (code === PERMISSION_DENIED) fail(new GeopresenceError('geolocation-denied', message));
    else onLost();
  };
  const id = source.watchPosition(onPosition, onError, { enableHighAccuracy });
  return () => source.clearWatch(id);
}

/** Whether a new location differs enough from the last. Another address always does, and so does a much better fix. */
function hasMoved(last: PublishedLocation, next: PublishedLocation, metres: number): boolean {
  const [before, after] = [infoOf(last), infoOf(next)];
  if (differ(before.civic, after.civic)) return true;
  const [from, to] = [before.shapes[0], after.shapes[0]];
  if (metres === 0 || !from || !to) return differ([before.shapes, before.dynamic], [after.shapes, after.dynamic]);
  const [a, b] = [positionsOf(from)[0]!, positionsOf(to)[0]!];
  const climb = a.alt === undefined || b.alt === undefined ? 0 : b.alt - a.alt;
  return Math.hypot(distance(a, b), climb) >= metres || Math.abs(uncertaintyOf(from) - uncertaintyOf(to)) >= metres;
}

const infoOf = (location: PublishedLocation): LocationInfo => ('rules' in location ? location : combine([location]));

const differ = (a: unknown, b: unknown): boolean => JSON.stringify(a) !== JSON.stringify(b);

const uncertaintyOf = (shape: Shape): number =>
  'radius' in shape ? shape.radius : 'semiMajorAxis' in shape ? shape.semiMajorAxis : 0;
