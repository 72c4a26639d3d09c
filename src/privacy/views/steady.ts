import { same } from '../../base/same.js';
import type { Geopriv, Holder, Presence } from '../../pidf/model.js';
import { deadlineOf } from '../usage-rules/retention.js';
import { isRenewalDue, nextRenewal } from './renewal.js';

export interface Steadied {
  /** What the watcher should hold: `previous` itself if no NOTIFY is due. */
  readonly presence: Presence;
  /** When to disclose and steady again even if nothing was published, or Infinity. */
  readonly renewAt: number;
}

/** A holder with its locations. */
interface Component {
  readonly holder: Holder;
  readonly locations: readonly Geopriv[];
}

// The fields ignored when two views are compared: a publisher changes them with every update, whether it moved or not.
// Some even make up a new id each time.
const HOLDER_TIMING = new Set(['id', 'timestamp']);
const LOCATION_TIMING = new Set(['holder', 'timestamp', 'deadlineFrom', 'rules']);
const RULES_TIMING = new Set(['retentionExpiry', 'externalRuleset']);
const ANY_TIMING = new Set([...HOLDER_TIMING, ...RULES_TIMING, 'deadlineFrom']);

/**
 * Keeps the timing of updates out of a coarse view: what has not changed since `previous`, the view last sent, keeps
 * its timestamp and deadline.
 *
 * @example
 * const { presence, renewAt } = steady(lastSent, view, Date.now());
 * if (presence !== lastSent) notify(presence);
 */
export function steady(previous: Presence | undefined, next: Presence, now: number): Steadied {
  const presence = previous ? held(previous, next, now) : next;
  return { presence, renewAt: nextRenewal(presence, now) };
}

/** `previous` itself if `next` shows nothing new. Otherwise `next`, with the old times on whatever looks the same. */
function held(previous: Presence, next: Presence, now: number): Presence {
  const unmatched = componentsOf(previous);
  const components = [...componentsOf(next).values()];
  const matches = match(components, unmatched);
  const isStill =
    unmatched.size === 0 &&
    previous.entity === next.entity &&
    same(previous.notes, next.notes) &&
    same(previous.extensions, next.extensions) &&
    components.every(({ locations }, i) => {
      const earlier = matches[i];
      return earlier && locations.every((location, j) => keepsDeadline(earlier.locations[j]!, location, now));
    });
  if (isStill) return previous;

  // A new status or note must go out, but need not carry the time of a location that looks the same.
  const steadied = components.map((each, i) => {
    const namesake = unmatched.get(each.holder.id);
    const earlier = matches[i] ?? (namesake && each.locations.length > 0 && samePlaces(namesake, each) && namesake);
    return earlier ? withTimingOf(earlier, each, now) : each;
  });
  const replacements = new Map(
    components.flatMap((each, i) => each.locations.map((location, j) => [location, steadied[i]!.locations[j]!])),
  );
  return {
    ...next,
    holders: steadied.map(({ holder }) => holder),
    locations: next.locations.map((location) => replacements.get(location) ?? location),
  };
}

function componentsOf({ holders, locations }: Presence): Map<string, Component> {
  const components = new Map<string, { holder: Holder; locations: Geopriv[] }>();
  for (const holder of holders) components.set(holder.id, { holder, locations: [] });
  for (const location of locations) components.get(location.holder.id)?.locations.push(location);
  return components;
}

/**
 * For each component, one that looks alike, which is taken out of `unmatched`. Order counts for nothing, since
 * composition sorts devices by their last update.
 */
function match(components: readonly Component[], unmatched: Map<string, Component>): (Component | undefined)[] {
  const take = (earlier: Component | undefined, each: Component): Component | undefined =>
    earlier && looksAlike(earlier, each) && unmatched.delete(earlier.holder.id) ? earlier : undefined;
  const byId = components.map((each) => take(unmatched.get(each.holder.id), each));
  if (unmatched.size === 0) return byId;
  const byContent = new Map<string, Component[]>();
  for (const earlier of unmatched.values()) {
    const key = contentOf(earlier);
    if (!byContent.get(key)?.push(earlier)) byContent.set(key, [earlier]);
  }
  return components.map((each, i) => byId[i] ?? take(byContent.get(contentOf(each))?.pop(), each));
}

const contentOf = (component: Component): string =>
  JSON.stringify(component, (name, value: unknown) => (ANY_TIMING.has(name) ? undefined : value));

const looksAlike = (a: Component, b: Component): boolean => same(a.holder, b.holder, HOLDER_TIMING) && samePlaces(a, b);

const samePlaces = (a: Component, b: Component): boolean =>
  a.locations.length === b.locations.length &&
  a.locations.every((location, i) => {
    const other = b.locations[i]!;
    return (
      same(location, other, LOCATION_TIMING) &&
      same(location.rules, other.rules, RULES_TIMING) &&
      rulesetOf(location) === rulesetOf(other)
    );
  });

/** An attached ruleset may have a new Content-ID in each update, and is not passed on to the watcher in any case. */
const rulesetOf = ({ rules }: Geopriv): string | undefined => rules.externalRuleset?.replace(/^cid:.*/is, 'cid:');

/** Whether the deadline already sent can stand: it is not later than the new one, and not about to run out. */
function keepsDeadline(sent: Geopriv, offered: Geopriv, now: number): boolean {
  const later = deadlineOf(offered);
  const deadline = deadlineOf(sent);
  return later >= deadline && !isRenewalDue(deadline, later, now);
}

function withTimingOf(earlier: Component, { holder, locations }: Component, now: number): Component {
  const timed = <Owner extends Holder | Geopriv>(owner: Owner): Owner => {
    const { timestamp: _fresh, ...rest } = owner;
    const { timestamp } = earlier.holder;
    return (timestamp === undefined ? rest : { ...rest, timestamp }) as Owner;
  };
  return {
    holder: timed(holder),
    locations: locations.map((location, i) => {
      const sent = earlier.locations[i]!;
      const { deadlineFrom: _stated, ...rest } = timed(location);
      return keepsDeadline(sent, location, now) ? { ...rest, rules: sent.rules } : rest;
    }),
  };
}
