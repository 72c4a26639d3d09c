import { canonicalServiceOf } from '../../emergency/service-urn.js';
import type { Boundary } from '../boundary.js';
import { type Area, clip } from '../geometry/clipping.js';
import type { Box, Region } from '../geometry/region.js';
import type { BoundaryIndex } from '../indexes/boundaries.js';
import { isInForce } from '../period.js';

/** A boundary with its polygons laid out for comparing. */
export interface Zone {
  readonly boundary: Boundary;
  readonly service: string;
  readonly regions: readonly Region[];
  readonly area: Area;
}

/** Those in force that have a polygon, in order of precedence. */
export const zonesOf = (index: BoundaryIndex, time: number): Zone[] =>
  index
    .ranked()
    .filter(({ period, polygons }) => polygons.length > 0 && isInForce(period, time))
    .map((boundary) => {
      const regions = index.regionsOf(boundary);
      return {
        boundary,
        service: canonicalServiceOf(boundary.service),
        regions,
        area: regions.map(({ rings }) => rings),
      };
    });

export const boxesMeet = (a: Box, b: Box): boolean =>
  a.west <= b.east && b.west <= a.east && a.south <= b.north && b.south <= a.north;

export const mayMeet = (a: Zone, b: Zone): boolean =>
  a.service === b.service && a.regions.some((one) => b.regions.some((other) => boxesMeet(one, other)));

/** Joined half by half, which keeps each sweep small. */
export function unionOf(zones: readonly Zone[]): Area {
  if (zones.length <= 16)
    return clip(
      'union',
      zones.flatMap(({ area }) => area),
    );
  const sorted = zones.toSorted((a, b) => a.regions[0]!.west - b.regions[0]!.west);
  const half = sorted.length >> 1;
  return clip('union', unionOf(sorted.slice(0, half)), unionOf(sorted.slice(half)));
}
