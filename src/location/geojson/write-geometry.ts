import clipping, { type MultiPolygon, type Pair } from 'polygon-clipping';
import { withoutNoise } from '../double.js';
import { centroid } from '../geometry/centroid.js';
import { contains } from '../geometry/contains.js';
import { hasCrossing } from '../geometry/crossing.js';
import { course, destination } from '../geometry/geodesic.js';
import { outline } from '../geometry/outline.js';
import { wrapDegrees } from '../geometry/ring.js';
import type { LocationInfo } from '../location-info.js';
import { type Position, positionsOf, type Shape } from '../shape.js';

/** Longitude, latitude and perhaps altitude. */
type GeoJsonPosition = number[];

export type GeoJsonGeometry =
  | { type: 'Point'; coordinates: GeoJsonPosition }
  | { type: 'Polygon'; coordinates: GeoJsonPosition[][] }
  | { type: 'MultiPolygon'; coordinates: GeoJsonPosition[][][] };

export interface GeoJsonFeature {
  type: 'Feature';
  /** Null when there is only an address. */
  geometry: GeoJsonGeometry | { type: 'GeometryCollection'; geometries: GeoJsonGeometry[] } | null;
  properties: LocationInfo & { description: string };
}

// prettier-ignore
const WORLD: Pair[] = [[-180, -90], [180, -90], [180, 90], [-180, 90], [-180, -90]];

const shifted = (ring: readonly Pair[], east: number): Pair[] =>
  ring.map(([lon, lat]) => [withoutNoise(lon + east), lat]);

/**
 * Extra points along the shortest path between two positions. GeoJSON joins positions by straight lines in longitude
 * and latitude, which near a pole stray from that path.
 */
function between(from: Position, to: Position, depth: number): Position[] {
  if (depth === 0 || Math.abs(wrapDegrees(to.lon - from.lon)) <= 2) return [];
  const { azimuth, metres } = course(from, to);
  const middle = destination(from, azimuth, metres / 2);
  return [...between(from, middle, depth - 1), middle, ...between(middle, to, depth - 1)];
}

/** The closed outline, with longitudes that run on past 180 instead of jumping. */
function unwrapped(shape: Shape): Pair[] {
  const points = outline(shape);
  const path = points.flatMap((point, i) => [point, ...between(point, points[(i + 1) % points.length]!, 6)]);
  let previous = path[0]!.lon;
  return [...path, path[0]!].map(({ lat, lon }) => {
    previous = lon + 360 * Math.round((previous - lon) / 360);
    return [withoutNoise(previous), withoutNoise(lat)];
  });
}

/** The footprint within the world's rectangle, cut at the antimeridian (RFC 7946 §3.1.9). */
function footprint(shape: Shape): MultiPolygon {
  if (shape.type === 'ArcBand' && shape.openingAngle === 360) {
    const disc = (radius: number): MultiPolygon => footprint({ type: 'Circle', center: shape.center, radius });
    const whole = disc(shape.outerRadius);
    return shape.innerRadius === 0 ? whole : clipping.difference(whole, disc(shape.innerRadius));
  }
  const ring = unwrapped(shape);
  // A tangled ring has no inside to cut, and would take the clipper quadratic time. Web maps draw it uncut.
  if ('points' in shape && hasCrossing([ring])) return [[ring]];
  const turn = 360 * Math.round((ring.at(-1)![0] - ring[0]![0]) / 360);
  if (turn !== 0) {
    // The ring goes around a pole. Its inside is on the left, so eastward means the north pole. It is repeated three
    // times side by side, so that cutting out the world's rectangle leaves no seam.
    const laps = [-turn, 0, turn].flatMap((east) => shifted(ring, east));
    const pole = turn > 0 ? 90 : -90;
    return clipping.intersection([[...laps, [laps.at(-1)![0], pole], [laps[0]![0], pole]]], [WORLD]);
  }
  const copies = (): MultiPolygon => [-360, 0, 360].map((east) => [shifted(ring, east)]);
  const holdsBothPoles = [90, -90].every((lat) => contains(shape, { lat, lon: 0 }));
  if (holdsBothPoles) return clipping.difference([WORLD], copies());
  return ring.every(([lon]) => Math.abs(lon) <= 180) ? [[ring]] : clipping.intersection(copies(), [WORLD]);
}

function hasArea(shape: Shape): boolean {
  if ('radius' in shape) return shape.radius > 0;
  if ('semiMajorAxis' in shape) return shape.semiMajorAxis > 0 && shape.semiMinorAxis > 0;
  if (shape.type === 'ArcBand') return shape.outerRadius > shape.innerRadius && shape.openingAngle > 0;
  return shape.type !== 'Point';
}

/** A shape as a GeoJSON geometry. A solid gives its footprint, and a shape with no area the Point at its centroid. */
export function toGeometry(shape: Shape): GeoJsonGeometry {
  const { alt } = positionsOf(shape)[0]!;
  const height = alt === undefined ? [] : [alt];
  const polygons = hasArea(shape) ? footprint(shape) : [];
  const coordinates = polygons.map((rings) => rings.map((ring) => ring.map((pair) => [...pair, ...height])));
  if (coordinates.length > 1) return { type: 'MultiPolygon', coordinates };
  if (coordinates[0]) return { type: 'Polygon', coordinates: coordinates[0] };
  const { lat, lon } = centroid(shape);
  return { type: 'Point', coordinates: [lon, lat, ...height] };
}
