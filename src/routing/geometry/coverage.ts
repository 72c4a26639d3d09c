import Flatbush from 'flatbush';
import { LostError } from '../../emergency/lost/model.js';
import { areaUnderBoth, type Edge } from '../../location/geometry/edge-area.js';
import { areaUnder, forEachEdge, type Region } from './region.js';

/** An ordinary shape pairs two or four of its edges with each of a boundary's. A comb could pair a thousand. */
const PAIRS_FOR_EACH_EDGE = 8;
const SPARE_PAIRS = 500_000;

/** Measures what share of `shape` a region covers once the shape is moved `shift` degrees east. */
export function coverageOf(shape: Region): (region: Region, shift: number) => number {
  const edges: Edge[] = [];
  forEachEdge(shape.rings, (from, to) => edges.push([from, to]));
  const spans = new Flatbush(edges.length);
  for (const [from, to] of edges) spans.add(Math.min(from[0], to[0]), 0, Math.max(from[0], to[0]), 0);
  spans.finish();

  let budget = SPARE_PAIRS;
  return (region, shift) => {
    let overlap = 0;
    forEachEdge(region.rings, (from, to) => {
      const west = Math.min(from[0], to[0]) - shift;
      const east = Math.max(from[0], to[0]) - shift;
      // The terms of an edge that lies wholly south of the shape cancel out.
      if (east <= shape.west || west >= shape.east || Math.max(from[1], to[1]) <= shape.south) return;
      const moved: Edge = [
        [from[0] - shift, from[1]],
        [to[0] - shift, to[1]],
      ];
      const crossed = spans.search(west, 0, east, 0);
      budget += PAIRS_FOR_EACH_EDGE - crossed.length;
      if (budget < 0)
        throw new LostError({ kind: 'locationInvalid', message: 'The shape is too intricate. Simplify it.' });
      for (const index of crossed) overlap += areaUnderBoth(moved, edges[index]!, areaUnder);
    });
    return Math.min(1, Math.abs(overlap) / shape.area);
  };
}
