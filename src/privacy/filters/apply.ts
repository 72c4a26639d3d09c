// Location filters (RFC 4661, 6447), by which a watcher says which changes are worth a NOTIFY. Start at `isTriggered`.
// The agent writes a filter with write.ts, and the server reads it with read.ts.
import { same } from '../../base/same.js';
import { centroid } from '../../location/geometry/centroid.js';
import { distance } from '../../location/geometry/distance.js';
import { intricacyOf, MOST_INTRICACY } from '../../location/geometry/intricacy.js';
import { overlapFraction } from '../../location/geometry/overlap.js';
import type { Confidence } from '../../location/location-info.js';
import { CIVIC_EXT } from '../../location/namespaces.js';
import type { Circle, Polygon, Shape } from '../../location/shape.js';
import type { Geopriv, Presence } from '../../pidf/model.js';
import { deadlineOf } from '../usage-rules/retention.js';
import { isRenewalDue } from '../views/renewal.js';
import type { Criterion, FilterSet, Watched } from './read.js';

type Value = string | number | undefined;

// The confidence, in percent, of a shape that states none (RFC 5491 §5).
const USUAL_CONFIDENCE = 95;
// With more locations than this, a trigger counts as met without being judged. Distances are far cheaper than overlaps,
// so the limit is high enough for every device of a user.
const MOST_JUDGED = 32;
const DEADLINE = new Set(['retentionExpiry']);

/** The view with only the form of location that was asked for (RFC 6447 §3.5). The same object if nothing goes. */
export function applyFilter({ locationType }: FilterSet, view: Presence): Presence {
  if (!locationType) return view;
  const wantsCivic = locationType.form === 'civic';
  const has = ({ civic, shapes }: Geopriv, isCivic: boolean): boolean => (isCivic ? civic : shapes).length > 0;
  const wanted = view.locations.filter((location) => has(location, wantsCivic));
  if (wanted.length === 0 && !locationType.exact) return view;
  if (wanted.length === view.locations.length && !wanted.some((location) => has(location, !wantsCivic))) return view;
  const locations = wanted.map((location): Geopriv => {
    if (!wantsCivic) return { ...location, civic: [] };
    const { confidence: _ofShape, ...rest } = location;
    return { ...rest, shapes: [] };
  });
  return { ...view, locations };
}

/**
 * Whether `view` is worth a NOTIFY to a watcher who last got `lastSent`. Whatever the filter says, it is when a location
 * comes or goes, when usage rules change, and when the deadline held is too late or, given `now`, about to pass. What
 * is too large to judge quickly counts as met.
 */
export function isTriggered(filter: FilterSet, lastSent: Presence | undefined, view: Presence, now?: number): boolean {
  if (!lastSent || filter.triggers.length === 0 || lastSent.locations.length !== view.locations.length) return true;
  const sent = byHolder(lastSent.locations);
  const pairs = byHolder(view.locations).map((location, i) => [sent[i]!, location] as const);
  if (pairs.some(([before, after]) => mustBeTold(before, after, now))) return true;
  const intricacy = Math.max(intricacyOfFirstShapes(lastSent), intricacyOfFirstShapes(view));
  const isMet = (criterion: Criterion): boolean => {
    if (criterion.type === 'changed' && criterion.watched.of === 'basic') {
      return hasChanged(criterion, basicOf(lastSent), basicOf(view));
    }
    const most = { enterOrExit: MOST_INTRICACY, moved: MOST_JUDGED, changed: Infinity }[criterion.type];
    return (
      pairs.length > MOST_JUDGED || intricacy > most || pairs.some(([before, after]) => meets(criterion, before, after))
    );
  };
  return filter.triggers.some((trigger) => trigger.every(isMet));
}

const intricacyOfFirstShapes = ({ locations }: Presence): number =>
  intricacyOf(locations.flatMap(({ shapes }) => shapes.slice(0, 1)));

// Sorted by holder id, to pair old with new. A composed document lists the device that updated last first, and that
// change of order is no movement.
const byHolder = (locations: readonly Geopriv[]): readonly Geopriv[] =>
  locations.length < 2
    ? locations
    : [...locations].sort((a, b) => Number(a.holder.id > b.holder.id) - Number(a.holder.id < b.holder.id));

function mustBeTold(before: Geopriv, after: Geopriv, now: number | undefined): boolean {
  const held = deadlineOf(before);
  const offered = deadlineOf(after);
  return (
    before.shapes.length > 0 !== after.shapes.length > 0 ||
    before.civic.length > 0 !== after.civic.length > 0 ||
    offered < held ||
    (now !== undefined && isRenewalDue(held, offered, now)) ||
    !same(before.rules, after.rules, DEADLINE)
  );
}

const basicOf = ({ holders }: Presence): string => (holders.some(({ basic }) => basic === 'open') ? 'open' : 'closed');

function meets(criterion: Criterion, before: Geopriv, after: Geopriv): boolean {
  if (criterion.type === 'changed') {
    return hasChanged(criterion, valueOf(criterion.watched, before), valueOf(criterion.watched, after));
  }
  const [from, to] = [before.shapes[0], after.shapes[0]];
  // With no position there is no distance to judge, so any change of address counts as movement.
  if (!from || !to) return criterion.type === 'moved' && !same(before.civic, after.civic);
  if (criterion.type === 'enterOrExit') {
    const side = sideOf(criterion.region, to, after.confidence);
    return side !== undefined && side !== sideOf(criterion.region, from, before.confidence);
  }
  const [a, b] = [centroid(from), centroid(to)];
  const moved = Math.hypot(distance(a, b), a.alt === undefined || b.alt === undefined ? 0 : b.alt - a.alt);
  return moved > 0 && moved >= criterion.metres;
}

/** RFC 6447 §3.4: a side counts from 50% confidence, so a location that straddles the border is on neither. */
function sideOf(region: Circle | Polygon, shape: Shape, confidence?: Confidence): 'inside' | 'outside' | undefined {
  const percent = typeof confidence?.percent === 'number' ? confidence.percent : USUAL_CONFIDENCE;
  const inside = overlapFraction(shape, region);
  if (percent * inside >= 50) return 'inside';
  return percent * (1 - inside) >= 50 ? 'outside' : undefined;
}

function valueOf(watched: Watched, { civic, dynamic }: Geopriv): Value {
  switch (watched.of) {
    case 'civic':
      return civic.find((address) => address[watched.name] !== undefined)?.[watched.name];
    case 'civic-extension':
      return civic
        .flatMap((address) => address.extensions ?? [])
        .find(({ namespace, name }) => namespace === CIVIC_EXT && name === watched.name)?.value;
    default:
      return dynamic?.speed;
  }
}

/** Whether a value changed as a `<changed>` trigger asks, with its `from`, `to` and `by` (RFC 4661 §3.6.1). */
function hasChanged({ watched, from, to, by }: Criterion & { type: 'changed' }, before: Value, after: Value): boolean {
  // The RFC's own example spells a basic status in capitals.
  const is = (value: Value, text: string | undefined): boolean =>
    text === undefined ||
    value === (typeof value === 'number' ? Number(text) : watched.of === 'basic' ? text.toLowerCase() : text);
  if (before === after || !is(before, from) || !is(after, to)) return false;
  // A value that comes or goes, or is no number, has changed by more than any amount. The margin absorbs rounding.
  return by === undefined || !(Math.abs(Number(after) - Number(before)) < by - 1e-9);
}
