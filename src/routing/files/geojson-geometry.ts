import { GeopresenceError } from '../../base/errors.js';
import { foreignSystem } from '../../location/geojson/crs.js';
import { isObject } from '../../location/json.js';
import type { Ring, Vertex } from '../geometry/region.js';
import { PROJECTED_CURE } from './position-cells.js';
import { badEntry, shown } from './problem.js';

/** Refuses the `crs` member, which GIS tools still write, if it names anything but longitude and latitude. */
export function assertGeographic(crs: unknown): void {
  const system = foreignSystem(crs);
  if (!system) return;
  const message = `The coordinates are in ${shown(system)}, a projected or local system. ${PROJECTED_CURE}`;
  throw new GeopresenceError('projected-coordinates', message);
}

const listOf = (value: unknown): unknown[] =>
  Array.isArray(value) ? value : badEntry(`The geometry has ${shown(value)} where an array belongs.`);

export function polygonsOf(geometry: unknown, isMember = false): Ring[][] {
  if (geometry === undefined || geometry === null) return [];
  if (!isObject(geometry)) return badEntry(`${shown(geometry)} is not a geometry.`);
  const { type, coordinates, geometries, crs } = geometry;
  assertGeographic(crs);
  if (type === 'GeometryCollection' && !isMember) return listOf(geometries).flatMap((each) => polygonsOf(each, true));
  if (type !== 'Polygon' && type !== 'MultiPolygon') {
    // Repairing a polygon in a GIS leaves stray lines beside it.
    return isMember ? [] : badEntry(`The geometry must be a Polygon or MultiPolygon, not ${shown(type)}.`);
  }
  return (type === 'Polygon' ? [coordinates] : listOf(coordinates)).flatMap((polygon) => {
    const [outer, ...holes] = listOf(polygon).map(ringOf);
    return outer ? [[outer, ...holes]] : [];
  });
}

function ringOf(positions: unknown): Ring {
  const ring = listOf(positions).map(vertexOf);
  if (ring.length < 3) badEntry('A ring has fewer than three points.');
  const [first, last] = [ring[0]!, ring.at(-1)!];
  return first[0] === last[0] && first[1] === last[1] ? ring.slice(0, -1) : ring;
}

function vertexOf(position: unknown): Vertex {
  const [x, y] = listOf(position);
  if (typeof x !== 'number' || typeof y !== 'number' || Number.isNaN(x + y)) {
    return badEntry(`${shown(position)} is not a longitude and a latitude, as numbers.`);
  }
  // Data that spans the Pacific often runs on past 180.
  if (Math.abs(x) <= 360 && Math.abs(y) <= 90) return [x, y];
  // Either fault is the whole file's: features that happen to be in range would be misread.
  if (Math.abs(x) <= 90 && Math.abs(y) <= 180) {
    const message = `[${x}, ${y}] has a latitude beyond 90 degrees. GeoJSON puts longitude first: swap the axes.`;
    throw new GeopresenceError('swapped-coordinates', message);
  }
  throw new GeopresenceError('projected-coordinates', `[${x}, ${y}] are projected coordinates. ${PROJECTED_CURE}`);
}
