import Flatbush from 'flatbush';
import { LostError } from '../../lost/model.js';
import { areaUnder, forEachEdge, type Region, type Vertex } from './region.js';

/** An ordinary shape pairs two or four of its edges with each of a boundary's. A comb could pair a thousand. */
const PAIRS_FOR_EACH_EDGE = 8;
const SPARE_PAIRS = 500_000;

type Edge = readonly [from: Vertex, to: Vertex];

/**
 * Measures what share of `shape` a region covers once the shape is moved `shift` degrees east.
 *
 * A polygon is the signed sum of the areas under its edges, so the overlap of two is the signed sum of the areas under
 * each pair of edges. Unlike clipping this builds no geometry, so slivers, spikes and repeated points cannot upset it.
 */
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
      for (const index of crossed) overlap += areaUnderBoth(moved, edges[index]!);
    });
    return Math.min(1, Math.abs(overlap) / shape.area);
  };
}

const heightAt = ([from, to]: Edge, x: number): number =>
  from[1] + ((to[1] - from[1]) * (x - from[0])) / (to[0] - from[0]);

function areaUnderBoth(a: Edge, b: Edge): number {
  const west = Math.max(Math.min(a[0][0], a[1][0]), Math.min(b[0][0], b[1][0]));
  const east = Math.min(Math.max(a[0][0], a[1][0]), Math.max(b[0][0], b[1][0]));
  if (west >= east) return 0;
  const [a0, a1, b0, b1] = [heightAt(a, west), heightAt(a, east), heightAt(b, west), heightAt(b, east)];
  const [low0, low1] = [Math.min(a0, b0), Math.min(a1, b1)];
  const width = (east - west) * Math.sign(a[1][0] - a[0][0]) * Math.sign(b[1][0] - b[0][0]);
  if ((a0 - b0) * (a1 - b1) >= 0) return areaUnder(width, low0, low1);
  const crossing = (a0 - b0) / (a0 - b0 - (a1 - b1));
  const height = a0 + (a1 - a0) * crossing;
  return areaUnder(width * crossing, low0, height) + areaUnder(width * (1 - crossing), height, low1);
}
