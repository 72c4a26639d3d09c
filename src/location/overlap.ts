import { centroid } from './centroid.js';
import { contains } from './contains.js';
import { course, toPlane, type Planar } from './geodesic.js';
import { outline, SEGMENTS } from './outline.js';
import { reach } from './reach.js';
import type { Circle, Polygon, Shape } from './shape.js';

const cross = (a: Planar, b: Planar): number => a[0] * b[1] - a[1] * b[0];
const minus = (a: Planar, b: Planar): Planar => [a[0] - b[0], a[1] - b[1]];

const sumOverEdges = (ring: readonly Planar[], term: (a: Planar, b: Planar) => number): number =>
  ring.reduce((sum, point, i) => sum + term(ring.at(i - 1)!, point), 0);

const areaOf = (ring: readonly Planar[]): number => sumOverEdges(ring, cross) / 2;

/** The part of a ring that lies left of the line from a to b (Sutherland and Hodgman). */
function leftOf(ring: readonly Planar[], a: Planar, b: Planar): Planar[] {
  const side = (point: Planar): number => cross(minus(b, a), minus(point, a));
  const kept: Planar[] = [];
  ring.forEach((to, i) => {
    const from = ring.at(i - 1)!;
    const [before, after] = [side(from), side(to)];
    if (before >= 0 !== after >= 0) {
      const t = before / (before - after);
      kept.push([from[0] + t * (to[0] - from[0]), from[1] + t * (to[1] - from[1])]);
    }
    if (after >= 0) kept.push(to);
  });
  return kept;
}

/**
 * The area common to two counter-clockwise rings, summed over the signed triangles that fan out from the origin to one
 * of them. Unlike a general polygon clipper this cannot fail on degenerate input, and it runs on strangers' shapes.
 */
function commonArea(fan: readonly Planar[], ring: readonly Planar[]): number {
  const origin: Planar = [0, 0];
  return sumOverEdges(fan, (from, to) => {
    const sign = Math.sign(cross(from, to));
    if (sign === 0) return 0;
    const [a, b] = sign > 0 ? [from, to] : [to, from];
    return sign * areaOf(leftOf(leftOf(leftOf(ring, origin, a), b, origin), a, b));
  });
}

/** The most vertices of the simpler ring that are used, which keeps the work linear in the other. */
const MOST_FAN_VERTICES = 256;

function thinned(ring: readonly Planar[]): readonly Planar[] {
  const step = Math.ceil(ring.length / MOST_FAN_VERTICES);
  return ring.filter((_, i) => i % step === 0);
}

/** Enough that the chords of a wide circle stay within 0.5% of a small shape's size from it. */
const segmentsFor = (radius: number, size: number): number =>
  Math.min(1024, Math.max(SEGMENTS, Math.ceil(Math.PI * Math.sqrt((100 * radius) / size))));

/**
 * How much of a shape's footprint lies in a region, from 0 to 1 and good to about 0.01. A shape with no area is wholly
 * in or out, as its centroid is.
 */
export function overlapFraction(shape: Shape, region: Circle | Polygon): number {
  const middle = centroid(shape);
  const size = reach(middle, shape);
  if (size === 0) return Number(contains(region, middle));
  const origin = centroid(region);
  const radius = reach(origin, region);
  const apart = course(origin, middle).metres;
  if (apart >= radius + size) return 0;
  if (region.type === 'Circle' && apart + size <= radius) return 1;

  const [east, north] = toPlane(origin, middle);
  const project = (each: Shape, segments?: number): Planar[] =>
    outline(each, segments).map((point) => minus(toPlane(origin, point), [east, north]));
  const subject = project(shape);
  const whole = areaOf(subject);
  if (whole < 1e-6 * size * size) return Number(contains(region, middle));
  const fence = project(region, segmentsFor(radius, size));
  const common =
    subject.length <= fence.length ? commonArea(thinned(subject), fence) : commonArea(thinned(fence), subject);
  return Math.min(1, Math.max(0, Math.round((common / whole) * 1e6) / 1e6));
}
