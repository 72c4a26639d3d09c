import clipping, { type MultiPolygon } from 'polygon-clipping';
import { GeopresenceError } from '../../base/errors.js';
import { point, polygon } from '../constructors.js';
import { quote, type Warn } from '../deviation.js';
import { withoutNoise } from '../double.js';
import { hasCrossing } from '../geometry/crossing.js';
import { distance } from '../geometry/distance.js';
import { wrapDegrees } from '../geometry/ring.js';
import type { JsonObject } from '../json.js';
import { checkVertexCount, type ShapeLimits } from '../limits.js';
import { type Polygon, position, type Position, type Shape } from '../shape.js';

export interface GeoJsonOptions extends ShapeLimits {
  readonly warn?: Warn;
}

export function refuse(message: string): never {
  throw new GeopresenceError('invalid-geojson', message);
}

export const listOf = (value: unknown, name: string): unknown[] =>
  Array.isArray(value) ? value : refuse(`"${name}" must be an array, nested as RFC 7946 has it for this type.`);

function readPosition(value: unknown): Position {
  const [lon, lat, alt] = listOf(value, 'coordinates');
  const height = alt ?? undefined;
  if (typeof lon !== 'number' || typeof lat !== 'number' || (height !== undefined && typeof height !== 'number')) {
    return refuse('A position must be numbers: [longitude, latitude] or [longitude, latitude, altitude].');
  }
  // Web maps let longitudes run on past 180 as the user pans.
  if (!(Math.abs(lat) <= 90 && Math.abs(lon) <= 360)) {
    const cure = 'GeoJSON puts longitude first, in WGS 84 degrees; reproject projected coordinates to EPSG:4326.';
    throw new GeopresenceError('invalid-position', `[${lon}, ${lat}] is not a place on Earth. ${cure}`);
  }
  return position(lat, Math.abs(lon) > 180 ? withoutNoise(wrapDegrees(lon)) : lon, height);
}

function readOuterRing(value: unknown, options: GeoJsonOptions): Position[] {
  const [outer, ...holes] = listOf(value, 'coordinates');
  const ring = listOf(outer, 'coordinates');
  checkVertexCount(ring.length - 1, options);
  if (holes.length > 0) {
    const message = 'A polygon has a hole, which PIDF-LO does not allow. Its outer ring is used.';
    options.warn?.({ code: 'polygon-hole', message, reference: 'RFC 5491 §5.2.2' });
  }
  return ring.map(readPosition);
}

function toPolygon(ring: readonly Position[], warn?: Warn): Polygon {
  const isLevel = ring.every(({ alt }) => alt === ring[0]!.alt);
  const shape = polygon(isLevel ? ring : ring.map(({ lat, lon }) => ({ lat, lon })));
  const reference = 'RFC 5491 §5.1';
  if (!isLevel) {
    warn?.({ code: 'dimension-mismatch', message: 'A polygon must be level. Its altitudes are dropped.', reference });
  }
  if (shape.points.some((next, i) => distance(shape.points.at(i - 1)!, next) > 130_000)) {
    const message = 'An edge is over 130 km long. It now takes the shortest path, which is not the line on a flat map.';
    warn?.({ code: 'polygon-long-edge', message, reference });
  }
  return shape;
}

/** Undoes the cut that RFC 7946 §3.1.9 asks for at the antimeridian. */
function rejoined(rings: Position[][]): Position[][] {
  const touching = (edge: number): Position[][] => rings.filter((ring) => ring.some(({ lon }) => lon === edge));
  const [west, east] = [touching(180), touching(-180)];
  if (west.length === 0 || east.length === 0 || west.some((ring) => east.includes(ring))) return rings;
  const planar = (parts: Position[][], shift: number): MultiPolygon =>
    parts.map((ring) => [ring.map(({ lat, lon }) => [lon + shift, lat])]);
  const { alt } = west[0]![0]!;
  const parts = [...planar(west, 0), ...planar(east, 360)];
  if (hasCrossing(parts.flat())) return rings;
  const joined = clipping
    .union(parts)
    .map(([outer]) => outer!.map(([lon, lat]) => position(lat, withoutNoise(wrapDegrees(lon)), alt)));
  return [...joined, ...rings.filter((ring) => !west.includes(ring) && !east.includes(ring))];
}

/** The shapes of a geometry that is not a collection. */
export function readGeometry({ type, coordinates }: JsonObject, options: GeoJsonOptions): Shape[] {
  if (type === 'Point') {
    const { lat, lon, alt } = readPosition(coordinates);
    return [point(lat, lon, alt)];
  }
  if (type === 'Polygon') return [toPolygon(readOuterRing(coordinates, options), options.warn)];
  if (type === 'MultiPolygon') {
    const rings = listOf(coordinates, 'coordinates').map((part) => readOuterRing(part, options));
    checkVertexCount(rings.flat().length - rings.length, options);
    return rejoined(rings).map((ring) => toPolygon(ring, options.warn));
  }
  if (type === 'MultiPoint' || type === 'LineString' || type === 'MultiLineString' || type === 'GeometryCollection') {
    throw new GeopresenceError(
      'unsupported-shape',
      `A ${type} here has no form in PIDF-LO. Give a Point or a Polygon.`,
    );
  }
  const cause = type === undefined ? 'An object has no "type"' : `The type ${quote(type)} is not GeoJSON`;
  return refuse(`${cause}. Give a geometry, a Feature or a FeatureCollection.`);
}
