// indexes/ answers lookups quickly. Start here, where a location finds its boundary; addresses.ts validates addresses.
import { isGeodetic, LostError, type LostLocation } from '../../emergency/lost/model.js';
import {
  isTestService,
  liveServiceOf,
  parentServiceOf,
  SOS,
  substitutesFor,
  testServiceOf,
} from '../../emergency/service-urn.js';
import { centroid } from '../../location/geometry/centroid.js';
import { outline } from '../../location/geometry/outline.js';
import { reach } from '../../location/geometry/reach.js';
import type { Boundary } from '../boundary.js';
import { RegionIndex } from '../geometry/region-index.js';
import { type Region, regionOf } from '../geometry/region.js';
import { CivicIndex } from './civic-boundaries.js';

export interface BoundaryMatch {
  readonly boundary: Boundary;
  /** The service that was asked for, or the one that stands in for it. */
  readonly service: string;
  /** How much of a shape the boundary covers, from 0 to 1. */
  readonly share?: number;
}

/** The boundaries of one service, in order of precedence. */
interface Layer {
  readonly boundaries: readonly Boundary[];
  readonly regions: RegionIndex;
  readonly civic: CivicIndex;
}

/** Metres. A shape that nears a hemisphere has no clear inside, and is routed by its centre. */
const MAX_REACH = 9_000_000;

type Search = (layer: Layer) => Omit<BoundaryMatch, 'service'> | undefined;

function searchFor(location: LostLocation): Search {
  if (!isGeodetic(location)) {
    return (layer) => {
      const boundary = layer.civic.find(location);
      return boundary && { boundary };
    };
  }
  const center = centroid(location);
  const ring = location.type === 'Point' || reach(center, location) > MAX_REACH ? [] : outline(location);
  return (layer) => {
    const found = layer.regions.ownerCovering(ring, center);
    return found && { boundary: layer.boundaries[found.owner]!, share: found.share };
  };
}

/**
 * Routes locations by a set of boundaries. The order of the boundaries never matters.
 *
 * @example
 * const { boundary } = new BoundaryIndex(readBoundaries(geojson)).find(circle(48.2082, 16.3738, 25));
 */
export class BoundaryIndex {
  readonly boundaries: readonly Boundary[];
  readonly #regions = new Map<Boundary, readonly Region[]>();
  readonly #layers = new Map<string, Layer>();

  constructor(boundaries: readonly Boundary[]) {
    this.boundaries = boundaries;
    const byService = new Map<string, { boundary: Boundary; area: number }[]>();
    for (const boundary of boundaries) {
      const regions = boundary.polygons.map(regionOf);
      this.#regions.set(boundary, regions);
      if (!byService.has(boundary.service)) byService.set(boundary.service, []);
      // Rounded, so that the point at which a ring starts cannot decide between equals.
      const area = Number(regions.reduce((sum, region) => sum + region.area, 0).toPrecision(6));
      byService.get(boundary.service)!.push({ boundary, area });
    }
    for (const [service, members] of byService) {
      // The smallest comes first: a town drawn over its county keeps its calls, and a shared border has one owner.
      const ranked = members
        .sort((a, b) => a.area - b.area || (a.boundary.uri < b.boundary.uri ? -1 : 1))
        .map(({ boundary }) => boundary);
      const regions = new RegionIndex(ranked.map((boundary) => this.regionsOf(boundary)));
      this.#layers.set(service, { boundaries: ranked, regions, civic: new CivicIndex(ranked) });
    }
  }

  /** Throws a `LostError` of the kind `notFound` or `serviceNotImplemented`. */
  find(location: LostLocation, service: string = SOS): BoundaryMatch {
    const wanted = service.toLowerCase();
    const isTest = isTestService(wanted);
    const search = searchFor(location);
    let isImplemented = false;
    for (const live of substitutesFor(liveServiceOf(wanted))) {
      const offered = isTest ? testServiceOf(live) : live;
      for (const name of isTest ? [offered, live] : [live]) {
        const layer = this.#layers.get(name);
        isImplemented ||= layer !== undefined;
        const found = layer && search(layer);
        if (found) return { ...found, service: offered };
      }
    }
    const place = isGeodetic(location) ? 'covers the location' : 'has a civic property that matches the address';
    if (isImplemented) throw new LostError({ kind: 'notFound', message: `No boundary of ${wanted} ${place}.` });
    const known = [...this.#layers.keys()].sort().slice(0, 10).join(', ') || 'none';
    throw new LostError({ kind: 'serviceNotImplemented', message: `No boundary serves ${wanted}. Served: ${known}.` });
  }

  /** The children of a service, or the top-level services; at a location, only those offered there (RFC 5222 §11). */
  services(parent?: string, location?: LostLocation): string[] {
    const search = location && searchFor(location);
    const wanted = parent?.toLowerCase();
    const services = new Set<string>();
    for (const [service, layer] of this.#layers) {
      if (search && !search(layer)) continue;
      const name = wanted && isTestService(`${wanted}.`) ? testServiceOf(service) : service;
      for (let each: string | undefined = name; each; each = parentServiceOf(each)) {
        if (parentServiceOf(each) === wanted) services.add(each);
      }
    }
    return [...services].sort();
  }

  /** @internal */
  regionsOf(boundary: Boundary): readonly Region[] {
    return this.#regions.get(boundary) ?? [];
  }
}
