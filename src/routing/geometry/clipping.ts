import { createRequire } from 'node:module';
import type Clipping from 'polygon-clipping';
import { GeopresenceError } from '../../base/errors.js';
import { boxOf, type Region, regionOf, type Ring, type Vertex } from './region.js';

/** Polygons that do not overlap, each an outer ring and then its holes. */
export type Area = readonly (readonly Ring[])[];

/**
 * Edges that all but coincide, or many that meet on one meridian, can defeat the sweep. So it is tried again on a coarser
 * grid, in parts of a degree from about 0.1 mm to 1 cm, and with the plane sheared.
 */
const ATTEMPTS = [
  [1e9, 0],
  [1e9, 0.31],
  [1e8, -0.57],
  [1e8, 0.83],
  [1e7, -0.19],
] as const;

/** The union of the areas, what they have in common, or the first without the rest. */
export function clip(operation: 'union' | 'intersection' | 'difference', first: Area, ...rest: readonly Area[]): Area {
  const clipping = createRequire(import.meta.url)('polygon-clipping') as typeof Clipping;
  let cause: unknown;
  for (const [grid, shear] of ATTEMPTS) {
    const snap = (degrees: number): number => Math.round(degrees * grid) / grid;
    const snapped = (area: Area): Clipping.MultiPolygon =>
      area.map((rings) => rings.map((ring) => ring.map(([x, y]): Clipping.Pair => [snap(x + shear * y), snap(y)])));
    try {
      const result = clipping[operation](snapped(first), ...rest.map(snapped));
      return result.map((rings) => rings.map((ring) => ring.slice(0, -1).map(([x, y]): Vertex => [x - shear * y, y])));
    } catch (error) {
      cause = error;
    }
  }
  const message = 'Some polygons are too intricate to compare. Simplify them, or repair them with ogr2ogr -makevalid.';
  throw new GeopresenceError('too-intricate', message, { cause });
}

/** With every lobe wound the same way. Where a ring crosses itself, the areas of its lobes would otherwise cancel. */
export function untangled(region: Region): Region {
  const parts = clip('union', [region.rings]).map(regionOf);
  const area = parts.reduce((sum, part) => sum + part.area, 0);
  return { ...boxOf(region.rings[0]!), rings: parts.flatMap(({ rings }) => rings), area };
}
