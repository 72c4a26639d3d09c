import type { LatLngTuple } from 'leaflet';
import type { Position } from '../../index.js';

/** The longitude, plus the whole turns that bring it closest to `near`. */
const nearLongitude = (lon: number, near: number): number => lon + 360 * Math.round((near - lon) / 360);

/** A ring as a flat map needs it: with no jump at the antimeridian, and closed over the pole if it goes round one. */
export function flatRing(ring: readonly Position[], nearLon: number): LatLngTuple[] {
  let last = nearLon;
  const points = ring.map(({ lat, lon }): LatLngTuple => [lat, (last = nearLongitude(lon, last))]);
  const [lat, lon] = points[0]!;
  const end = nearLongitude(lon, last);
  const pole = Math.sign(lat) * 90;
  if (end !== lon) points.push([lat, end], [pole, end], [pole, lon]);
  return points;
}
