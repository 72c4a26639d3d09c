import { GeopresenceError } from '../base/errors.js';
import { checkShape } from './shape-check.js';
import { position, type Shape } from './shape.js';

const GEO_URI = /^geo:(-?\d+(?:\.\d+)?),(-?\d+(?:\.\d+)?)(?:,(-?\d+(?:\.\d+)?))?(;.*)?$/i;

/** A `geo:` URI as a point, circle or sphere (RFC 5870 §7). Throws a coded error if it names no place in WGS 84. */
export function readGeoUri(uri: string): Shape {
  const [, lat, lon, alt, parameters = ''] = GEO_URI.exec(uri) ?? [];
  if (!lat) throw new GeopresenceError('invalid-position', 'The geo: URI is not like geo:48.2,16.37;u=25.');
  if (/;crs=(?!wgs84(?:;|$))/i.test(parameters)) {
    throw new GeopresenceError('unknown-reference-system', 'The crs of the geo: URI is not wgs84.');
  }
  const center = position(Number(lat), Number(lon), alt === undefined ? undefined : Number(alt));
  const radius = Number(/;u=([^;]*)/i.exec(parameters)?.[1] ?? 0);
  if (radius === 0) return checkShape({ type: 'Point', center });
  return checkShape({ type: alt === undefined ? 'Circle' : 'Sphere', center, radius });
}
