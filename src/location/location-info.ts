import type { CivicAddress } from './civic/address.js';
import type { Shape } from './shape.js';

/** How likely it is that the target is inside the shape (RFC 7459 §4). */
export interface Confidence {
  readonly percent: number | 'unknown';
  readonly pdf?: 'unknown' | 'normal' | 'rectangular';
}

/** Degrees clockwise from north, and optionally above the horizon (RFC 5962 §3.1). */
export interface Direction {
  readonly azimuth: number;
  readonly elevation?: number;
}

/** Motion (RFC 5962). */
export interface Dynamic {
  /** Metres a second. */
  readonly speed?: number;
  readonly heading?: Direction;
  readonly orientation?: Direction;
}

/** What one `location-info` says of one place. */
export interface LocationInfo {
  readonly shapes: readonly Shape[];
  /** One address for each language. */
  readonly civic: readonly CivicAddress[];
  readonly confidence?: Confidence;
  readonly dynamic?: Dynamic;
}

/** A place with the time at which it was measured, if its source says. */
export interface MeasuredLocation extends LocationInfo {
  /** ISO 8601, with a time zone. */
  readonly timestamp?: string;
}
