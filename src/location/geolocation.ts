import { GeopresenceError } from '../base/errors.js';
import { writeDateTime } from '../xml/date-time.js';
import type { Dynamic, MeasuredLocation } from './location-info.js';
import { checkShape } from './shape-check.js';
import { position, type Position, type Shape } from './shape.js';

/** The part of a browser's `GeolocationPosition` that is used, so that any other source can supply it too. */
export interface GeolocationFix {
  readonly coords: {
    readonly latitude: number;
    readonly longitude: number;
    readonly accuracy?: number | null;
    readonly altitude?: number | null;
    readonly altitudeAccuracy?: number | null;
    readonly speed?: number | null;
    readonly heading?: number | null;
  };
  /** When it was measured, in milliseconds since 1970. */
  readonly timestamp?: number;
}

// Browsers say "unknown" with null or NaN, and iOS with -1.
const known = (value: number | null | undefined): value is number => Number.isFinite(value) && value! >= 0;

const YEAR_10000 = 253_402_300_800_000;

/** Nothing for what cannot be the time of a fix, such as 0 or a count of microseconds. */
export const measuredAt = (time: number | undefined): Pick<MeasuredLocation, 'timestamp'> =>
  time !== undefined && time > 0 && time < YEAR_10000 ? { timestamp: writeDateTime(Math.floor(time)) } : {};

function shapeOf(coords: GeolocationFix['coords']): Shape {
  const { latitude: lat, longitude: lon, accuracy, altitudeAccuracy } = coords;
  const alt = Number.isFinite(coords.altitude) ? coords.altitude! : undefined;
  if (!known(accuracy)) return { type: 'Point', center: position(lat, lon, alt) };
  // An altitude of unknown accuracy is left out: any solid would claim a vertical accuracy that nobody measured.
  if (alt === undefined || !known(altitudeAccuracy)) return { type: 'Circle', center: { lat, lon }, radius: accuracy };
  return {
    type: 'Ellipsoid',
    center: { lat, lon, alt },
    semiMajorAxis: accuracy,
    semiMinorAxis: accuracy,
    verticalAxis: altitudeAccuracy,
    orientation: 0,
  };
}

/**
 * A browser's position as a circle, or an ellipsoid when the altitude and its accuracy are known, with its motion
 * and the time of the fix.
 *
 * @example
 * navigator.geolocation.watchPosition((position) => publication.update({ location: fromGeolocation(position) }));
 */
export function fromGeolocation({ coords, timestamp }: GeolocationFix): MeasuredLocation {
  const shape = checkShape(shapeOf(coords));
  const { speed, heading } = coords;
  const dynamic: Dynamic = {
    ...(known(speed) && { speed }),
    ...(known(heading) && { heading: { azimuth: heading } }),
  };
  return {
    shapes: [shape],
    civic: [],
    // The Geolocation API defines its accuracies at 95%.
    ...(shape.type !== 'Point' && { confidence: { percent: 95 } }),
    ...((known(speed) || known(heading)) && { dynamic }),
    ...measuredAt(timestamp),
  };
}

/** A position as maps and devices write it. `radius` or `accuracy` is in metres. */
export type Coordinates = (
  | { readonly lat: number; readonly lon: number }
  | { readonly lat: number; readonly lng: number }
  | { readonly latitude: number; readonly longitude: number }
) & { readonly alt?: number; readonly radius?: number; readonly accuracy?: number | null };

const DEVICE_KEY = /^(latitude|longitude|accuracy|altitude(Accuracy)?|speed|heading)$/;

/** Throws if there is a key whose meaning would be lost. */
export function fromCoordinates(given: Coordinates): MeasuredLocation {
  const isDevices = 'latitude' in given && Object.keys(given).every((key) => DEVICE_KEY.test(key));
  if (isDevices) return fromGeolocation({ coords: given });
  const { latitude, longitude, lng = longitude, accuracy, ...plain } = given as Record<string, number | undefined>;
  const { lat = latitude, lon = lng, alt, radius = accuracy ?? undefined, ...others } = plain;
  const [stray] = Object.keys(others);
  if (stray) {
    const message = `A position has lat, lon, alt and radius, and no "${stray}". An address goes beside it, in an array.`;
    throw new GeopresenceError('invalid-location', message);
  }
  return { shapes: [shapeAt(position(lat!, lon!, alt), radius)], civic: [] };
}

/** A point, or with a radius a circle or a sphere. */
export const shapeAt = (center: Position, radius: number | undefined): Shape =>
  checkShape(
    radius === undefined
      ? { type: 'Point', center }
      : { type: center.alt === undefined ? 'Circle' : 'Sphere', center, radius },
  );
