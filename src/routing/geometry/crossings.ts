import Flatbush from 'flatbush';
import { orient2d } from 'robust-predicates';
import { forEachEdge, type Ring, type Vertex } from './region.js';

export type Edge = readonly [from: Vertex, to: Vertex];

/** Finds the edges that reach into a box. */
export function edgeTree(edges: readonly Edge[]): Flatbush {
  const tree = new Flatbush(edges.length);
  for (const [[x0, y0], [x1, y1]] of edges)
    tree.add(Math.min(x0, x1), Math.min(y0, y1), Math.max(x0, x1), Math.max(y0, y1));
  tree.finish();
  return tree;
}

/** Without those of no length. */
export function edgesOf(rings: readonly Ring[]): Edge[] {
  const edges: Edge[] = [];
  forEachEdge(rings, (from, to) => (from[0] !== to[0] || from[1] !== to[1]) && edges.push([from, to]));
  return edges;
}

const sideOf = ([a, b]: Edge, [x, y]: Vertex): number => orient2d(a[0], a[1], b[0], b[1], x, y);

/** Where two edges whose boxes meet cross, or if `touching` also where they touch. */
function meeting(one: Edge, other: Edge, touching: boolean): Vertex | undefined {
  const [before, after] = [sideOf(one, other[0]), sideOf(one, other[1])];
  const signs = Math.max(
    Math.sign(before) * Math.sign(after),
    Math.sign(sideOf(other, one[0])) * Math.sign(sideOf(other, one[1])),
  );
  if (signs > 0 || (signs === 0 && !touching)) return undefined;
  const [[x0, y0], [x1, y1]] = other;
  const part = before / (before - after) || 0;
  return [x0 + (x1 - x0) * part, y0 + (y1 - y0) * part];
}

/** Up to `most` places where a ring crosses or touches itself, or crosses another. */
export function crossingsOf(rings: readonly Ring[], most: number): Vertex[] {
  const byRing = rings.map((ring) => edgesOf([ring]));
  const edges = byRing.flat();
  if (edges.length === 0) return [];
  const tree = edgeTree(edges);
  const found: Vertex[] = [];
  let start = 0;
  for (const { length } of byRing) {
    const end = start + length;
    for (let i = start; i < end; i++) {
      const [[x0, y0], [x1, y1]] = edges[i]!;
      for (const j of tree.search(Math.min(x0, x1), Math.min(y0, y1), Math.max(x0, x1), Math.max(y0, y1))) {
        const isNeighbour = j < end && (j === i + 1 || (i === start && j === end - 1));
        const at = j > i && !isNeighbour && meeting(edges[i]!, edges[j]!, j < end);
        if (at && found.push(at) >= most) return found;
      }
    }
    start = end;
  }
  return found;
}
