// addresses/ knows which addresses exist, and where. Start here; places.ts is what is held, matching.ts finds the places
// that an address may mean, and validation.ts judges its elements.
import type { LocationValidation } from '../../emergency/lost/model.js';
import type { CivicAddress } from '../../location/civic/address.js';
import { isInForce } from '../period.js';
import { civicFields, HNP, isOfStreet, keepElements } from './comparable.js';
import { placesOn } from './matching.js';
import type { AddressPoint, House, Origin, Place, Street } from './places.js';
import { houseNumberOf, shortenedStreetKeys, streetKey, townOf } from './spelling.js';
import { Validator } from './validation.js';

function append<Key, Value>(lists: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = lists.get(key);
  if (list) list.push(value);
  else lists.set(key, [value]);
}

/** Address points and the ranges of road centrelines, as `readGis` gives them. */
export class AddressIndex {
  /** @internal */
  readonly streets: Street[] = [];
  readonly #byName = new Map<string, Street[]>();
  readonly #byShortenedName = new Map<string, Street[]>();
  readonly #houseKeys = new Set<string>();
  #points = 0;
  #validator?: Validator;

  /** Addresses that exist and have no position. */
  constructor(addresses: readonly CivicAddress[] = []) {
    const origin = { label: 'addresses, entry', keys: new Set<string>() };
    const streets = new Map<string, Street>();
    addresses.forEach((address, index) => {
      const wide = keepElements(address, isOfStreet);
      const key = JSON.stringify(wide);
      const street = streets.get(key) ?? this.addStreet(origin, wide);
      streets.set(key, street);
      const house = this.house(keepElements(address, (each) => !isOfStreet(each)));
      this.addPoint({ street, house, lat: NaN, lon: NaN, number: index + 1, id: undefined, period: undefined });
    });
  }

  /** How many address points, and how many sides of roads with a range. */
  get size(): { readonly points: number; readonly ranges: number } {
    return {
      points: this.#points,
      ranges: this.streets.reduce((sum, { ranges }) => sum + ranges.filter(({ from }) => from >= 0).length, 0),
    };
  }

  /** Which elements of an address are valid, invalid and unchecked (RFC 5222 §8.4.2), now or at `time`. */
  validate(address: CivicAddress, time: number = Date.now()): LocationValidation {
    return (this.#validator ??= new Validator(this.streets, this.#houseKeys)).validate(address, time);
  }

  /** @internal Every place that the address may mean. */
  find(address: CivicAddress, time: number): Place[] {
    if (this.streets.length === 0) return [];
    const fields = civicFields(address);
    const name = streetKey(fields);
    const [named, longer] = [this.#byName.get(name) ?? [], this.#byShortenedName.get(name) ?? []];
    // "Main" may stand for North Main Street, but not in a town that has a street of that very name.
    const places = placesOn(named, fields, time);
    if (!places) return placesOn(longer, fields, time) ?? [];
    if (fields.has('A3') || longer.length === 0) return places;
    const towns = new Set(named.map(({ town }) => town));
    const elsewhere = longer.filter(({ town }) => !towns.has(town));
    return [...places, ...(placesOn(elsewhere, fields, time) ?? [])];
  }

  /** @internal */
  *points(time: number): Iterable<AddressPoint> {
    for (const { points } of this.streets) {
      for (let point of points.values() as Iterable<AddressPoint | undefined>) {
        for (; point; point = point.next) if (isInForce(point.period, time)) yield point;
      }
    }
  }

  /** @internal */
  addStreet(origin: Origin, address: CivicAddress): Street {
    const fields = civicFields(address);
    const street: Street = {
      origin,
      address,
      fields,
      name: streetKey(fields),
      town: townOf(fields),
      points: new Map(),
      ranges: [],
    };
    for (const key of fields.keys()) origin.keys.add(key);
    append(this.#byName, street.name, street);
    if (street.name)
      for (const name of shortenedStreetKeys(fields)) if (name) append(this.#byShortenedName, name, street);
    this.streets.push(street);
    return street;
  }

  /** @internal */
  house(address: CivicAddress): House {
    const fields = civicFields(address);
    for (const key of fields.keys()) this.#houseKeys.add(key);
    return { address, fields, ...houseNumberOf(fields.get(HNP), fields.get('HNO'), fields.get('HNS')) };
  }

  /** @internal */
  addPoint({ street, house, lat, lon, number, id, period }: Omit<AddressPoint, 'next'>): void {
    const next = street.points.get(house.base);
    street.points.set(house.base, { street, house, lat, lon, number, id, period, next });
    this.#points++;
  }
}
