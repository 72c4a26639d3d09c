import { GeopresenceError } from '../base/errors.js';

export interface ShapeLimits {
  /** The most vertices that one polygon or prism may have. The default is 10,000. */
  readonly maxVertices?: number;
}

export const MAX_VERTICES = 10_000;

export function checkVertexCount(count: number, limits?: ShapeLimits): void {
  const limit = limits?.maxVertices ?? MAX_VERTICES;
  if (count > limit) {
    throw new GeopresenceError('too-many-vertices', `A polygon has more than ${limit} vertices. Simplify it.`);
  }
}
