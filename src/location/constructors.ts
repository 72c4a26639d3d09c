import { GeopresenceError } from '../base/errors.js';
import { crossesItself } from './geometry/crossing.js';
import { upwardRing } from './geometry/ring.js';
import { checkShape } from './shape-check.js';
import { type Circle, type Point, type Polygon, position, type Position, type Shape, type Sphere } from './shape.js';

/**
 * A position with no known uncertainty. `alt` is metres above the WGS 84 ellipsoid.
 *
 * @example
 * point(48.2082, 16.3738);
 */
export function point(lat: number, lon: number, alt?: number): Point {
  return checkShape({ type: 'Point', center: position(lat, lon, alt) });
}

/**
 * Somewhere within `radius` metres of a position.
 *
 * @example
 * circle(48.2082, 16.3738, 25);
 */
export function circle(lat: number, lon: number, radius: number): Circle {
  return checkShape({ type: 'Circle', center: { lat, lon }, radius });
}

/**
 * Somewhere within `radius` metres of a position whose altitude is known. `alt` is metres above the WGS 84 ellipsoid.
 *
 * @example
 * sphere(48.2082, 16.3738, 210, 25);
 */
export function sphere(lat: number, lon: number, alt: number, radius: number): Sphere {
  return checkShape({ type: 'Sphere', center: { lat, lon, alt }, radius });
}

/**
 * An area. The points may run either way, with or without the closing repeat.
 *
 * @example
 * polygon([{ lat: 48.2, lon: 16.3 }, { lat: 48.2, lon: 16.4 }, { lat: 48.3, lon: 16.4 }]);
 */
export function polygon(points: readonly Position[]): Polygon {
  return upright({ type: 'Polygon', points });
}

/** A checked shape whose ring, if it has one, is as RFC 5491 §5.1 demands: simple and counter-clockwise. */
export function upright<S extends Shape>(shape: S): S {
  checkShape(shape);
  if (!('points' in shape)) return shape;
  if (crossesItself(shape.points)) {
    const message = `The edges of the ${shape.type} cross each other. List its points in order around the area.`;
    throw new GeopresenceError('polygon-crosses-itself', message);
  }
  return { ...shape, points: upwardRing(shape.points) };
}
