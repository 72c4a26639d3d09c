import type { Position } from '../shape.js';

/** The same angle, from -180 to 180. */
export const wrapDegrees = (degrees: number): number =>
  Math.abs(degrees) <= 180 ? degrees : degrees - 360 * Math.round(degrees / 360);

export const isSamePlace = (a: Position, b: Position): boolean => a.lat === b.lat && a.lon === b.lon;

/** Whether the ring runs clockwise around the smaller of the two areas that it bounds. */
export function isClockwise(points: readonly Position[]): boolean {
  const base = points[0]!.lat;
  let turn = 0;
  let area = 0;
  let previous = points.at(-1)!;
  for (const next of points) {
    const east = wrapDegrees(next.lon - previous.lon);
    turn += east;
    area += east * (next.lat + previous.lat - 2 * base);
    previous = next;
  }
  // A ring around a pole: eastward is counter-clockwise in the north.
  return Math.abs(turn) > 180 ? turn * base < 0 : area > 0;
}

/** The ring as RFC 5491 §5.1 wants it: counter-clockwise from the same first point, without the closing repeat. */
export function upwardRing(points: readonly Position[]): readonly Position[] {
  const open = isSamePlace(points[0]!, points.at(-1)!) ? points.slice(0, -1) : points;
  return isClockwise(open) ? [open[0]!, ...open.slice(1).reverse()] : open;
}
