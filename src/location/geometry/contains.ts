import { type Position, RADIANS, type Shape } from '../shape.js';
import { course } from './geodesic.js';
import { isClockwise, wrapDegrees } from './ring.js';

/** Metres within which a position counts as being on an edge. */
const TOUCHING = 1e-6;

/**
 * A position is inside if, seen from it, the vertices go once around the compass. That holds at a pole and across the
 * antimeridian too.
 */
function ringContains(points: readonly Position[], position: Position): boolean {
  let turn = 0;
  let previous = course(position, points.at(-1)!);
  for (const point of points) {
    const next = course(position, point);
    const step = wrapDegrees(next.azimuth - previous.azimuth);
    const offEdge = Math.min(previous.metres, next.metres) * (180 - Math.abs(step)) * RADIANS;
    if (offEdge < TOUCHING && previous.metres + next.metres < 20e6) return true;
    turn += step;
    previous = next;
  }
  // From the antipode of an inside position they go around too, but the other way.
  return isClockwise(points) ? turn > 180 : turn < -180;
}

/**
 * Whether a position is in a shape's footprint or on its edge. Altitude is ignored.
 *
 * @example
 * contains(circle(48.2082, 16.3738, 25), { lat: 48.2083, lon: 16.3738 }); // true
 */
export function contains(shape: Shape, position: Position): boolean {
  if (shape.type === 'Polygon' || shape.type === 'Prism') return ringContains(shape.points, position);
  const { azimuth, metres } = course(shape.center, position);
  switch (shape.type) {
    case 'Point':
      return metres <= TOUCHING;
    case 'Circle':
    case 'Sphere':
      return metres <= shape.radius + TOUCHING;
    case 'Ellipse':
    case 'Ellipsoid': {
      const angle = (azimuth - shape.orientation) * RADIANS;
      const along = (metres * Math.cos(angle)) / (shape.semiMajorAxis + TOUCHING);
      const across = (metres * Math.sin(angle)) / (shape.semiMinorAxis + TOUCHING);
      return Math.hypot(along, across) <= 1;
    }
    case 'ArcBand': {
      const half = shape.openingAngle / 2;
      const beyond = Math.abs(wrapDegrees(azimuth - shape.startAngle - half)) - half;
      const inRange = metres >= shape.innerRadius - TOUCHING && metres <= shape.outerRadius + TOUCHING;
      return inRange && metres * beyond * RADIANS <= TOUCHING;
    }
  }
}
