import { type Position, RADIANS } from '../shape.js';

type Pair = readonly [x: number, y: number];
type Edge = readonly [left: Pair, right: Pair];

/** 1 or -1 by the side of the edge that the point is on, and 0 if it is on the line but for rounding. */
function side([a, b]: Edge, point: Pair): number {
  const cross = (b[0] - a[0]) * (point[1] - a[1]) - (b[1] - a[1]) * (point[0] - a[0]);
  return Math.abs(cross) <= 1e-12 * (b[0] - a[0] + Math.abs(b[1] - a[1])) ? 0 : Math.sign(cross);
}

const straddles = (edge: Edge, [a, b]: Edge): boolean => side(edge, a) * side(edge, b) < 0;

/** Whether any two edges of these paths in a plane cross. Touching is not crossing. */
export function hasCrossing(paths: readonly (readonly Pair[])[]): boolean {
  const edges = paths
    .flatMap((path) => path.slice(1).map((to, i): Edge => (path[i]![0] <= to[0] ? [path[i]!, to] : [to, path[i]!])))
    .sort((a, b) => a[0][0] - b[0][0]);
  return edges.some((edge, i) => {
    for (let j = i + 1; j < edges.length && edges[j]![0][0] <= edge[1][0]; j++) {
      if (straddles(edge, edges[j]!) && straddles(edges[j]!, edge)) return true;
    }
    return false;
  });
}

/** Whether a ring crosses itself, which RFC 5491 §5.1 forbids. One that spans a hemisphere is not judged. */
export function crossesItself(points: readonly Position[]): boolean {
  const origin = points[0]!;
  const [sin0, cos0] = [Math.sin(origin.lat * RADIANS), Math.cos(origin.lat * RADIANS)];
  const path: Pair[] = [];
  // The gnomonic projection, in which the shortest paths are straight.
  for (const { lat, lon } of [...points, origin]) {
    const [sin, cos, east] = [Math.sin(lat * RADIANS), Math.cos(lat * RADIANS), (lon - origin.lon) * RADIANS];
    const depth = sin0 * sin + cos0 * cos * Math.cos(east);
    if (depth < 0.01) return false;
    path.push([(cos * Math.sin(east)) / depth, (cos0 * sin - sin0 * cos * Math.cos(east)) / depth]);
  }
  return hasCrossing([path]);
}
