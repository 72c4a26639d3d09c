// The usage rules that bind whoever holds a location (RFC 4119 §2.2.2). Start at `keep`, which enforces
// retention-expiry. retransmission.ts enforces retransmission-allowed, and removal.ts takes a location out.
import type { Geopriv, Presence } from '../../pidf/model.js';
import { withoutLocations } from './removal.js';

export interface Kept<Document extends Presence = Presence> {
  /** The same object if nothing expired. */
  readonly presence: Document;
  readonly expired: readonly Geopriv[];
  /** The earliest deadline among the locations that are left, or Infinity. */
  readonly deadline: number;
}

const NONE: readonly Geopriv[] = Object.freeze([]);

/**
 * The gate for keeping (RFC 4119 §2.2.2): removes each location whose deadline has come.
 *
 * @example
 * const { presence, deadline } = keep(readPresence(bytes), Date.now());
 */
export function keep<Document extends Presence>(presence: Document, now: number): Kept<Document> {
  let deadline = Infinity;
  let expired: Geopriv[] | undefined;
  for (const location of presence.locations) {
    const time = deadlineOf(location);
    if (time > now) deadline = Math.min(deadline, time);
    else (expired ??= []).push(location);
  }
  if (!expired) return { presence, expired: NONE, deadline };
  return { presence: withoutLocations(presence, (location) => deadlineOf(location) <= now), expired, deadline };
}

// The last deadline parsed. `keep` and `disclose` read the same one in turn for each update, and Date.parse is most of
// their cost.
let lastText: string | undefined;
let lastTime = -Infinity;

/** When a location must be gone, in milliseconds since 1970. An unreadable deadline has already passed. */
export function deadlineOf(location: Geopriv): number {
  const text = location.rules.retentionExpiry;
  if (text !== lastText) {
    const time = Date.parse(text);
    lastTime = Number.isNaN(time) ? -Infinity : time;
    // Forces a copy. V8 keeps a substring as a view of its source, which would hold the whole document past its
    // deadline.
    lastText = ` ${text}`.slice(1);
  }
  return lastTime;
}
