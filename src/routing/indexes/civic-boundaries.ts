import type { CivicAddress } from '../../location/civic/address.js';
import { type CivicFields, civicFields, depthOf, STREET_NAME_PARTS } from '../addresses/comparable.js';
import { barePlace, isSamePlace, keepsName, streetKey } from '../addresses/spelling.js';
import type { Boundary } from '../boundary.js';

interface Member {
  readonly boundary: Boundary;
  readonly fields: CivicFields;
}

/** The boundaries that name the same elements, by their values. */
interface Pattern {
  readonly keys: readonly string[];
  /** The keys again, as those of the street's name and the others. */
  readonly street: readonly string[];
  readonly others: readonly string[];
  readonly members: Map<string, Member[]>;
}

export interface CivicMatch {
  /** More than one when the address, as it is spelt, fits several. */
  readonly boundaries: readonly Boundary[];
  /** Higher for a smaller place, then for more elements. */
  readonly specificity: number;
}

const specificityOf = ({ keys }: Pattern): number => depthOf(keys[0]!) * 1000 + keys.length;

const lookupKey = ({ others }: Pattern, fields: CivicFields, street: string): string =>
  [...others.map((key) => barePlace(key, fields.get(key) ?? '')), street].join('\n');

/** Finds the most specific civic boundary: the one that names the smallest place, then the one that names most. */
export class CivicIndex {
  readonly #patterns: readonly Pattern[];
  /** The counties in which a boundary names each town. */
  readonly #counties = new Map<string, Set<string>>();

  /** Of two boundaries with the same address, the earlier wins. */
  constructor(boundaries: readonly Boundary[]) {
    const patterns = new Map<string, Pattern>();
    for (const boundary of boundaries) {
      if (!boundary.civic) continue;
      const fields = civicFields(boundary.civic);
      const keys = [...fields.keys()].sort((a, b) => depthOf(b) - depthOf(a));
      const street = STREET_NAME_PARTS.filter((key) => fields.has(key));
      const others = keys.filter((key) => !street.includes(key));
      const pattern: Pattern = patterns.get(keys.join()) ?? { keys, street, others, members: new Map() };
      const key = lookupKey(pattern, fields, street.length > 0 ? streetKey(fields, street) : '');
      pattern.members.set(key, [...(pattern.members.get(key) ?? []), { boundary, fields }]);
      patterns.set(keys.join(), pattern);
      const [county, town] = [fields.get('A2'), fields.get('A3')];
      if (county && town) this.#counties.set(town, (this.#counties.get(town) ?? new Set<string>()).add(county));
    }
    this.#patterns = [...patterns.values()].sort(
      (a, b) => specificityOf(b) - specificityOf(a) || (a.keys.join() < b.keys.join() ? 1 : -1),
    );
  }

  find(address: CivicAddress, counts: (boundary: Boundary) => boolean): CivicMatch | undefined {
    if (this.#patterns.length === 0) return undefined;
    const fields = civicFields(address);
    // A boundary that names the town can do without the county, if it would be the one in whichever county has that town.
    const counties = fields.has('A2') ? [] : [...(this.#counties.get(fields.get('A3') ?? '') ?? [])];
    const named = this.#patterns.filter(({ keys }) => keys.includes('A3'));
    const matches = counties.map((county) => this.#search(named, new Map([...fields, ['A2', county]]), counts));
    if (!matches[0] || matches.includes(undefined)) return this.#search(this.#patterns, fields, counts);
    const plain = this.#search(this.#patterns, fields, counts);
    if (plain && plain.specificity >= matches[0].specificity) return plain;
    return { ...matches[0], boundaries: matches.flatMap((match) => match!.boundaries) };
  }

  #search(
    patterns: readonly Pattern[],
    fields: CivicFields,
    counts: (boundary: Boundary) => boolean,
  ): CivicMatch | undefined {
    for (const pattern of patterns) {
      // A boundary may name a street in parts that the address has in one, or the other way round.
      const streets = pattern.street.length > 0 ? [streetKey(fields, pattern.street), streetKey(fields)] : [''];
      const members = [...new Set(streets)]
        .flatMap((street) => pattern.members.get(lookupKey(pattern, fields, street)) ?? [])
        .filter((member) => counts(member.boundary) && keepsName(member.fields, fields))
        .filter((member) =>
          pattern.others.every((key) => isSamePlace(key, member.fields.get(key)!, fields.get(key) ?? '')),
        );
      if (members.length === 0) continue;
      const isSpeltAs = (member: Member, other: CivicFields): boolean =>
        pattern.keys.every((key) => member.fields.get(key) === other.get(key));
      const exact = members.find((member) => isSpeltAs(member, fields));
      const distinct = members.filter((member, i) => members.findIndex((each) => isSpeltAs(each, member.fields)) === i);
      return {
        boundaries: (exact ? [exact] : distinct).map(({ boundary }) => boundary),
        specificity: specificityOf(pattern),
      };
    }
    return undefined;
  }
}
