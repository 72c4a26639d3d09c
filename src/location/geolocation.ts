import type { Dynamic, LocationInfo } from './location-info.js';
import { checkShape } from './shape-check.js';
import { position, type Shape } from './shape.js';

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
}

// Browsers say "unknown" with null or NaN, and iOS with -1.
const known = (value: number | null | undefined): value is number => Number.isFinite(value) && value! >= 0;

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
 * A browser's position as a circle, or an ellipsoid when the altitude and its accuracy are known, with its motion.
 *
 * @example
 * navigator.geolocation.watchPosition((position) => publication.update({ location: fromGeolocation(position) }));
 */
export function fromGeolocation({ coords }: GeolocationFix): LocationInfo {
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
  };
}
