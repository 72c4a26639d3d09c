import { type ArcBand, position, type Position, RADIANS, type Shape } from '../shape.js';
import { destination, fromPlane, type Planar, toPlane } from './geodesic.js';

function ringCentroid(points: readonly Position[], origin: Position): Position {
  const planar = points.map((point) => toPlane(origin, point));
  const moment: Planar = [0, 0];
  const mean: Planar = [0, 0];
  let net = 0;
  let gross = 0;
  let [x0, y0] = planar.at(-1)!;
  for (const [x, y] of planar) {
    const cross = x0 * y - x * y0;
    net += cross;
    gross += x * x + y * y;
    moment[0] += (x0 + x) * cross;
    moment[1] += (y0 + y) * cross;
    mean[0] += x / planar.length;
    mean[1] += y / planar.length;
    [x0, y0] = [x, y];
  }
  const centre: Planar = [moment[0] / (3 * net), moment[1] / (3 * net)];
  // A ring that is a line, or crosses itself, may have next to no net area, which throws the quotient far outside it.
  const farthest = planar.reduce((most, [x, y]) => Math.max(most, Math.hypot(x - mean[0], y - mean[1])), 0);
  const isSound =
    Math.abs(net) > (1e-6 * gross) / planar.length && Math.hypot(centre[0] - mean[0], centre[1] - mean[1]) <= farthest;
  return fromPlane(origin, isSound ? centre : mean);
}

/** The centroid of an arc band (RFC 7459 §5.1.1.1). */
function bandCentroid({ center, innerRadius: r, outerRadius: R, startAngle, openingAngle }: ArcBand): Position {
  if (R === 0 || openingAngle === 360) return center;
  const half = (openingAngle * RADIANS) / 2;
  const metres = ((half === 0 ? 1 : Math.sin(half) / half) * 2 * (R * R + R * r + r * r)) / (3 * (R + r));
  const { lat, lon } = destination(center, startAngle + openingAngle / 2, metres);
  return position(lat, lon, center.alt);
}

/**
 * The one position that best stands for a shape (RFC 7459 §5.1.1). That of an arc band or a concave polygon may lie
 * outside it.
 *
 * @example
 * const { lat, lon } = centroid(location.shapes[0]);
 */
export function centroid(shape: Shape): Position {
  if (shape.type === 'ArcBand') return bandCentroid(shape);
  if (shape.type !== 'Polygon' && shape.type !== 'Prism') return shape.center;
  const { points } = shape;
  // The second pass projects about the middle, where the distortion is even.
  const { lat, lon } = ringCentroid(points, ringCentroid(points, points[0]!));
  const { alt } = points[0]!;
  return position(lat, lon, alt !== undefined && shape.type === 'Prism' ? alt + shape.height / 2 : alt);
}
