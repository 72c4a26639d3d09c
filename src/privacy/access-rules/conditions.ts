import type { CanonicalAddress } from '../../base/address.js';
import type { CivicElement } from '../../location/civic/address.js';
import { intricacyOf, MOST_INTRICACY } from '../../location/geometry/intricacy.js';
import { reachAtMost } from '../../location/geometry/reach-bound.js';
import { reach } from '../../location/geometry/reach.js';
import type { Shape } from '../../location/shape.js';
import type { Geopriv, Presence } from '../../pidf/model.js';
import { RPID } from '../../pidf/namespaces.js';
import { childElements, textOf } from '../../xml/tree.js';
import { keep } from '../usage-rules/retention.js';
import { standingDenials } from './denials.js';
import { disarmed } from './faults.js';
import { listsWatcher, spellingsIn } from './identity.js';
import type { Condition, Place, Rule, Ruleset } from './ruleset.js';

export interface Situation {
  /** Every address of the watcher. None for one who is not known, whom only rules without an identity match. */
  readonly watcher: readonly CanonicalAddress[];
  readonly now: number;
  /** The presentity's state, without which no sphere or location condition holds. */
  readonly presence?: Presence;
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
  const index = { byWatcher, general, changes, dependsOnPresence };
  indexes.set(ruleset, index);
  return index;
}

/** The next time after `now` at which a rule starts or stops being valid, or Infinity. */
export const nextRuleChange = (ruleset: Ruleset | undefined, now: number): number =>
  (ruleset && indexOf(ruleset).changes.find((time) => time > now)) ?? Infinity;

/** Whether a rule has a sphere or location condition, so that a publication or an expiry can change a permission. */
export const dependsOnPresence = (ruleset: Ruleset | undefined): boolean =>
  ruleset !== undefined && indexOf(ruleset).dependsOnPresence;

/** The rules whose conditions all hold (RFC 4745 §10.1), or only the denials among them if one of those stands. */
export function matchingRules(ruleset: Ruleset, situation: Situation): Rule[] {
  const { byWatcher, general } = indexOf(ruleset);
  const own = new Set(situation.watcher.flatMap((address) => byWatcher.get(address) ?? []));
  const matching: Rule[] = [];
  for (const { rule, conditions } of [...own, ...general]) {
    if (conditions.every((condition) => holds(condition, situation))) matching.push(rule);
  }
  return matching.length > 1 ? (standingDenials(matching, situation.watcher) ?? matching) : matching;
}

function holds(condition: Condition, { watcher, now, presence }: Situation): boolean {
  switch (condition.type) {
    case 'identity':
      return listsWatcher(condition.identities, watcher);
    case 'validity':
      return condition.periods.some(({ from, until }) => Date.parse(from) <= now && now < Date.parse(until));
    case 'sphere': {
      const sphere = presence && findingsOf(presence, now).sphere;
      return condition.values.some((value) => value.toLowerCase() === sphere);
    }
    case 'location': {
      if (!presence) return false;
      const { locations, verdicts } = findingsOf(presence, now);
      if (!verdicts.has(condition))
        verdicts.set(
          condition,
          condition.places.some((place) => isAt(place, locations)),
        );
      return verdicts.get(condition)!;
    }
    case 'unknown':
      return false;
  }
}

/**
 * What the conditions need to know of a presence document at one moment. It is cached, being the same for every rule
 * and watcher.
 */
interface Findings {
  readonly now: number;
  readonly sphere: string | undefined;
  readonly locations: readonly Geopriv[];
  readonly verdicts: WeakMap<Condition, boolean>;
}

const findings = new WeakMap<Presence, Findings>();

function findingsOf(presence: Presence, now: number): Findings {
  const known = findings.get(presence);
  if (known?.now === now) return known;
  const { locations } = keep(presence, now).presence;
  const found = { now, sphere: sphereOf(presence), locations, verdicts: new WeakMap<Condition, boolean>() };
  findings.set(presence, found);
  return found;
}

/** The presentity's sphere, such as `work`. Undefined unless all persons who state one agree (RFC 5025 §3.1.2). */
function sphereOf(presence: Presence): string | undefined {
  const spheres = presence.holders
    .flatMap((holder) => (holder.kind === 'person' ? (holder.extensions ?? []) : []))
    .filter(({ namespace, name }) => namespace === RPID && name === 'sphere')
    .map((sphere) => (childElements(sphere)[0]?.name ?? textOf(sphere)).toLowerCase());
  return new Set(spheres).size === 1 ? spheres[0] : undefined;
}

// Every device must agree, or a laptop left at the office would unlock the position of a phone that went home.
function isAt(place: Place, locations: readonly Geopriv[]): boolean {
  if (place.type === 'unknown') return false;
  if (place.type === 'geodetic') {
    const { center, radius } = place.circle;
    const shapes = locations.flatMap((location) => location.shapes);
    const measuresExactly = intricacyOf(shapes) <= MOST_INTRICACY;
    const isInside = (shape: Shape): boolean =>
      reachAtMost(center, shape) <= radius || (measuresExactly && reach(center, shape) <= radius);
    return shapes.length > 0 && shapes.every(isInside);
  }
  const wanted = Object.entries(place.address) as [CivicElement, string][];
  const addressed = locations.filter(({ civic }) => civic.length > 0);
  return (
    addressed.length > 0 &&
    addressed.every(({ civic }) => civic.some((address) => wanted.every(([name, value]) => address[name] === value)))
  );
}
