import type { Geopriv, Holder, Presence } from '../pidf/model.js';
import { deadlineOf } from './deadline.js';
import { isRenewalDue, nextRenewal } from './renewal.js';
import { same } from './same.js';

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

// What a publisher changes with every update whether it moved or not. Some make up a new id each time.
const HOLDER_TIMING = new Set(['id', 'timestamp']);
const LOCATION_TIMING = new Set(['holder', 'timestamp', 'deadlineFrom', 'rules']);
const RULES_TIMING = new Set(['retentionExpiry']);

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

function held(previous: Presence, next: Presence, now: number): Presence {
  const unmatched = componentsOf(previous);
  const take = (wanted: (earlier: Component) => boolean): Component | undefined => {
    const index = unmatched.findIndex(wanted);
    return index < 0 ? undefined : unmatched.splice(index, 1)[0];
  };
  // By content and not by order, since composition puts the device that published last at the end.
  const components = componentsOf(next);
  const matches = components
    .map((each) => take((earlier) => earlier.holder.id === each.holder.id && looksAlike(earlier, each)))
    .map((match, i) => match ?? take((earlier) => looksAlike(earlier, components[i]!)));
  const isStill =
    unmatched.length === 0 &&
    previous.entity === next.entity &&
    same(previous.notes, next.notes) &&
    same(previous.extensions, next.extensions) &&
    components.every(({ locations }, i) => {
      const match = matches[i];
      return match && locations.every((location, j) => keepsDeadline(match.locations[j]!, location, now));
    });
  if (isStill) return previous;

  // A new status or note must go out, but need not carry the time of a location that looks the same.
  const steadied = components.map((each, i) => {
    const stayed = (earlier: Component): boolean =>
      earlier.holder.id === each.holder.id && each.locations.length > 0 && samePlaces(earlier, each);
    const match = matches[i] ?? take(stayed);
    return match ? withTimingOf(match, each, now) : each;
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

const componentsOf = ({ holders, locations }: Presence): Component[] =>
  holders.map((holder) => ({ holder, locations: locations.filter((location) => location.holder.id === holder.id) }));

const looksAlike = (a: Component, b: Component): boolean => same(a.holder, b.holder, HOLDER_TIMING) && samePlaces(a, b);

const samePlaces = (a: Component, b: Component): boolean =>
  a.locations.length === b.locations.length &&
  a.locations.every((location, i) => {
    const other = b.locations[i]!;
    return same(location, other, LOCATION_TIMING) && same(location.rules, other.rules, RULES_TIMING);
  });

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
