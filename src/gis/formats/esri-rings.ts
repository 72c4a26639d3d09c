import type { Ring, Vertex } from '../layer.js';

/** Positive when the ring runs clockwise. */
function areaOf(ring: Ring): number {
  return ring.reduce((sum, to, i) => {
    const from = ring.at(i - 1)!;
    return sum + (to[0] - from[0]) * (to[1] + from[1] - 2 * ring[0]![1]);
  }, 0);
}

function encloses(ring: Ring, [x, y]: Vertex): boolean {
  return ring.reduce((inside, to, i) => {
    const from = ring.at(i - 1)!;
    const passes = from[1] > y !== to[1] > y && x < from[0] + ((y - from[1]) * (to[0] - from[0])) / (to[1] - from[1]);
    return inside !== passes;
  }, false);
}

/** A hole may touch its outer ring, so one vertex cannot decide. */
function isHoleOf(outer: Ring, hole: Ring): boolean {
  const samples = hole.filter((_, i) => i % Math.ceil(hole.length / 7) === 0);
  return samples.filter((vertex) => encloses(outer, vertex)).length * 2 > samples.length;
}

/**
 * Shapefiles and Esri JSON list a feature's rings in any order: outer ones clockwise, holes anticlockwise. A hole
 * belongs to the smallest ring around it, and one with none around it is an outer ring that was wound wrongly.
 */
export function polygonsOfRings(rings: readonly Ring[]): Ring[][] {
  const sized = rings.map((ring) => ({ ring, area: areaOf(ring) }));
  sized.sort((a, b) => Math.abs(b.area) - Math.abs(a.area));
  const polygons: Ring[][] = [];
  for (const { ring, area } of sized) {
    const around = area < 0 ? polygons.findLast(([outer]) => isHoleOf(outer!, ring)) : undefined;
    if (around) around.push(ring);
    else polygons.push([ring]);
  }
  return polygons;
}
