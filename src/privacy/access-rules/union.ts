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

const either = (a: boolean, b: boolean): boolean => a || b;
const both = <Item>(a: readonly Item[], b: readonly Item[]): Item[] => [...a, ...b];
const components = (a: Components, b: Components): Components => (a === 'all' || b === 'all' ? 'all' : both(a, b));
const higherIn =
  <Level>(levels: readonly Level[]) =>
  (a: Level, b: Level): Level =>
    levels.indexOf(a) >= levels.indexOf(b) ? a : b;

// RFC 4745 §10.2: each permission is combined on its own, and the more generous value wins.
const COMBINING_RULES: { [Key in Name]-?: (a: Value<Key>, b: Value<Key>) => Value<Key> } = {
  unreduced: either,
  civic: higherIn(CIVIC_PRECISIONS),
  radius: Math.min,
  retransmissionAllowed: either,
  retentionSeconds: Math.max,
  noteWell: (first) => first,
  keepRuleReference: either,
  services: components,
  devices: components,
  persons: components,
  allAttributes: either,
  attributes: both,
  userInput: higherIn(USER_INPUTS),
  unknownAttributes: both,
};
const NAMES = Object.keys(COMBINING_RULES) as Name[];

/** What several grants come to together. Its fields are always in one order, so that equal results serialise alike. */
export function unionOf(grants: readonly Transformations[]): Transformations {
  const union: Partial<Record<Name, unknown>> = {};
  for (const name of NAMES) {
    const combine = COMBINING_RULES[name] as (a: unknown, b: unknown) => unknown;
    const values = grants.map((grant): unknown => grant[name]).filter((value) => value !== undefined);
    if (values.length > 0) union[name] = values.slice(1).reduce<unknown>((a, b) => combine(a, b), values[0]);
  }
  return union as Transformations;
}

export const higherHandling: (a: SubHandling, b: SubHandling) => SubHandling = higherIn(SUB_HANDLINGS);
