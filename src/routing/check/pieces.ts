// The pieces that comparing polygons leaves: which are wide enough to matter, and where each one is.
import { RADIANS } from '../../location/shape.js';
import type { Area } from '../geometry/clipping.js';
import { type Edge, edgesOf, edgeTree } from '../geometry/crossings.js';
import { contains, METRES_IN_DEGREE, type Region, regionOf, squareMetres, type Vertex } from '../geometry/region.js';
import { type Finding, positionAt } from './finding.js';

/** Metres. Anything narrower is rounding. */
const LEAST_WIDTH = 0.02;

/** Tells whether any of these edges passes within some metres of a place. */
export function nearness(edges: readonly Edge[]): (place: Vertex, metres: number) => boolean {
  const tree = edgeTree(edges);
  return ([x, y], metres) => {
    const [reach, shrink] = [metres / METRES_IN_DEGREE, Math.cos(y * RADIANS)];
    return tree.search(x - reach / shrink, y - reach, x + reach / shrink, y + reach).some((index) => {
      const [from, to] = edges[index]!;
      const [dx, dy, px, py] = [(to[0] - from[0]) * shrink, to[1] - from[1], (x - from[0]) * shrink, y - from[1]];
      const part = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy)));
      return Math.hypot(px - part * dx, py - part * dy) < reach;
    });
  };
}

/**
 * The centre of a circle of this width that fits inside, tried at the middle and beside each edge. A mean width would
 * not do: a hole at the end of a long hairline would pass for a sliver.
 */
function roomIn(region: Region, width: number): Vertex | undefined {
  const edges = edgesOf(region.rings);
  const isNear = nearness(edges);
  const fits = (centre: Vertex): boolean => !isNear(centre, width / 2) && contains(region, ...centre);
  const middle: Vertex = [(region.west + region.east) / 2, (region.south + region.north) / 2];
  if (fits(middle)) return middle;
  const step = (width * 0.5005) / METRES_IN_DEGREE;
  return edges
    .map(([from, to]): Vertex => {
      const [x, y] = [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];
      const shrink = Math.cos(y * RADIANS);
      const angle = Math.atan2(to[1] - from[1], (to[0] - from[0]) * shrink);
      // The inside is on the left.
      return [x - (Math.sin(angle) * step) / shrink, y + Math.cos(angle) * step];
    })
    .find(fits);
}

/** A finding for each piece that is no sliver. */
export function findingsIn(
  area: Area,
  sliver: number,
  kind: Finding['kind'],
  message: string | ((piece: Region) => string),
): Finding[] {
  const width = Math.max(sliver, LEAST_WIDTH);
  return area.map(regionOf).flatMap((piece) => {
    const size = squareMetres(piece);
    const centre = size >= (Math.PI * width ** 2) / 4 && roomIn(piece, width);
    if (!centre) return [];
    const text = typeof message === 'string' ? message : message(piece);
    return { kind, message: text, at: positionAt(centre), area: Number(size.toFixed(2)), rings: piece.rings };
  });
}
