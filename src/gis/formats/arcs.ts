import type { Vertex } from '../layer.js';
import { badEntry } from '../problem.js';

const TURN = 2 * Math.PI;
/** A chord of one degree strays 4 cm from an arc with a radius of 1 km. */
const STEP = TURN / 360;

/** The vertices strictly between the ends of the circular arc through three points. */
function within(start: Vertex, middle: Vertex, end: Vertex): Vertex[] {
  const [mx, my, ex, ey] = [middle[0] - start[0], middle[1] - start[1], end[0] - start[0], end[1] - start[1]];
  const [toMiddle, toEnd, cross] = [mx * mx + my * my, ex * ex + ey * ey, mx * ey - my * ex];
  // An arc that ends where it began is a circle, and its middle point lies opposite.
  const isCircle = toEnd === 0;
  if (!isCircle && !(Math.abs(cross) > 1e-9 * toEnd)) return [middle];
  const [cx, cy] = isCircle
    ? [mx / 2, my / 2]
    : [(ey * toMiddle - my * toEnd) / (2 * cross), (mx * toEnd - ex * toMiddle) / (2 * cross)];
  const [radius, from] = [Math.hypot(cx, cy), Math.atan2(-cy, -cx)];
  const anticlockwise = (Math.atan2(ey - cy, ex - cx) - from + TURN) % TURN;
  const sweep = isCircle ? TURN : cross > 0 ? anticlockwise : anticlockwise - TURN;
  const steps = Math.max(2, Math.ceil(Math.abs(sweep) / STEP));
  return Array.from({ length: steps - 1 }, (_, i) => {
    const angle = from + (sweep * (i + 1)) / steps;
    return [start[0] + cx + radius * Math.cos(angle), start[1] + cy + radius * Math.sin(angle)];
  });
}

/** A CircularString as a line. Each arc has a start, a point on it and an end, which is the next one's start. */
export function* alongArcs(points: readonly Vertex[]): Iterable<Vertex> {
  if (points.length === 0) return;
  if (points.length % 2 === 0) badEntry('An arc of its geometry lacks a point.');
  yield points[0]!;
  for (let i = 2; i < points.length; i += 2) {
    yield* within(points[i - 2]!, points[i - 1]!, points[i]!);
    yield points[i]!;
  }
}
