// indexes/ finds the boundary of a location. Start here; civic-boundaries.ts does it for an address with no position.
import { isGeodetic, LostError, type LostException, type LostLocation } from '../../emergency/lost/model.js';
import {
  canonicalServiceOf,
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
import type { Position, Shape } from '../../location/shape.js';
import { type Boundary, titleOf } from '../boundary.js';
import { destinationKey } from '../destination.js';
import { untangled } from '../geometry/clipping.js';
import { crossingsOf } from '../geometry/crossings.js';
import { RegionIndex, SHARE_STEP } from '../geometry/region-index.js';
import { type Region, regionOf } from '../geometry/region.js';
import { isInForce } from '../period.js';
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
  readonly service: string;
  readonly boundaries: readonly Boundary[];
  readonly regions: RegionIndex;
  readonly civic: CivicIndex;
}

/** Metres. A shape that nears a hemisphere has no clear inside, and is routed by its centre. */
const MAX_REACH = 9_000_000;

/** Untangling a ring takes time for each place where it crosses itself. */
const MAX_CROSSINGS = 1000;

interface Hit {
  /** More than one when an address fits several. */
  readonly boundaries: readonly Boundary[];
  readonly share?: number;
  readonly specificity?: number;
}

type Search = (layer: Layer) => Hit | undefined;

function footprintOf(shape: Shape, center: Position): Region | undefined {
  const ring = shape.type === 'Point' || reach(center, shape) > MAX_REACH ? [] : outline(shape);
  if (ring.length < 3) return undefined;
  const region = regionOf([ring.map(({ lat, lon }) => [lon, lat])]);
  const crossings = 'points' in shape ? crossingsOf(region.rings, MAX_CROSSINGS + 1).length : 0;
  if (crossings <= MAX_CROSSINGS) return crossings > 0 ? untangled(region) : region;
  throw new LostError({ kind: 'locationInvalid', message: 'The shape is too intricate. Simplify it.' });
}

function searchFor(location: LostLocation, time: number): Search {
  const counts = (boundary: Boundary): boolean => isInForce(boundary.period, time);
  if (!isGeodetic(location)) return (layer) => layer.civic.find(location, counts);
  const center = centroid(location);
  const footprint = footprintOf(location, center);
  return ({ regions, boundaries }) => {
    const found = regions.ownerCovering(footprint, center, (owner) => counts(boundaries[owner]!));
    return found && { boundaries: [boundaries[found.owner]!], share: found.share };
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
  readonly #areas = new Map<Boundary, number>();
  /** By canonical service, a layer for each of its names. */
  readonly #layers = new Map<string, Layer[]>();
  /** What `#stepsFor` gave last, since one service is usually asked for many times. */
  #steps?: { readonly service: string; readonly layers: readonly (readonly Layer[])[] };

  constructor(boundaries: readonly Boundary[]) {
    this.boundaries = boundaries;
    for (const boundary of boundaries) {
      const regions = boundary.polygons.map(regionOf);
      this.#regions.set(boundary, regions);
      // Rounded, so that the point at which a ring starts cannot decide between equals.
      this.#areas.set(boundary, Number(regions.reduce((sum, region) => sum + region.area, 0).toPrecision(6)));
    }
    const all = this.ranked();
    for (const service of [...new Set(boundaries.map((boundary) => boundary.service))].sort()) {
      const ranked = all.filter((boundary) => boundary.service === service);
      const regions = new RegionIndex(ranked.map((boundary) => this.regionsOf(boundary)));
      const layer = { service, boundaries: ranked, regions, civic: new CivicIndex(ranked) };
      const canonical = canonicalServiceOf(service);
      this.#layers.set(canonical, [...(this.#layers.get(canonical) ?? []), layer]);
    }
  }

  /** By the boundaries that are in force now. Throws a `LostError` of the kind `notFound` or `serviceNotImplemented`. */
  find(location: LostLocation, service: string = SOS): BoundaryMatch {
    const found = this.match(location, service, Date.now());
    if ('kind' in found) throw new LostError(found);
    return found;
  }

  /** @internal As `find`, at any time, and with the error as a result. */
  match(location: LostLocation, service: string, time: number): BoundaryMatch | LostException {
    const wanted = service.toLowerCase();
    const search = searchFor(location, time);
    const steps = this.#stepsFor(wanted);
    for (const layers of steps) {
      const hits = layers.flatMap((layer) => search(layer) ?? []);
      if (hits.length === 0) continue;
      const { boundaries, share } = hits.reduce((best, hit) => (this.#beats(hit, best) ? hit : best));
      const boundary = boundaries[0]!;
      const rival = boundaries.find(({ uri }) => destinationKey(uri) !== destinationKey(boundary.uri));
      if (!rival)
        return { boundary, share, service: isTestService(wanted) ? testServiceOf(boundary.service) : boundary.service };
      return {
        kind: 'notFound',
        message: `The address is ambiguous: it fits ${titleOf(boundary)} and ${titleOf(rival)}.`,
      };
    }
    const place = isGeodetic(location) ? 'covers the location' : 'has a civic property that matches the address';
    if (steps.length > 0) return { kind: 'notFound', message: `No boundary of ${wanted} ${place}.` };
    const known =
      [...this.#layers.values()]
        .flat()
        .map((layer) => layer.service)
        .sort()
        .slice(0, 10)
        .join(', ') || 'none';
    return { kind: 'serviceNotImplemented', message: `No boundary serves ${wanted}. Served: ${known}.` };
  }

  /** The layers to try in turn. Those of one step stand in for each other, and the name that was asked for is first. */
  #stepsFor(service: string): readonly (readonly Layer[])[] {
    if (this.#steps?.service === service) return this.#steps.layers;
    const isAsked = (layer: Layer): number => Number(liveServiceOf(layer.service) === liveServiceOf(service));
    const layers = substitutesFor(liveServiceOf(service))
      .flatMap((live) => (isTestService(service) ? [testServiceOf(live), live] : [live]))
      .flatMap((name) =>
        this.#layers.has(name) ? [this.#layers.get(name)!.toSorted((a, b) => isAsked(b) - isAsked(a))] : [],
      );
    return (this.#steps = { service, layers }).layers;
  }

  #beats(hit: Hit, other: Hit): boolean {
    const lead = (hit.share ?? hit.specificity ?? 1) / (other.share ?? other.specificity ?? 1) - 1;
    if (Math.abs(lead) > SHARE_STEP) return lead > 0;
    return this.#areas.get(hit.boundaries[0]!)! < this.#areas.get(other.boundaries[0]!)!;
  }

  /** @internal The smallest first: a town drawn over its county keeps its calls, and a shared border has one owner. */
  ranked(): Boundary[] {
    return this.boundaries.toSorted((a, b) => this.#areas.get(a)! - this.#areas.get(b)! || (a.uri < b.uri ? -1 : 1));
  }

  /** @internal The boundaries of the same service that hold the position too, and would send its calls elsewhere. */
  rivalsAt(position: Position, { service, uri }: Boundary, time: number): Boundary[] {
    return (this.#layers.get(canonicalServiceOf(service)) ?? []).flatMap(({ regions, boundaries }) =>
      regions
        .ownersAt(position, (owner) => boundaries[owner]!.uri !== uri && isInForce(boundaries[owner]!.period, time))
        .map((owner) => boundaries[owner]!)
        .filter((rival) => destinationKey(rival.uri) !== destinationKey(uri)),
    );
  }

  /** The children of a service, or the top-level services; at a location, only those offered there (RFC 5222 §11). */
  services(parent?: string, location?: LostLocation): string[] {
    return this.servicesAt(Date.now(), parent, location);
  }

  /** @internal */
  servicesAt(time: number, parent?: string, location?: LostLocation): string[] {
    const search = location && searchFor(location, time);
    const wanted = parent?.toLowerCase();
    const services = new Set<string>();
    for (const layer of [...this.#layers.values()].flat()) {
      const { service, boundaries } = layer;
      if (search ? !search(layer) : !boundaries.some(({ period }) => isInForce(period, time))) continue;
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
