// geometry/ measures service areas, which unlike a PIDF-LO shape may have holes and many parts. Start here.
import { orient2d } from 'robust-predicates';
import type { Ring, Vertex } from '../../gis/layer.js';
import { RADIANS } from '../../location/shape.js';

export type { Ring, Vertex };

export interface Box {
  readonly west: number;
  readonly south: number;
  readonly east: number;
  readonly north: number;
}

/**
 * A polygon laid out in the plane: longitudes run on past 180 where it crosses the antimeridian. The first ring runs
 * anticlockwise and the holes clockwise, so signed areas add up.
 */
export interface Region extends Box {
  readonly rings: readonly Ring[];
  /** In proportion to the area on the globe. */
  readonly area: number;
}

/** Of latitude, on the mean sphere. */
export const METRES_IN_DEGREE = 111_195;

/** The whole turns that bring a difference of longitude within half a turn. */
export const turnsToUndo = (degrees: number): number =>
  Math.abs(degrees) > 180 ? -360 * Math.round(degrees / 360) : 0;

/** The area between the equator and an edge that is `width` degrees wide. */
export function areaUnder(width: number, y0: number, y1: number): number {
  const half = ((y1 - y0) / 2) * RADIANS;
  return width * Math.sin(((y0 + y1) / 2) * RADIANS) * (half === 0 ? 1 : Math.sin(half) / half);
}

export function forEachEdge(rings: readonly Ring[], visit: (from: Vertex, to: Vertex) => void): void {
  for (const ring of rings) for (let i = 0, j = ring.length - 1; i < ring.length; j = i++) visit(ring[j]!, ring[i]!);
}

function signedArea(ring: Ring): number {
  let area = 0;
  forEachEdge([ring], (from, to) => (area += areaUnder(from[0] - to[0], from[1], to[1])));
  return area;
}

export function boxOf(ring: Ring): Box {
  let [west, south, east, north] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const vertex of ring) {
    west = Math.min(west, vertex[0]);
    east = Math.max(east, vertex[0]);
    south = Math.min(south, vertex[1]);
    north = Math.max(north, vertex[1]);
  }
  return { west, south, east, north };
}

/** Takes each edge the short way round, since many tools do not cut a ring at the antimeridian. */
function unwrap(ring: Ring): Ring {
  const box = boxOf(ring);
  if (box.east - box.west <= 180) return ring;
  let turns = 0;
  let spansWorld = false;
  const flat = [...ring, ring[0]!].map(([x, y], i): Vertex => {
    const step = x - (ring[i - 1]?.[0] ?? x);
    spansWorld ||= Math.abs(step) === 360;
    turns += turnsToUndo(step);
    return [x + turns, y];
  });
  const { west, east } = boxOf(flat);
  // A band drawn from -180 to 180 means what it says.
  if (spansWorld && (turns !== 0 || west === east)) return ring;
  if (turns === 0) return flat.slice(0, -1);
  const pole = box.north + box.south > 0 ? 90 : -90;
  return [...flat, [flat.at(-1)![0], pole], [flat[0]![0], pole]];
}

/** From an outer ring and its holes, in any winding order. */
export function regionOf(polygon: readonly Ring[]): Region {
  const flat = polygon.map(unwrap);
  const box = boxOf(flat[0]!);
  let area = 0;
  const rings = flat.map((ring, index) => {
    const signed = signedArea(ring);
    area += index === 0 ? Math.abs(signed) : -Math.abs(signed);
    const wound = signed > 0 === (index === 0) ? ring : ring.toReversed();
    const turns = index === 0 ? 0 : turnsToUndo(ring[0]![0] - (box.west + box.east) / 2);
    return turns === 0 ? wound : wound.map(([x, y]): Vertex => [x + turns, y]);
  });
  return { ...box, rings, area };
}

/** The border counts as inside. The test is exact, so no point slips between two regions that share an edge. */
export function contains({ rings }: Region, x: number, y: number): boolean {
  let inside = false;
  for (const ring of rings) {
    for (let i = 0, j = ring.length - 1; i < ring.length; j = i++) {
      const from = ring[j]!;
      const to = ring[i]!;
      if ((from[1] < y && to[1] < y) || (from[1] > y && to[1] > y)) continue;
      const side = orient2d(from[0], from[1], to[0], to[1], x, y);
      if (side === 0 && Math.min(from[0], to[0]) <= x && x <= Math.max(from[0], to[0])) return true;
      if (from[1] > y !== to[1] > y && side < 0 === to[1] > y) inside = !inside;
    }
  }
  return inside;
}

/** On the ellipsoid of WGS 84, by its curvature at the region's middle. */
export function squareMetres({ area, south, north }: Region): number {
  const [radius, eccentricity2] = [6_378_137, 0.006_694_379_990_14];
  const sin = Math.sin(((south + north) / 2) * RADIANS);
  return (area * RADIANS * radius ** 2 * (1 - eccentricity2)) / (1 - eccentricity2 * sin ** 2) ** 2;
}
