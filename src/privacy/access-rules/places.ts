// Whether a location meets a location condition (RFC 6772 §4).
import type { CivicAddress, CivicElement } from '../../location/civic/address.js';
import { intricacyOf, MOST_INTRICACY } from '../../location/geometry/intricacy.js';
import { reachAtMost } from '../../location/geometry/reach-bound.js';
import { reach } from '../../location/geometry/reach.js';
import type { Shape } from '../../location/shape.js';
import type { Geopriv } from '../../pidf/model.js';
import type { Place } from './ruleset.js';

/** Those of a document's locations that are wholly at one of the places. One of another form is not. */
export function locationsAt(places: readonly Place[], locations: readonly Geopriv[]): Geopriv[] {
  const measuresExactly = intricacyOf(locations.flatMap(({ shapes }) => shapes)) <= MOST_INTRICACY;
  return locations.filter((location) => places.some((place) => isAt(place, location, measuresExactly)));
}

function isAt(place: Place, { shapes, civic }: Geopriv, measuresExactly: boolean): boolean {
  if (place.type === 'unknown') return false;
  if (place.type === 'geodetic') {
    const { center, radius } = place.circle;
    const isInside = (shape: Shape): boolean =>
      reachAtMost(center, shape) <= radius || (measuresExactly && reach(center, shape) <= radius);
    return shapes.length > 0 && shapes.every(isInside);
  }
  const wanted = Object.entries(place.address) as [CivicElement, string][];
  const isThere = (address: CivicAddress): boolean =>
    wanted.every(([name, value]) => address[name]?.normalize() === value.normalize());
  // An address in another language may be a translation. One in the same language is another place.
  const match = civic.find(isThere);
  return match !== undefined && civic.every((address) => address.lang !== match.lang || isThere(address));
}
