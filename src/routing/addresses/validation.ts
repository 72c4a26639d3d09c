import type { LocationValidation, QualifiedName } from '../../emergency/lost/model.js';
import type { CivicAddress } from '../../location/civic/address.js';
import { CIVIC_ADDR } from '../../location/namespaces.js';
import { isInForce } from '../period.js';
import { civicFields, depthOf, HNP, isOfStreet, STREET_NAME_PARTS } from './comparable.js';
import { type AddressPoint, holds, type Range, type Street } from './places.js';
import { houseNumberOf } from './spelling.js';

/** Checked last, since a wrong postal code says nothing against the street. */
const POSTAL = new Set(['PC', 'PCN']);
/** Main Street is not North Main Street, so for these an empty cell is a mismatch. */
const NAME_PARTS = new Set(STREET_NAME_PARTS.filter((key) => key !== 'RD'));

type Element = readonly [key: string, value: string];

function qualifiedName(key: string): QualifiedName {
  const end = key.lastIndexOf('}');
  return { namespace: end < 0 ? CIVIC_ADDR : key.slice(1, end), name: key.slice(end + 1) };
}

/** What is sought: a point or a range in force that has all these elements, and any value for the element `withAny`. */
interface Search {
  readonly wanted: readonly Element[];
  readonly withAny?: string;
  readonly time: number;
}

function hasHouse(street: Street, { wanted, withAny, time }: Search): boolean {
  const own = wanted.filter(([key]) => !isOfStreet(key));
  const needed = withAny && !isOfStreet(withAny) ? withAny : undefined;
  const number = own.find(([key]) => key === 'HNO')?.[1];
  const isPoint = ({ house: { fields }, period }: AddressPoint): boolean =>
    isInForce(period, time) &&
    (!needed || fields.has(needed)) &&
    own.every(([key, value]) => fields.get(key) === value);
  const isRange = (range: Range): boolean =>
    isInForce(range.period, time) &&
    (range.validates || (own.length === 0 && !needed)) &&
    (!needed || needed === 'HNO') &&
    own.every(([key, value]) =>
      key === 'HNO' ? /^\d+$/.test(value) && holds(range, Number(value)) : key === HNP && value === range.prefix,
    );
  const firsts = number === undefined ? street.points.values() : [street.points.get(houseNumberOf('', number).base)];
  for (let point of firsts as Iterable<AddressPoint | undefined>) {
    for (; point; point = point.next) if (isPoint(point)) return true;
  }
  return street.ranges.some(isRange);
}

/** Validates civic addresses against those that are known to exist (RFC 5222 §8.4.2). It forgives only case and spacing. */
export class Validator {
  readonly #streets: readonly Street[];
  /** For each element and value, the streets that have it. */
  readonly #having = new Map<string, Map<string, Street[]>>();
  readonly #keys: Set<string>;

  constructor(streets: readonly Street[], houseKeys: ReadonlySet<string>) {
    this.#streets = streets;
    this.#keys = new Set(houseKeys);
    for (const street of streets) {
      for (const range of street.ranges) this.#keys.add('HNO').add(range.prefix && HNP);
      for (const [key, value] of street.fields) {
        this.#keys.add(key);
        if (!this.#having.has(key)) this.#having.set(key, new Map());
        const byValue = this.#having.get(key)!;
        if (byValue.has(value)) byValue.get(value)!.push(street);
        else byValue.set(value, [street]);
      }
    }
    // Data that tells streets from avenues would tell North Main Street too, if there were one.
    if (this.#keys.has('STS')) for (const key of NAME_PARTS) this.#keys.add(key);
  }

  /** Narrows from the country down. Below an invalid element nothing can be checked: a house needs its street. */
  validate(address: CivicAddress, time: number): LocationValidation {
    const fields = civicFields(address);
    // Before RFC 5139 the street's name stood in A6.
    const keyFor = (name: string): string =>
      name === 'A6' && !fields.has('RD') && !this.#keys.has('A6') ? 'RD' : name;
    const order = (name: string): number => depthOf(name) + (POSTAL.has(name) ? 100 : 0);
    const known: Element[] = [];
    const lists = { valid: [] as string[], invalid: [] as string[], unchecked: [] as string[] };
    for (const [name, value] of [...fields].sort(([a], [b]) => order(a) - order(b))) {
      const element = [keyFor(name), value] as const;
      const isBelowInvalid = lists.invalid.length > 0 && !POSTAL.has(name);
      const verdict = isBelowInvalid ? 'unchecked' : this.#judge(element, known, time);
      if (verdict === 'valid') known.push(element);
      lists[verdict].push(name);
    }
    const { valid, invalid, unchecked } = lists;
    return {
      valid: valid.map(qualifiedName),
      invalid: invalid.map(qualifiedName),
      unchecked: unchecked.map(qualifiedName),
    };
  }

  #judge(element: Element, known: readonly Element[], time: number): keyof LocationValidation {
    const [key] = element;
    const has = (name: string): boolean => known.some(([each]) => each === name);
    const lacksStreet = (key === 'HNO' || NAME_PARTS.has(key)) && this.#keys.has('RD') && !has('RD') && !has('A6');
    const lacksNumber =
      /^(?:HNS|BLD|FLR|UNIT|ROOM|SEAT)$/.test(key) && this.#keys.has('HNO') && !has('HNO') && !has('LMK');
    if (!this.#keys.has(key) || lacksStreet || lacksNumber) return 'unchecked';
    if (this.#exists({ wanted: [...known, element], time })) return 'valid';
    if (NAME_PARTS.has(key) || known.length === 0) return 'invalid';
    // A point shows that 12 has no suffix. A range cannot.
    if (key === 'HNS') return this.#exists({ wanted: known, time }, true) ? 'invalid' : 'unchecked';
    return this.#exists({ wanted: known, withAny: key, time }) ? 'invalid' : 'unchecked';
  }

  #exists(search: Search, atPoint = false): boolean {
    const wide = search.wanted.filter(([key]) => isOfStreet(key));
    const needed = search.withAny && isOfStreet(search.withAny) ? search.withAny : undefined;
    // Points and centrelines need not have the same columns, and one that a layer lacks speaks against none of it.
    const isSilent = (street: Street, key: string): boolean =>
      !street.origin.keys.has(key) && !STREET_NAME_PARTS.includes(key) && key !== search.wanted.at(-1)?.[0];
    return this.#candidates(wide).some(
      (street) =>
        wide.every(([key, value]) => street.fields.get(key) === value || isSilent(street, key)) &&
        (!needed || street.fields.has(needed)) &&
        !(atPoint && street.points.size === 0) &&
        hasHouse(street, search),
    );
  }

  /** The streets of the name, or else those with the narrowest element. */
  #candidates(wide: readonly Element[]): readonly Street[] {
    const element = wide.find(([key]) => key === 'RD') ?? wide.at(-1);
    return element ? (this.#having.get(element[0])?.get(element[1]) ?? []) : this.#streets;
  }
}
