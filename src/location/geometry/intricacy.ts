import type { Shape } from '../shape.js';

const VERTICES_OF_A_SHAPE = 100;

/** The work of measuring these shapes exactly, where a circle or a small polygon counts as one. */
export const intricacyOf = (shapes: readonly Shape[]): number =>
  shapes.reduce(
    (sum, shape) => sum + ('points' in shape ? Math.ceil(shape.points.length / VERTICES_OF_A_SHAPE) : 1),
    0,
  );

/** Beyond this, shapes are not measured exactly against regions: that takes milliseconds for each pair. */
export const MOST_INTRICACY = 8;
