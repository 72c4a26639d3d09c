// Two documents of one owner, who was once stored under two spellings, become one.
import { canonicalHost } from '../../base/address.js';
import { same } from '../../base/same.js';
import { disarmed } from './faults.js';
import { domainOf, identityKey, listsWatcher, spellingsIn } from './identity.js';
import { intersectionOf } from './intersection.js';
import { type Condition, type Exception, type Rule, type Ruleset, SUB_HANDLINGS } from './ruleset.js';

type List = Extract<Condition, { type: 'identity' }>;

/** Each rule for many may overlap every rule of the other document. Overlaps beyond this number grant nothing. */
const MOST_OVERLAPS = 5000;

/**
 * A watcher whom only one document names keeps what it gave. One whom both name gets only what both gave, so a denial
 * in either holds.
 */
export function mergeRulesets(first: Ruleset, second: Ruleset): Ruleset {
  const [a, b] = [first.rules.map(disarmed), second.rules.map(disarmed)];
  const rules = [...apartFrom(a, b), ...apartFrom(b, a), ...overlaps(a.filter(admits), b.filter(admits))];
  return { rules: [...new Map(rules.map((rule) => [JSON.stringify(rule), rule])).values()] };
}

const admits = ({ handling, transformations }: Rule): boolean =>
  handling ? handling !== 'block' : Object.keys(transformations).length > 0;

const listsOf = ({ conditions }: Rule): List[] => conditions.filter((condition) => condition.type === 'identity');
const isOneByOne = (list: List): boolean => list.identities.every(({ type }) => type === 'one');

/** Whom a rule names, at the most. An empty exception stands for everyone. */
function namedBy(rule: Rule): Exception[] {
  if (rule.conditions.some(({ type }) => type === 'unknown')) return [];
  const lists = listsOf(rule);
  return (
    (lists.find(isOneByOne) ?? lists[0])?.identities.flatMap((identity): Exception | [] => {
      if (identity.type === 'unknown') return [];
      if (identity.type === 'one') return { id: identityKey(identity.id) };
      return { domain: identity.domain && canonicalHost(identity.domain) };
    }) ?? [{}]
  );
}

/** The denials among `rules`, and their grants to those whom `others` do not name. */
function apartFrom(rules: readonly Rule[], others: readonly Rule[]): Rule[] {
  const named = others.flatMap(namedBy);
  const namesEveryone = named.some(({ id, domain }) => !id && !domain);
  const rest: List = { type: 'identity', identities: [{ type: 'many', except: named }] };
  return rules.flatMap((rule) => {
    if (!admits(rule)) return rule;
    if (namesEveryone) return [];
    if (listsOf(rule).some(isOneByOne)) return narrowed(rule, [rest]) ?? [];
    const own = namedBy(rule).map(({ domain }) => domain);
    if (own.every((domain) => domain && named.some((each) => each.domain === domain))) return [];
    const except = named.filter(
      ({ id, domain }) => own.includes(undefined) || own.includes(id ? domainOf(identityKey(id)) : domain),
    );
    return except.length > 0 ? narrowed(rule, [{ type: 'identity', identities: [{ type: 'many', except }] }])! : rule;
  });
}

/** The rule under further conditions, or undefined if it is plain that nobody is left in it. */
function narrowed(rule: Rule, further: readonly Condition[]): Rule | undefined {
  const list = listsOf(rule).find(isOneByOne);
  const { conditions } = rule;
  const isNew = (condition: Condition): boolean => !conditions.some((own) => same(own, condition));
  if (!list) return { ...rule, conditions: [...conditions, ...further.filter(isNew)] };
  const identities = [...spellingsIn(list.identities)]
    .filter(([address]) =>
      further.every((each) => each.type !== 'identity' || listsWatcher(each.identities, [address])),
    )
    .flatMap(([, spellings]) => spellings.map((id) => ({ type: 'one' as const, id })));
  if (identities.length === 0) return undefined;
  const added = further.filter((each) => each.type !== 'identity' && isNew(each));
  return {
    ...rule,
    conditions: [...conditions.map((each) => (each === list ? { ...list, identities } : each)), ...added],
  };
}

function overlaps(rules: readonly Rule[], others: readonly Rule[]): Rule[] {
  const found: Rule[] = [];
  const candidates = others.map((other) => ({ other, list: listsOf(other).find(isOneByOne) }));
  for (const rule of rules) {
    const own = listsOf(rule).find(isOneByOne);
    const addresses = own && [...spellingsIn(own.identities).keys()];
    for (const { other, list } of candidates) {
      if (addresses && list && !listsWatcher(list.identities, addresses)) continue;
      const both = own ? narrowed(rule, other.conditions) : narrowed(other, rule.conditions);
      if (!both) continue;
      const levels = [rule, other].map(({ handling = 'allow' }) => SUB_HANDLINGS.indexOf(handling));
      const lower = SUB_HANDLINGS[Math.min(...levels)];
      // A rule with no sub-handling admits nobody by itself.
      const handling = lower === 'allow' ? rule.handling && other.handling : lower;
      const transformations = intersectionOf(rule.transformations, other.transformations);
      if (found.push({ ...both, handling, transformations }) === MOST_OVERLAPS) return found;
    }
  }
  return found;
}
