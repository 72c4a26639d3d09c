import type { Circle, Polygon, Shape } from '../shape.js';
import { centroid } from './centroid.js';
import { contains } from './contains.js';
import { type AreaUnder, areaUnderBoth, type Edge } from './edge-area.js';
import { course, type Planar, toPlane } from './geodesic.js';
import { outline, SEGMENTS } from './outline.js';
import { reach } from './reach.js';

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

/** The most vertices of the simpler ring that are used, which keeps the work linear in the other. */
const MOST_VERTICES = 256;

function thinned(ring: readonly Planar[]): readonly Planar[] {
  const step = Math.ceil(ring.length / MOST_VERTICES);
  return ring.filter((_, i) => i % step === 0);
}

/** How many segments to draw a circular region with, so that they stray from it by at most 0.5% of the shape's size. */
const segmentsFor = (radius: number, size: number): number =>
  Math.min(1024, Math.max(SEGMENTS, Math.ceil(Math.PI * Math.sqrt((100 * radius) / size))));

const minus = (a: Planar, b: Planar): Planar => [a[0] - b[0], a[1] - b[1]];

const trapezium: AreaUnder = (width, y0, y1) => (width * (y0 + y1)) / 2;

const edgesOf = (ring: readonly Planar[]): Edge[] => ring.map((to, i) => [ring.at(i - 1)!, to]);

const areaOf = (ring: readonly Planar[]): number =>
  edgesOf(ring).reduce((sum, [from, to]) => sum + trapezium(from[0] - to[0], from[1], to[1]), 0);

/** The area that two counter-clockwise rings have in common. */
function commonArea(one: readonly Planar[], other: readonly Planar[]): number {
  const others = edgesOf(other);
  let area = 0;
  for (const a of edgesOf(one)) for (const b of others) area += areaUnderBoth(a, b, trapezium);
  return area;
}
