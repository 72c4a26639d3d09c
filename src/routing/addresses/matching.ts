// Which places an address may mean. An exact spelling is no better than a forgiven one, and an element that the address
// leaves out favours no place: either would be a guess.
import { isInForce } from '../period.js';
import { type CivicFields, depthOf, HNP, isOfStreet } from './comparable.js';
import { type AddressPoint, holds, type Place, type Street } from './places.js';
import { type HouseNumber, houseNumberOf, isSamePlace, keepsName, townOf } from './spelling.js';

/** How well a street's town and postal area agree with an address, from best to worst. */
const [WHOLLY, WITH_BLANKS, BUT_FOR_POST, NOT] = [0, 1, 2, 3];

const AREAS = ['country', 'A1', 'A2', 'A3', 'A4', 'A5', 'A6', 'RDSEC', 'RDBR', 'RDSUBBR'];
const POSTAL = ['PC', 'PCN'];

/** Undefined unless both have the element. */
function agrees(key: string, a: CivicFields, b: CivicFields): boolean | undefined {
  const [one, other] = [a.get(key), b.get(key)];
  return one === undefined || other === undefined ? undefined : isSamePlace(key, one, other);
}

/** Outside the town limits people give the name of the post office, or of the hamlet. */
function isOutsideTown({ fields, town }: Street, asked: CivicFields): boolean {
  if (town !== undefined) return false;
  const isNamed = ['PCN', 'A4'].some((key) => fields.get(key) === asked.get('A3'));
  return isNamed || townOf(asked) === undefined || (!fields.has('A3') && agrees('PC', fields, asked) === true);
}

function fitOf(street: Street, asked: CivicFields): number {
  const { fields, origin } = street;
  let fit = WHOLLY;
  for (const key of AREAS) {
    // Without RD, A6 is the street's name, which has matched already.
    if (!asked.has(key) || !origin.keys.has(key) || (key === 'A6' && !asked.has('RD'))) continue;
    const agreement = agrees(key, fields, asked);
    if (agreement) continue;
    if (key === 'A3' ? !isOutsideTown(street, asked) : agreement === false) return NOT;
    fit = WITH_BLANKS;
  }
  for (const key of POSTAL) {
    if (!asked.has(key) || !origin.keys.has(key)) continue;
    const agreement = agrees(key, fields, asked);
    if (agreement === false) return agrees('A3', fields, asked) ? BUT_FOR_POST : NOT;
    if (!agreement) fit = WITH_BLANKS;
  }
  return keepsName(fields, asked) ? fit : NOT;
}

/** How closely a street's data places a house, from worst to best. Each further element that matches adds one. */
const [LISTED, IN_RANGE, BUT_FOR_SUFFIX, AT_POINT] = [0, 1, 2, 3];

interface Found {
  readonly street: Street;
  readonly fit: number;
  readonly closeness: number;
  readonly places: readonly Place[];
}

interface Asked extends HouseNumber {
  /** Building, unit and the like, from wide to narrow. */
  readonly details: readonly (readonly [key: string, value: string])[];
}

/** Without a house number, only a point that is named in another way will do, such as a landmark or a milepost. */
const isNamedBy = ({ house }: AddressPoint, { details }: Asked): boolean =>
  house.fields.size > 0 &&
  [...house.fields].some(([key, value]) => /LMK|\}/.test(key) && details.some((d) => d[0] === key && d[1] === value));

function pointsOn(street: Street, asked: Asked, time: number): Pick<Found, 'closeness' | 'places'> | undefined {
  const all: AddressPoint[] = [];
  for (let point = street.points.get(asked.base); point; point = point.next) {
    const { prefix, suffix } = point.house;
    const isHouse = asked.base
      ? prefix === asked.prefix && (suffix === asked.suffix || !asked.suffix)
      : isNamedBy(point, asked);
    if (isHouse && isInForce(point.period, time)) all.push(point);
  }
  if (all.length === 0) return undefined;
  const exact = all.filter(({ house }) => house.suffix === asked.suffix);
  let [closeness, points] = exact.length > 0 ? [AT_POINT, exact] : [BUT_FOR_SUFFIX, all];
  for (const [key, value] of asked.details) {
    const matching = points.filter(({ house }) => house.fields.get(key) === value);
    if (matching.length > 0) [closeness, points] = [closeness + Number(exact.length > 0), matching];
    // Unit 4 of a building that is not known is not unit 4 of another.
    else if (points.some(({ house }) => house.fields.has(key))) break;
  }
  const placed = points.filter(({ lat }) => !Number.isNaN(lat));
  return placed.length > 0 ? { closeness, places: placed } : { closeness: LISTED, places: points };
}

function rangesOn(
  { ranges }: Street,
  { base, prefix }: Asked,
  time: number,
): Pick<Found, 'closeness' | 'places'> | undefined {
  const houseNumber = /^\d+$/.test(base) ? Number(base) : NaN;
  const places = ranges
    .filter((range) => holds(range, houseNumber) && range.prefix === prefix && isInForce(range.period, time))
    .map((range) => ({ range, houseNumber }));
  return places.length > 0 ? { closeness: IN_RANGE, places } : undefined;
}

/** Whether two records among `streets`, perhaps a point's and a centreline's, can be taken for one street. */
function isSameStreet(a: Street, b: Street, streets: readonly Street[]): boolean {
  if (a.name !== b.name || AREAS.some((key) => agrees(key, a.fields, b.fields) === false)) return false;
  // A town and the land outside it can each have a street of one name.
  if (a.origin.keys.has('A3') && b.origin.keys.has('A3') && a.town !== b.town) return false;
  // A layer that names no towns does not say which town's Main Street it means.
  if (a.origin.keys.has('A3') !== b.origin.keys.has('A3') && agrees('PC', a.fields, b.fields) !== true) {
    const { town } = a.origin.keys.has('A3') ? a : b;
    if (streets.some((other) => other.origin.keys.has('A3') && other.town !== town)) return false;
  }
  const isOneTown = a.town !== undefined && a.town === b.town;
  return isOneTown || POSTAL.every((key) => agrees(key, a.fields, b.fields) !== false);
}

function askedIn(fields: CivicFields): Asked {
  const details = [...fields].filter(([key]) => !isOfStreet(key) && key !== 'HNO' && key !== 'HNS' && key !== HNP);
  details.sort(([a], [b]) => depthOf(a) - depthOf(b));
  return { ...houseNumberOf(fields.get(HNP), fields.get('HNO'), fields.get('HNS')), details };
}

/** The same with all but the last digits as the prefix, which is how NENA stores 12-34 and N89W16758. */
function withLongPrefix(asked: Asked, fields: CivicFields): Asked | undefined {
  const [, prefix, number] = (!fields.has(HNP) && /^(\D*\d+\D+)(\d+)$/.exec(fields.get('HNO') ?? '')) || [];
  return prefix ? { ...asked, ...houseNumberOf(prefix, number, fields.get('HNS')) } : undefined;
}

/** The places on these streets of one name that the address may mean, or undefined if none lies where it says. */
export function placesOn(streets: readonly Street[], fields: CivicFields, time: number): Place[] | undefined {
  const asked = askedIn(fields);
  const prefixed = withLongPrefix(asked, fields);
  let found: Found[] = [];
  let isKnown = false;
  const town = townOf(fields);
  for (const street of streets) {
    // A state has a Main Street in hundreds of towns, so most are passed over at a glance.
    if (town && street.town && street.town !== town) continue;
    const fit = fitOf(street, fields);
    if (fit === NOT) continue;
    isKnown = true;
    const at = (house: Asked): ReturnType<typeof pointsOn> =>
      pointsOn(street, house, time) ?? rangesOn(street, house, time);
    const there = (prefixed && at(prefixed)) ?? at(asked);
    if (there) found.push({ street, fit, ...there });
  }
  // A wrong postal code is forgiven, unless it is right for a street of this name somewhere.
  const hasPost = (street: Street): boolean => agrees(fields.has('PC') ? 'PC' : 'PCN', street.fields, fields) === true;
  if (found.some(({ fit }) => fit === BUT_FOR_POST) && streets.some(hasPost)) {
    found = found.filter(({ fit, street }) => fit < BUT_FOR_POST || hasPost(street));
  }
  const best = found.reduce((least, { fit }) => Math.min(least, fit), NOT);
  const closer = (than: Found): Found[] =>
    found.filter(({ closeness, street }) => closeness > than.closeness && isSameStreet(street, than.street, streets));
  // A point takes the place of its own street's range, even where the range's record is the fuller one.
  const chosen = new Set(found.filter(({ fit }) => fit === best).flatMap((each) => [each, ...closer(each)]));
  const places = [...chosen].filter((each) => closer(each).length === 0).flatMap((each) => each.places);
  return isKnown ? places : undefined;
}
