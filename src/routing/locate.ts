// The one way from a location to a boundary, which `route`, `check` and the LoST server share.
import type { Warning } from '../base/errors.js';
import { isGeodetic, LostError, type LostException, type LostLocation } from '../emergency/lost/model.js';
import { canonicalServiceOf } from '../emergency/service-urn.js';
import type { CivicAddress } from '../location/civic/address.js';
import { centroid } from '../location/geometry/centroid.js';
import { crossesItself } from '../location/geometry/crossing.js';
import type { Position } from '../location/shape.js';
import type { AddressIndex } from './addresses/address-index.js';
import { keepElements, STREET_NAME_PARTS } from './addresses/comparable.js';
import { addressOf, describeAddress, describePlace, type Place, positionOf } from './addresses/places.js';
import { titleOf } from './boundary.js';
import { destinationKey } from './destination.js';
import type { BoundaryIndex, BoundaryMatch } from './indexes/boundaries.js';

/** What calls are routed by. */
export interface RoutingData {
  readonly boundaries: BoundaryIndex;
  readonly addresses: AddressIndex;
}

export interface Query {
  readonly service: string;
  readonly time: number;
}

/** Where a call goes, or why it goes nowhere. */
export type Answer = BoundaryMatch | LostException;

export interface Located {
  readonly answer: Answer;
  /** The address point or the range that an address was found at. */
  readonly place?: Place;
  /** That place's position, unless a boundary's `civic` decided. */
  readonly position?: Position;
  /** For an ambiguous address, two places that it fits and that go different ways. */
  readonly rivals?: readonly { readonly place: Place; readonly answer: Answer }[];
}

export const isMatch = (answer: Answer): answer is BoundaryMatch => 'boundary' in answer;

export const goesAlike = (a: Answer, b: Answer): boolean =>
  isMatch(a) && isMatch(b)
    ? a.boundary === b.boundary || destinationKey(a.boundary.uri) === destinationKey(b.boundary.uri)
    : isMatch(a) === isMatch(b);

export const destinationOf = (answer: Answer): string => (isMatch(answer) ? titleOf(answer.boundary) : 'no boundary');

/** By the place's position, or else by `civic`, with the address as the data spells it. */
export function locatePlace(
  boundaries: BoundaryIndex,
  place: Place,
  { service, time }: Query,
  asked: CivicAddress = {},
): Located {
  const position = positionOf(place);
  const byPosition = position && boundaries.match({ type: 'Point', center: position }, service, time);
  const isAsked = (answer: Answer): boolean =>
    isMatch(answer) &&
    (answer.service === service || canonicalServiceOf(answer.service) === canonicalServiceOf(service));
  if (byPosition && isAsked(byPosition)) return { answer: byPosition, place, position };
  const address = { ...keepElements(asked, (key) => !STREET_NAME_PARTS.includes(key)), ...addressOf(place) };
  const byCivic = boundaries.match(address, service, time);
  if (!byPosition) return { answer: byCivic, place };
  // A stand-in's polygon yields only to the very service, and only where that has no polygon to say otherwise.
  const isCivic =
    isMatch(byCivic) && (!isMatch(byPosition) || (isAsked(byCivic) && byCivic.boundary.polygons.length === 0));
  return isCivic ? { answer: byCivic, place } : { answer: byPosition, place, position };
}

function locateAddress({ boundaries, addresses }: RoutingData, address: CivicAddress, query: Query): Located {
  const [place, ...others] = addresses.find(address, query.time);
  if (!place) {
    const answer = boundaries.match(address, query.service, query.time);
    if (isMatch(answer) || answer.kind !== 'notFound' || addresses.streets.length === 0) return { answer };
    return { answer: { ...answer, message: `No address point or road segment fits. ${answer.message}` } };
  }
  const first = locatePlace(boundaries, place, query, address);
  for (const rival of others) {
    const { answer } = locatePlace(boundaries, rival, query, address);
    if (goesAlike(answer, first.answer)) continue;
    const fit = (each: Place, to: Answer): string =>
      `${describeAddress(each)}, ${describePlace(each)}, which goes to ${destinationOf(to)}`;
    const message = `The address is ambiguous. It fits ${fit(place, first.answer)}; and ${fit(rival, answer)}.`;
    return {
      answer: { kind: 'notFound', message },
      rivals: [
        { place, answer: first.answer },
        { place: rival, answer },
      ],
    };
  }
  return first;
}

/** An address goes by its point, else by its place along a centreline, else by a boundary's `civic`. */
export function locate(data: RoutingData, location: LostLocation, query: Query): Located {
  if (!isGeodetic(location)) return locateAddress(data, location, query);
  try {
    return { answer: data.boundaries.match(location, query.service, query.time) };
  } catch (error) {
    if (!(error instanceof LostError)) throw error;
    return { answer: error.errors[0] };
  }
}

/** What casts doubt on an answer. */
export function doubtsAbout(
  { answer, position }: Located,
  location: LostLocation,
  boundaries: BoundaryIndex,
  time: number,
): Warning[] {
  if (!isMatch(answer)) return [];
  const warnings: Warning[] = [];
  if ('points' in location && crossesItself(location.points)) {
    warnings.push({
      code: 'polygon-crosses-itself',
      message: 'Its ring crosses itself, and every part of it was counted.',
    });
  }
  const center = isGeodetic(location) ? centroid(location) : position;
  const rivals = center ? boundaries.rivalsAt(center, answer.boundary, time) : [];
  // A shape's centre may well lie in a neighbour alone, which is no overlap.
  if (rivals[0] && boundaries.rivalsAt(center!, rivals[0], time).length > 0) {
    const message = `It also lies in ${rivals.map(titleOf).join(' and ')}: the boundaries overlap or meet there.`;
    warnings.push({ code: 'boundaries-overlap', message });
  }
  return warnings;
}
