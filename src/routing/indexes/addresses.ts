import type { LocationValidation, QualifiedName } from '../../emergency/lost/model.js';
import type { CivicAddress } from '../../location/civic/address.js';
import { CIVIC_ADDR } from '../../location/namespaces.js';
import { type CivicFields, civicFields, depthOf } from './comparable-address.js';

/** Checked last, since a wrong postal code says nothing against the street. */
const POSTAL = new Set(['PC', 'PCN']);
/** Main Street is not North Main Street, so for these an empty cell is a mismatch. */
const STREET_PARTS = new Set(['PRM', 'PRD', 'STS', 'POD', 'POM', 'HNS']);

function qualifiedName(key: string): QualifiedName {
  const end = key.lastIndexOf('}');
  return { namespace: end < 0 ? CIVIC_ADDR : key.slice(1, end), name: key.slice(end + 1) };
}

/** Validates civic addresses against those that are known to exist (RFC 5222 §8.4.2). */
export class AddressIndex {
  /** For each element and value, the addresses that have it. */
  readonly #having = new Map<string, Map<string, CivicFields[]>>();

  constructor(addresses: readonly CivicAddress[]) {
    for (const fields of addresses.map((address) => civicFields(address))) {
      for (const [key, value] of fields) {
        if (!this.#having.has(key)) this.#having.set(key, new Map());
        const byValue = this.#having.get(key)!;
        if (byValue.has(value)) byValue.get(value)!.push(fields);
        else byValue.set(value, [fields]);
      }
    }
  }

  /** Narrows from the country down. Below an invalid element nothing can be checked: a house needs its street. */
  validate(address: CivicAddress): LocationValidation {
    const order = (key: string): number => depthOf(key) + (POSTAL.has(key) ? 100 : 0);
    const fields = [...civicFields(address)].sort(([a], [b]) => order(a) - order(b));
    const valid: [key: string, value: string][] = [];
    const invalid: string[] = [];
    const unchecked: string[] = [];
    for (const [key, value] of fields) {
      if (!this.#having.has(key) || (invalid.length > 0 && !POSTAL.has(key))) unchecked.push(key);
      else if (this.#exists([...valid, [key, value]])) valid.push([key, value]);
      else if (STREET_PARTS.has(key) || valid.length === 0 || this.#exists(valid, key)) invalid.push(key);
      else unchecked.push(key);
    }
    return {
      valid: valid.map(([key]) => qualifiedName(key)),
      invalid: invalid.map(qualifiedName),
      unchecked: unchecked.map(qualifiedName),
    };
  }

  /** Whether a known address has all these values, and any value for the element `withAny`. */
  #exists(wanted: readonly [string, string][], withAny?: string): boolean {
    return wanted
      .map(([key, value]) => this.#having.get(key)?.get(value) ?? [])
      .reduce((fewest, addresses) => (addresses.length < fewest.length ? addresses : fewest))
      .some((known) => (!withAny || known.has(withAny)) && wanted.every(([key, value]) => known.get(key) === value));
  }
}
