import type { Position, Shape } from '../shape.js';
import { course } from './geodesic.js';
import { outline, SEGMENTS } from './outline.js';

const farthest = (from: Position, points: readonly Position[]): number =>
  points.reduce((most, point) => Math.max(most, course(from, point).metres), 0);

/**
 * Metres from a position to the farthest part of a shape's footprint. For curved shapes other than circles it may be
 * over by 0.1% of their size, and is not under: a circle of this radius contains the shape.
 */
export function reach(from: Position, shape: Shape): number {
  if (shape.type === 'Polygon' || shape.type === 'Prism') return farthest(from, outline(shape));
  const { metres } = course(from, shape.center);
  if (shape.type === 'Point') return metres;
  if (shape.type === 'Circle' || shape.type === 'Sphere') return metres + shape.radius;
  const size = shape.type === 'ArcBand' ? shape.outerRadius : Math.max(shape.semiMajorAxis, shape.semiMinorAxis);
  const bulge = size * (1 / Math.cos(Math.PI / SEGMENTS) - 1);
  return Math.min(metres + size, farthest(from, outline(shape)) + bulge);
}
