// Measuring shapes on the WGS 84 ellipsoid. Start here: the bearings, distances and flat projection that centroid.ts,
// contains.ts, outline.ts, overlap.ts and reach.ts build on. distance.ts and reach-bound.ts are cheaper, and need no
// library.
import geographiclib from 'geographiclib-geodesic';
import { type Position, RADIANS } from '../shape.js';

/** Where one position lies from another, along the geodesic. */
export interface Course {
  /** Degrees clockwise from north. */
  readonly azimuth: number;
  readonly metres: number;
}

export type Planar = [east: number, north: number];

export function course(from: Position, to: Position): Course {
  const { azi1, s12 } = geographiclib.Geodesic.WGS84.Inverse(from.lat, from.lon, to.lat, to.lon);
  return { azimuth: azi1!, metres: s12! };
}

export function destination(from: Position, azimuth: number, metres: number): Position {
  const { lat2, lon2 } = geographiclib.Geodesic.WGS84.Direct(from.lat, from.lon, azimuth, metres);
  return { lat: lat2!, lon: lon2! };
}

/** The azimuthal equidistant projection, in metres. It has no seam at the antimeridian and no trouble at a pole. */
export function toPlane(origin: Position, position: Position): Planar {
  const { azimuth, metres } = course(origin, position);
  return [metres * Math.sin(azimuth * RADIANS), metres * Math.cos(azimuth * RADIANS)];
}

export const fromPlane = (origin: Position, [east, north]: Planar): Position =>
  destination(origin, Math.atan2(east, north) / RADIANS, Math.hypot(east, north));
