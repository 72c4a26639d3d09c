import type { Geopriv, Presence } from '../pidf/model.js';
import { deadlineOf } from './deadline.js';
import { withoutPlaceHints } from './place.js';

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
