import type { CivicAddress } from '../../location/civic/address.js';
import type { Boundary } from '../boundary.js';
import { type CivicFields, civicFields, depthOf } from './comparable-address.js';

/** The boundaries that name the same elements, by their values. */
interface Pattern {
  readonly keys: readonly string[];
  readonly boundaries: Map<string, Boundary>;
}

const valuesOf = (fields: CivicFields, keys: readonly string[]): string =>
  keys.map((key) => fields.get(key) ?? '').join('\n');

/** Finds the most specific civic boundary: the one that names the smallest place, then the one that names most. */
export class CivicIndex {
  readonly #patterns: readonly Pattern[];

  /** Of two boundaries with the same address, the earlier wins. */
  constructor(boundaries: readonly Boundary[]) {
    const patterns = new Map<string, Pattern>();
    for (const boundary of boundaries.toReversed()) {
      if (!boundary.civic) continue;
      const fields = civicFields(boundary.civic);
      const keys = [...fields.keys()].sort((a, b) => depthOf(b) - depthOf(a));
      const pattern = patterns.get(keys.join()) ?? { keys, boundaries: new Map() };
      pattern.boundaries.set(valuesOf(fields, keys), boundary);
      patterns.set(keys.join(), pattern);
    }
    this.#patterns = [...patterns.values()].sort(
      ({ keys: a }, { keys: b }) =>
        depthOf(b[0]!) - depthOf(a[0]!) || b.length - a.length || (a.join() < b.join() ? 1 : -1),
    );
  }

  find(address: CivicAddress): Boundary | undefined {
    const fields = civicFields(address);
    for (const { keys, boundaries } of this.#patterns) {
      const boundary = boundaries.get(valuesOf(fields, keys));
      if (boundary) return boundary;
    }
    return undefined;
  }
}
