import { type Position, RADIANS } from '../shape.js';

const EQUATORIAL_RADIUS = 6_378_137;
const FLATTENING = 1 / 298.257223563;

const reducedLatitude = (lat: number): number => Math.atan((1 - FLATTENING) * Math.tan(lat * RADIANS));

/**
 * Metres along the surface of the WGS 84 ellipsoid; altitude is ignored. Lambert's formula: within 0.001% up to
 * 15,000 km, and small enough for any bundle.
 *
 * @example
 * if (distance(previous.center, next.center) >= 50) publish(next);
 */
export function distance(a: Position, b: Position): number {
  const from = reducedLatitude(a.lat);
  const to = reducedLatitude(b.lat);
  const sinMean = Math.sin((from + to) / 2) ** 2;
  const sinHalf = Math.sin((to - from) / 2) ** 2;
  const sinEast = Math.sin(((b.lon - a.lon) * RADIANS) / 2) ** 2;
  // The haversine and its complement, each as a sum, so that neither loses digits near 0.
  const near = sinHalf * (1 - sinEast) + (1 - sinMean) * sinEast;
  const far = (1 - sinHalf) * (1 - sinEast) + sinMean * sinEast;
  if (near === 0) return 0;
  const angle = 2 * Math.atan2(Math.sqrt(near), Math.sqrt(far));
  const x = far === 0 ? Math.PI : ((angle - Math.sin(angle)) * sinMean * (1 - sinHalf)) / far;
  const y = ((angle + Math.sin(angle)) * (1 - sinMean) * sinHalf) / near;
  return EQUATORIAL_RADIUS * (angle - (FLATTENING / 2) * (x + y));
}
