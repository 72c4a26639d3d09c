import { type ArcBand, type Ellipse, type Ellipsoid, type Position, RADIANS, type Shape } from '../shape.js';
import { distance } from './distance.js';
import { course, destination } from './geodesic.js';
import { upwardRing } from './ring.js';

/** How many straight segments stand for a full circle. They then stay within 0.1% of the radius. */
export const SEGMENTS = 72;

/** Metres. A longer edge gets points along it, or it would bow visibly on a map. */
const LONGEST_EDGE = 25_000;
const MOST_ADDED_POINTS = 2000;

const series = <T>(count: number, item: (i: number) => T): T[] => Array.from({ length: count }, (_, i) => item(i));

function alongEdges(points: readonly Position[]): Position[] {
  const next = (i: number): Position => points[(i + 1) % points.length]!;
  const lengths = points.map((point, i) => distance(point, next(i)));
  const step = Math.max(LONGEST_EDGE, lengths.reduce((sum, length) => sum + length) / MOST_ADDED_POINTS);
  return points.flatMap(({ lat, lon }, i) => {
    const start = { lat, lon };
    const parts = Math.ceil(lengths[i]! / step);
    if (parts <= 1) return [start];
    const { azimuth, metres } = course(start, next(i));
    return series(parts, (part) => (part === 0 ? start : destination(start, azimuth, (metres * part) / parts)));
  });
}

function ellipseRing(shape: Ellipse | Ellipsoid, segments: number): Position[] {
  return series(segments, (i) => {
    const angle = (-2 * Math.PI * i) / segments;
    const along = shape.semiMajorAxis * Math.cos(angle);
    const across = shape.semiMinorAxis * Math.sin(angle);
    return destination(
      shape.center,
      shape.orientation + Math.atan2(across, along) / RADIANS,
      Math.hypot(along, across),
    );
  });
}

function bandRing(band: ArcBand, segments: number): Position[] {
  const { center, innerRadius, outerRadius, startAngle, openingAngle } = band;
  const parts = Math.max(8, Math.ceil((segments * openingAngle) / 360));
  const arc = (radius: number): Position[] =>
    series(parts + 1, (i) => destination(center, startAngle + (openingAngle * i) / parts, radius));
  const inner = innerRadius === 0 ? [{ lat: center.lat, lon: center.lon }] : arc(innerRadius);
  return alongEdges([...arc(outerRadius).reverse(), ...inner]);
}

/**
 * The edge of a shape's footprint on the ellipsoid: counter-clockwise, without altitudes or a closing repeat. A point's
 * is itself. A band that opens a full turn gives one ring, slit along its start angle.
 *
 * @example
 * L.polygon(outline(shape).map(({ lat, lon }) => [lat, lon]));
 */
export function outline(shape: Shape, segments = SEGMENTS): Position[] {
  switch (shape.type) {
    case 'Point':
      return [{ lat: shape.center.lat, lon: shape.center.lon }];
    case 'Circle':
    case 'Sphere':
      return series(segments, (i) => destination(shape.center, (-360 * i) / segments, shape.radius));
    case 'Ellipse':
    case 'Ellipsoid':
      return ellipseRing(shape, segments);
    case 'ArcBand':
      return bandRing(shape, segments);
    case 'Polygon':
    case 'Prism':
      return alongEdges(upwardRing(shape.points));
  }
}
