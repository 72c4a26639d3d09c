import { orient2d } from 'robust-predicates';
import { SOS, substitutesFor } from '../../emergency/service-urn.js';
import { RADIANS } from '../../location/shape.js';
import { titleOf } from '../boundary.js';
import type { GisData } from '../files/gis-data.js';
import { type Area, clip } from '../geometry/clipping.js';
import { type Edge, edgesOf } from '../geometry/crossings.js';
import { type Region, regionOf, type Ring, type Vertex } from '../geometry/region.js';
import { isInForce } from '../period.js';
import type { Finding } from './finding.js';
import { findingsIn, nearness } from './pieces.js';
import { boxesMeet, unionOf, type Zone } from './zones.js';

/** Metres within which an edge counts as lying on another. */
const TOUCH = 0.05;
/** The share of its outline that a channel between two boundaries may have open. A wider one is the shape of the area. */
const MOST_OPEN = 0.2;

/** The convex hull, by Andrew's monotone chain. */
function hullOf(area: Area): Ring {
  const sorted = area.flatMap((rings) => rings[0]!).sort((a, b) => a[0] - b[0] || a[1] - b[1]);
  const chain = (vertices: readonly Vertex[]): Vertex[] => {
    const kept: Vertex[] = [];
    for (const vertex of vertices) {
      while (kept.length > 1 && orient2d(...kept.at(-2)!, ...kept.at(-1)!, ...vertex) >= 0) kept.pop();
      kept.push(vertex);
    }
    return kept.slice(0, -1);
  };
  return [...chain(sorted), ...chain(sorted.toReversed())];
}

const middleOf = ([from, to]: Edge): Vertex => [(from[0] + to[0]) / 2, (from[1] + to[1]) / 2];

const lengthOf = (edges: readonly Edge[]): number =>
  edges.reduce((sum, [a, b]) => sum + Math.hypot((b[0] - a[0]) * Math.cos(a[1] * RADIANS), b[1] - a[1]), 0);

/** The zones along a piece's outline, and the share of the outline that runs along none. */
function borderOf(piece: Region, zones: readonly Zone[]): { around: Zone[]; open: number } {
  const edges = edgesOf(piece.rings);
  const open = new Set(edges);
  const margin = {
    west: piece.west - 1e-6,
    south: piece.south - 1e-6,
    east: piece.east + 1e-6,
    north: piece.north + 1e-6,
  };
  const around = zones.filter(({ regions }) => {
    const near = edgesOf(regions.filter((region) => boxesMeet(region, margin)).flatMap(({ rings }) => rings));
    if (near.length === 0) return false;
    const isNear = nearness(near);
    const shared = edges.filter((edge) => isNear(middleOf(edge), TOUCH));
    for (const edge of shared) open.delete(edge);
    return shared.length > 0;
  });
  return { around, open: lengthOf([...open]) / lengthOf(edges) };
}

/** With no stated area to cover, only a narrow channel between two boundaries can be told from the outside. */
function channelsIn(outline: Area, zones: readonly Zone[]): Area {
  if (zones.length < 2 || outline.length === 0) return [];
  return clip('difference', [[hullOf(outline)]], outline).filter((rings) => {
    const { around, open } = borderOf(regionOf(rings), zones);
    return around.length > 1 && open <= MOST_OPEN;
  });
}

/** A sheriff's and a town's police cover a county between them, so a service is taken with its sub-services. */
const familyOf = (service: string): string => /^[^.]*(?:\.[^.]*)?/.exec(service)![0];

/** The places that no boundary of a service covers, inside the area that it should cover. */
export function findGaps(
  all: readonly Zone[],
  provisioning: GisData['provisioning'],
  time: number,
  sliver: number,
): Finding[] {
  const duty = provisioning
    .flatMap(({ polygons, period }) => (isInForce(period, time) ? polygons : []))
    .map((rings) => regionOf(rings).rings);
  const families = new Set(all.map(({ service }) => familyOf(service)).filter((family) => !family.includes(':test.')));
  return [...families].sort().flatMap((family) => {
    const zones = all.filter(({ service }) => familyOf(service) === family);
    const covered = unionOf(zones);
    const outline = clip(
      'union',
      covered.map((rings) => [rings[0]!]),
    );
    // Where the general answering point stands in, a service need not reach the edge.
    const hasStandIn =
      family !== SOS && substitutesFor(family).some((service) => service !== family && families.has(service));
    const gaps =
      duty.length > 0 && !hasStandIn
        ? clip('difference', duty, covered)
        : [...clip('difference', outline, covered), ...channelsIn(outline, zones)];
    return findingsIn(gaps, sliver, 'gap', (piece) => {
      const names = [...new Set(borderOf(piece, zones).around.map(({ boundary }) => titleOf(boundary)))].sort();
      const beside = names.length > 0 ? `, beside ${names.slice(0, 4).join(' and ')}` : '';
      return `No boundary of ${family} covers this${beside}.`;
    });
  });
}
