import type { Geopriv, Presence } from '../../pidf/model.js';
import { withoutPlaceHints } from '../views/place-hints.js';

/**
 * The one way in which a location leaves a document, at its publisher, the server or a watcher. What hints at the place
 * goes with it: it was guarded by the location's rules, and would otherwise outlive them. The same object if none goes.
 */
export function withoutLocations<Document extends Presence>(
  presence: Document,
  goes: (location: Geopriv) => boolean,
): Document {
  const locations = presence.locations.filter((location) => !goes(location));
  return locations.length === presence.locations.length ? presence : { ...withoutPlaceHints(presence), locations };
}
