import { distance } from '../location/distance.js';
import type { LocationInfo } from '../location/location-info.js';
import { positionsOf, type Shape } from '../location/shape.js';
import { combine } from '../pidf/create.js';
import type { PublishedLocation } from './content.js';

const infoOf = (location: PublishedLocation): LocationInfo => ('rules' in location ? location : combine([location]));

const differ = (a: unknown, b: unknown): boolean => JSON.stringify(a) !== JSON.stringify(b);

const uncertaintyOf = (shape: Shape): number =>
  'radius' in shape ? shape.radius : 'semiMajorAxis' in shape ? shape.semiMajorAxis : 0;

/** Whether a new location differs enough from the last. Another address always does, and so does a much better fix. */
export function hasMoved(last: PublishedLocation, next: PublishedLocation, metres: number): boolean {
  const [before, after] = [infoOf(last), infoOf(next)];
  if (differ(before.civic, after.civic)) return true;
  const [from, to] = [before.shapes[0], after.shapes[0]];
  if (metres === 0 || !from || !to) return differ([before.shapes, before.dynamic], [after.shapes, after.dynamic]);
  const [a, b] = [positionsOf(from)[0]!, positionsOf(to)[0]!];
  const climb = a.alt === undefined || b.alt === undefined ? 0 : b.alt - a.alt;
  return Math.hypot(distance(a, b), climb) >= metres || Math.abs(uncertaintyOf(from) - uncertaintyOf(to)) >= metres;
}
