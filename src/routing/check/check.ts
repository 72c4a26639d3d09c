// check/ finds the faults in an authority's data, and what a change to it would do. Start here.
import type { GisData } from '../files/gis-data.js';
import type { BoundaryIndex } from '../indexes/boundaries.js';
import { findReroutedAddresses, findUnrouted } from './addresses.js';
import type { Finding } from './finding.js';
import { findGaps } from './gaps.js';
import { findInvalidGeometry, findOverlaps, findReroutedAreas } from './polygons.js';
import { zonesOf } from './zones.js';

export const SLIVER_METRES = 1;

export interface CheckOptions {
  /** The boundaries before a change. The areas and addresses that would now go elsewhere are found too. */
  readonly against?: BoundaryIndex;
  /** The time at which `Effective` and `Expire` are judged, in milliseconds since 1970. The default is now. */
  readonly asOf?: number;
  /** Areas narrower than this many metres are left out. The default is 1. */
  readonly sliver?: number;
}

/**
 * Finds overlaps, gaps, invalid geometry, and addresses that route nowhere or to two places. Of each kind, the largest
 * come first.
 *
 * @example
 * for (const { kind, message } of checkGis(await readGis({ gis: ['county.gpkg'] }))) console.log(kind, message);
 */
export function checkGis(data: GisData, options: CheckOptions = {}): Finding[] {
  const { against, asOf = Date.now(), sliver = SLIVER_METRES } = options;
  const zones = zonesOf(data.boundaries, asOf);
  return [
    findInvalidGeometry(zones, sliver),
    findOverlaps(zones, sliver),
    findGaps(zones, data.provisioning, asOf, sliver),
    findUnrouted(data, asOf),
    against ? findReroutedAreas(zonesOf(against, asOf), zones, sliver) : [],
    against ? findReroutedAddresses(data, against, asOf) : [],
  ].flatMap((findings) => findings.sort((a, b) => (b.area ?? 0) - (a.area ?? 0)));
}
