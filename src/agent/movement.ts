import { distance } from '../location/distance.js';
import { positionsOf, type Shape } from '../location/shape.js';
import type { PublishedLocation } from './content.js';

const shapeOf = (location: PublishedLocation): Shape | undefined =>
  'type' in location ? location : 'shapes' in location ? location.shapes?.[0] : undefined;

const addressesOf = (location: PublishedLocation): unknown =>
  'type' in location ? [] : 'shapes' in location || 'civic' in location ? (location.civic ?? []) : [location];

const uncertaintyOf = (shape: Shape): number =>
  'radius' in shape ? shape.radius : 'semiMajorAxis' in shape ? shape.semiMajorAxis : 0;

/** Whether a new location differs enough from the last. Another address always does, and so does a much better fix. */
export function hasMoved(last: PublishedLocation, next: PublishedLocation, metres: number): boolean {
  const [from, to] = [shapeOf(last), shapeOf(next)];
  if (metres === 0 || !from || !to) return JSON.stringify(last) !== JSON.stringify(next);
  const [a, b] = [positionsOf(from)[0]!, positionsOf(to)[0]!];
  const climb = a.alt === undefined || b.alt === undefined ? 0 : b.alt - a.alt;
  return (
    Math.hypot(distance(a, b), climb) >= metres ||
    Math.abs(uncertaintyOf(from) - uncertaintyOf(to)) >= metres ||
    JSON.stringify(addressesOf(last)) !== JSON.stringify(addressesOf(next))
  );
}
