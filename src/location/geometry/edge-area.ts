// A polygon is the signed sum of the areas under its edges, so the overlap of two is the signed sum of the areas under
// each pair of edges. Unlike clipping this builds no geometry, so slivers, spikes and repeated points cannot upset it.

type Corner = readonly [x: number, y: number];

export type Edge = readonly [from: Corner, to: Corner];

/** The area between y = 0 and a straight edge, on whatever surface the coordinates describe. */
export type AreaUnder = (width: number, y0: number, y1: number) => number;

const heightAt = ([from, to]: Edge, x: number): number =>
  from[1] + ((to[1] - from[1]) * (x - from[0])) / (to[0] - from[0]);

/** Summed over all pairs of edges of two rings that wind the same way, this is the area that they have in common. */
export function areaUnderBoth(a: Edge, b: Edge, areaUnder: AreaUnder): number {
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
