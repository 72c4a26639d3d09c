import { positionsOf } from '../location/shape.js';
import type { Geopriv, UsageRules } from '../pidf/model.js';
import type { ReceivedLocation } from './watch/events.js';

/** What binds a received location, whichever of its objects is passed on. */
export interface Origin {
  readonly receivedFrom: string;
  readonly rules: UsageRules;
  readonly timestamp?: string;
}

const origins = new WeakMap<object, Origin>();

/** The objects inside a location that say where someone is. */
function placesIn(value: object): object[] {
  const { shapes, civic, center, points } = value as Record<string, unknown>;
  const parts = [shapes, civic, center, points].flat().filter((part) => typeof part === 'object' && part !== null);
  return [value, ...parts.flatMap(placesIn)];
}

/** Marks locations as someone else's: by a field, which survives copying, and by the identity of their parts. */
export function markReceived(locations: readonly Geopriv[], receivedFrom: string): ReceivedLocation[] {
  const counts = new Map<string, number>();
  return locations.map((location) => {
    const { holder, shapes, civic, rules, timestamp } = location;
    const origin = { receivedFrom, rules: { ...rules }, timestamp };
    for (const address of civic) origins.set(address, origin);
    for (const shape of shapes) {
      for (const position of positionsOf(shape)) origins.set(position, origin);
    }
    const count = (counts.get(holder.id) ?? 0) + 1;
    counts.set(holder.id, count);
    return { ...location, id: count > 1 ? `${holder.id}/${count}` : holder.id, receivedFrom };
  });
}

/** One for each received location that the value is, copies, or holds a part of. */
export function originsOf(value: object): Origin[] {
  const found = new Set(placesIn(value).flatMap((part) => origins.get(part) ?? []));
  return found.size === 0 && 'receivedFrom' in value ? [value as Origin] : [...found];
}
