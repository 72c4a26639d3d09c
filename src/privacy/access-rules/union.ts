import {
  CIVIC_PRECISIONS,
  type Components,
  SUB_HANDLINGS,
  type SubHandling,
  type Transformations,
  USER_INPUTS,
} from './ruleset.js';

type Name = keyof Transformations;
type Value<Key extends Name> = NonNullable<Transformations[Key]>;

const any = (values: readonly boolean[]): boolean => values.includes(true);
const distinct = <Item>(lists: readonly (readonly Item[])[]): Item[] => [
  ...new Map(lists.flat().map((item) => [JSON.stringify(item), item])).values(),
];
const components = (values: readonly Components[]): Components =>
  values.includes('all') ? 'all' : distinct(values.filter((value) => value !== 'all'));
const highestIn =
  <Level>(levels: readonly Level[]) =>
  (values: readonly Level[]): Level =>
    levels.findLast((level) => values.includes(level))!;

// RFC 4745 §10.2: each permission is combined on its own, and the more generous value wins.
const COMBINING_RULES: { [Key in Name]-?: (values: readonly Value<Key>[]) => Value<Key> } = {
  unreduced: any,
  civic: highestIn(CIVIC_PRECISIONS),
  radius: (values) => values.reduce((a, b) => Math.min(a, b)),
  retransmissionAllowed: any,
  retentionSeconds: (values) => values.reduce((a, b) => Math.max(a, b)),
  noteWell: ([first]) => first!,
  keepRuleReference: any,
  services: components,
  devices: components,
  persons: components,
  allAttributes: any,
  attributes: distinct,
  userInput: highestIn(USER_INPUTS),
  unknownAttributes: distinct,
};
const NAMES = Object.keys(COMBINING_RULES) as Name[];

/** What several grants come to together. Its fields are always in one order, so that equal results serialise alike. */
export function unionOf(grants: readonly Transformations[]): Transformations {
  const union: Partial<Record<Name, unknown>> = {};
  for (const name of NAMES) {
    const combine = COMBINING_RULES[name] as (values: unknown[]) => unknown;
    const values = grants.map((grant): unknown => grant[name]).filter((value) => value !== undefined);
    if (values.length > 0) union[name] = combine(values);
  }
  return union as Transformations;
}

export const highestHandling: (values: readonly SubHandling[]) => SubHandling = highestIn(SUB_HANDLINGS);
