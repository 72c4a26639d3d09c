import Flatbush from 'flatbush';
import type { Position } from '../../location/shape.js';
import { untangled } from './clipping.js';
import { coverageOf } from './coverage.js';
import { crossingsOf } from './crossings.js';
import { type Box, contains, type Region } from './region.js';

/** Shares closer than this are equal; it is well above the rounding error. */
export const SHARE_STEP = 1e-6;
/** Of an outline, in square degrees: about a hand's breadth across. Anything thinner has no measurable share. */
const LEAST_AREA = 1e-14;

/** Whether an owner takes part in a search. */
type Counts = (owner: number) => boolean;

/** Finds which of several owners of regions holds a place. Where several do, the earliest in the list wins. */
export class RegionIndex {
  readonly #parts: { readonly owner: number; readonly region: Region }[];
  readonly #untangled = new Map<Region, Region>();
  readonly #tree?: Flatbush;

  constructor(owners: readonly (readonly Region[])[]) {
    this.#parts = owners.flatMap((regions, owner) => regions.map((region) => ({ owner, region })));
    if (this.#parts.length === 0) return;
    this.#tree = new Flatbush(this.#parts.length);
    for (const { region } of this.#parts) this.#tree.add(region.west, region.south, region.east, region.north);
    this.#tree.finish();
  }

  /** All that hold the position, the winner first. */
  ownersAt({ lat, lon }: Position, counts: Counts): number[] {
    const owners: number[] = [];
    this.#search({ west: lon, south: lat, east: lon, north: lat }, (owner, region, shift) => {
      if (counts(owner) && contains(region, lon + shift, lat)) owners.push(owner);
    });
    return owners.length > 1 ? [...new Set(owners)].sort((a, b) => a - b) : owners;
  }

  /** The owner that covers most of a shape, and its share. Without a shape that has an area, `center` is judged. */
  ownerCovering(
    shape: Region | undefined,
    center: Position,
    counts: Counts,
  ): { owner: number; share?: number } | undefined {
    if (!shape || shape.area < LEAST_AREA) {
      const [owner] = this.ownersAt(center, counts);
      return owner === undefined ? undefined : { owner };
    }
    const coverage = coverageOf(shape);
    const shares = new Map<number, number>();
    this.#search(shape, (owner, region, shift) => {
      if (counts(owner)) shares.set(owner, (shares.get(owner) ?? 0) + coverage(this.#measurable(region), shift));
    });
    const most = [...shares.values()].reduce((a, b) => Math.max(a, Math.min(b, 1)), 0);
    // Rounding error grows as the shape shrinks, and must not pass for an overlap.
    if (most * shape.area < LEAST_AREA * Math.min(1, shape.east - shape.west)) return undefined;
    const least = most * (1 - SHARE_STEP);
    const owner = [...shares].reduce(
      (first, [each, share]) => (share >= least ? Math.min(first, each) : first),
      Infinity,
    );
    return { owner, share: most };
  }

  /** Looked for only when a shape first meets the region, since most runs have only points. */
  #measurable(region: Region): Region {
    if (!this.#untangled.has(region)) {
      this.#untangled.set(region, crossingsOf(region.rings, 1).length > 0 ? untangled(region) : region);
    }
    return this.#untangled.get(region)!;
  }

  #search(box: Box, visit: (owner: number, region: Region, shift: number) => unknown): void {
    const tree = this.#tree;
    for (const shift of [0, 360, -360]) {
      if (!tree || box.west + shift > tree.maxX || box.east + shift < tree.minX) continue;
      for (const index of tree.search(box.west + shift, box.south, box.east + shift, box.north)) {
        const { owner, region } = this.#parts[index]!;
        visit(owner, region, shift);
      }
    }
  }
}
