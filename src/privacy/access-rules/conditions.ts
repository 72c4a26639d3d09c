import type { CanonicalAddress } from '../../base/address.js';
import type { Geopriv, Presence } from '../../pidf/model.js';
import { keep } from '../usage-rules/retention.js';
import { standingDenials } from './denials.js';
import { deniesUnknownPeople, disarmed } from './faults.js';
import { listsWatcher, spellingsIn } from './identity.js';
import { locationsAt } from './places.js';
import type { Condition, Rule, Ruleset } from './ruleset.js';
import { sphereAt } from './sphere.js';

export interface Situation {
  /** Every address of the watcher. None for one who is not known, whom only rules without an identity match. */
  readonly watcher: readonly CanonicalAddress[];
  readonly now: number;
  /** The presentity's state, without which no sphere or location condition holds. */
  readonly presence?: Presence;
  /** What `presence` was composed of. A sphere that composition dropped can still disagree. */
  readonly publications?: readonly Presence[];
}

interface Entry {
  readonly rule: Rule;
  /** The conditions still to be checked once the rule has been found. */
  readonly conditions: readonly Condition[];
}

interface Index {
  /** Rules that list their watchers one by one. */
  readonly byWatcher: ReadonlyMap<string, readonly Entry[]>;
  readonly general: readonly Entry[];
  /** Each time at which a validity period starts or ends, in order. */
  readonly changes: readonly number[];
  readonly dependsOnPresence: boolean;
  readonly hasVagueDenial: boolean;
}

const indexes = new WeakMap<Ruleset, Index>();

/** Sorts the rules by watcher once for each ruleset, so that a decision need not look at every rule. */
function indexOf(ruleset: Ruleset): Index {
  const known = indexes.get(ruleset);
  if (known) return known;
  const byWatcher = new Map<string, Entry[]>();
  const general: Entry[] = [];
  for (const rule of ruleset.rules.map(disarmed)) {
    const list = rule.conditions.find((condition) => condition.type === 'identity');
    if (!list?.identities.every((identity) => identity.type === 'one')) {
      general.push({ rule, conditions: rule.conditions });
      continue;
    }
    const entry = { rule, conditions: rule.conditions.filter((condition) => condition !== list) };
    for (const key of spellingsIn(list.identities).keys()) {
      if (!byWatcher.get(key)?.push(entry)) byWatcher.set(key, [entry]);
    }
  }
  const conditions = ruleset.rules.flatMap((rule) => rule.conditions);
  const changes = conditions
    .flatMap((condition) => (condition.type === 'validity' ? condition.periods : []))
    .flatMap(({ from, until }) => [Date.parse(from), Date.parse(until)])
    .sort((a, b) => a - b);
  const dependsOnPresence = conditions.some(({ type }) => type === 'sphere' || type === 'location');
  const index = {
    byWatcher,
    general,
    changes,
    dependsOnPresence,
    hasVagueDenial: ruleset.rules.some(deniesUnknownPeople),
  };
  indexes.set(ruleset, index);
  return index;
}

/** The next time after `now` at which a rule starts or stops being valid, or Infinity. */
export const nextRuleChange = (ruleset: Ruleset | undefined, now: number): number =>
  (ruleset && indexOf(ruleset).changes.find((time) => time > now)) ?? Infinity;

/** Whether a rule has a sphere or location condition, so that a publication or an expiry can change a permission. */
export const dependsOnPresence = (ruleset: Ruleset | undefined): boolean =>
  ruleset !== undefined && indexOf(ruleset).dependsOnPresence;

/** Whether a stored denial at fault may be meant for a watcher whom no rule matches. */
export const hasVagueDenial = (ruleset: Ruleset | undefined): boolean =>
  ruleset !== undefined && indexOf(ruleset).hasVagueDenial;

/**
 * The rules whose conditions all hold (RFC 4745 §10.1), or only the denials among them if one of those stands. A rule
 * with a location condition matches if it covers any location.
 */
export const matchingRules = (ruleset: Ruleset, situation: Situation): Rule[] =>
  rulesFor(
    ruleset,
    situation,
    ({ rule, conditions }) =>
      conditions.every((condition) => holds(condition, situation)) && coversAny(rule, situation),
  );

/** The rules that would match at the best moment to come: those that admit and may hold, and blocks that always do. */
export const rulesAtBest = (ruleset: Ruleset, situation: Situation): Rule[] =>
  rulesFor(ruleset, situation, ({ rule, conditions }) =>
    conditions.every((condition) => {
      if (condition.type === 'identity') return holds(condition, situation);
      return rule.handling !== 'block' && mayHold(condition, situation.now);
    }),
  );

function rulesFor(ruleset: Ruleset, { watcher }: Situation, applies: (entry: Entry) => boolean): Rule[] {
  const { byWatcher, general } = indexOf(ruleset);
  const own = new Set(watcher.flatMap((address) => byWatcher.get(address) ?? []));
  const matching = [...own, ...general].filter(applies).map(({ rule }) => rule);
  return matching.length > 1 ? (standingDenials(matching, watcher) ?? matching) : matching;
}

/** Whether a condition can hold now or later, for someone. */
export const mayHold = (condition: Condition, now: number): boolean =>
  condition.type === 'validity'
    ? condition.periods.some(({ until }) => Date.parse(until) > now)
    : condition.type !== 'unknown';

function holds(condition: Condition, situation: Situation): boolean {
  const { watcher, now } = situation;
  switch (condition.type) {
    case 'identity':
      return listsWatcher(condition.identities, watcher);
    case 'validity':
      return condition.periods.some(({ from, until }) => Date.parse(from) <= now && now < Date.parse(until));
    case 'sphere': {
      const sphere = currentSphere(situation);
      return condition.values.some((value) => value.toLowerCase() === sphere);
    }
    case 'location':
      // Judged for each location, by `covers`.
      return true;
    case 'unknown':
      return false;
  }
}

export const hasLocationCondition = ({ conditions }: Rule): boolean =>
  conditions.some(({ type }) => type === 'location');

const coversAny = (rule: Rule, { presence, now }: Situation): boolean =>
  !hasLocationCondition(rule) ||
  (presence !== undefined && findingsOf(presence, now).locations.some((each) => covers(rule, each, presence, now)));

/** Whether one of a document's locations itself meets all of a rule's location conditions. */
export const covers = ({ conditions }: Rule, location: Geopriv, presence: Presence, now: number): boolean =>
  conditions.every((condition) => {
    if (condition.type !== 'location') return true;
    const { locations, meeting } = findingsOf(presence, now);
    if (!meeting.has(condition)) meeting.set(condition, new Set(locationsAt(condition.places, locations)));
    return meeting.get(condition)!.has(location);
  });

/** What is found of a document at one moment is cached, being the same for every rule and watcher. */
interface Findings {
  readonly now: number;
  readonly locations: readonly Geopriv[];
  readonly meeting: WeakMap<Condition, ReadonlySet<Geopriv>>;
}

const findings = new WeakMap<Presence, Findings>();
const spheres = new WeakMap<object, { readonly now: number; readonly sphere: string | undefined }>();

function findingsOf(presence: Presence, now: number): Findings {
  const known = findings.get(presence);
  if (known?.now === now) return known;
  const found: Findings = { now, locations: keep(presence, now).presence.locations, meeting: new WeakMap() };
  findings.set(presence, found);
  return found;
}

function currentSphere({ presence, publications, now }: Situation): string | undefined {
  if (!presence) return undefined;
  const key = publications ?? presence;
  if (spheres.get(key)?.now !== now) spheres.set(key, { now, sphere: sphereAt(publications ?? [presence], now) });
  return spheres.get(key)!.sphere;
}
