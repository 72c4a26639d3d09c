import { type Position, RADIANS, type Shape } from '../shape.js';

// No radius of curvature of WGS 84 is larger, so a distance on this sphere is never too short, and at most 1% too long.
const LARGEST_RADIUS = 6_399_594;

function distanceAtMost(a: Position, b: Position): number {
  const north = Math.sin(((b.lat - a.lat) * RADIANS) / 2);
  const east = Math.sin(((b.lon - a.lon) * RADIANS) / 2);
  const haversine = north * north + Math.cos(a.lat * RADIANS) * Math.cos(b.lat * RADIANS) * east * east;
  return 2 * LARGEST_RADIUS * Math.asin(Math.min(1, Math.sqrt(haversine)));
}

/** A radius in metres around `from` that is sure to contain the shape. Cheap enough for every update, which a geodesic is not. */
export function reachAtMost(from: Position, shape: Shape): number {
  switch (shape.type) {
    case 'Point':
      return distanceAtMost(from, shape.center);
    case 'Circle':
    case 'Sphere':
      return distanceAtMost(from, shape.center) + shape.radius;
    case 'Ellipse':
    case 'Ellipsoid':
      return distanceAtMost(from, shape.center) + Math.max(shape.semiMajorAxis, shape.semiMinorAxis);
    case 'ArcBand':
      return distanceAtMost(from, shape.center) + Math.max(shape.outerRadius, shape.innerRadius);
    case 'Polygon':
    case 'Prism':
      return shape.points.reduce((farthest, point) => Math.max(farthest, distanceAtMost(from, point)), 0);
  }
}
