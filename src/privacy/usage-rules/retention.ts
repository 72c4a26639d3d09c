import type { Geopriv, Presence } from '../../pidf/model.js';
import { withoutPlaceHints } from '../views/place-hints.js';

// Both gates look at the same deadline in turn for each update, and Date.parse is most of their cost.
let lastText: string | undefined;
let lastTime = -Infinity;

/** When a location must be gone, in milliseconds since 1970. An unreadable deadline has already passed. */
export function deadlineOf(location: Geopriv): number {
  const text = location.rules.retentionExpiry;
  if (text !== lastText) {
    const time = Date.parse(text);
    lastTime = Number.isNaN(time) ? -Infinity : time;
    // A copy, since a slice would keep its whole document alive past that very deadline.
    lastText = ` ${text}`.slice(1);
  }
  return lastTime;
}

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
  const locations = presence.locations.filter((location) => deadlineOf(location) > now);
  // What hints at a guarded location was hidden along with it, and must not come to light now that it is gone.
  const guarded = expired.some(({ rules }) => !rules.retransmissionAllowed || rules.externalRuleset !== undefined);
  return { presence: { ...(guarded ? withoutPlaceHints(presence) : presence), locations }, expired, deadline };
}
