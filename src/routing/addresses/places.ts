import type { Vertex } from '../../gis/layer.js';
import type { CivicAddress } from '../../location/civic/address.js';
import { formatAddress } from '../../location/civic/format.js';
import { type Position, RADIANS } from '../../location/shape.js';
import { METRES_IN_DEGREE } from '../geometry/region.js';
import type { Period } from '../period.js';
import type { CivicFields } from './comparable.js';
import type { HouseNumber } from './spelling.js';

/** The layer that some addresses came from. */
export interface Origin {
  /** What stands before a feature's number, such as `roads, feature`. */
  readonly label: string;
  /** The elements that any of its streets has. A blank means something only for these. */
  readonly keys: Set<string>;
}

/** A street in one town and postal area: all that its addresses have in common, held once. */
export interface Street {
  readonly origin: Origin;
  readonly address: CivicAddress;
  readonly fields: CivicFields;
  /** As `streetKey` gives it. */
  readonly name: string;
  /** As `townOf` gives it. */
  readonly town: string | undefined;
  /** By the base of the house number. */
  readonly points: Map<string, AddressPoint>;
  readonly ranges: Range[];
}

/** The rest of an address, from the house number down. Many streets share one. */
export interface House extends HouseNumber {
  readonly address: CivicAddress;
  readonly fields: CivicFields;
}

interface Entry {
  readonly street: Street;
  /** In its layer. */
  readonly number: number;
  readonly id: string | undefined;
  readonly period: Period | undefined;
}

export interface AddressPoint extends Entry {
  readonly house: House;
  /** Both are NaN for an address that is known to exist and has no position. */
  readonly lat: number;
  readonly lon: number;
  /** The next point with this street and number. A list for each would double the memory. */
  readonly next: AddressPoint | undefined;
}

/** The house numbers on one side of a centreline. Sides are seen along the line. */
export interface Range extends Entry {
  readonly line: readonly Vertex[];
  readonly side: 'left' | 'right';
  readonly prefix: string;
  /** NaN, like `to`, for a side with no houses. */
  readonly from: number;
  readonly to: number;
  /** Odd, even or both. */
  readonly parity: 'O' | 'E' | 'B';
  /** Whether a number in it counts as an address that exists. */
  readonly validates: boolean;
}

export const holds = ({ from, to, parity }: Range, number: number): boolean =>
  (number - from) * (number - to) <= 0 && (parity === 'B' || number % 2 === Number(parity === 'O'));

/** Where an address may be: at a point, or at a number of a range. */
export type Place = AddressPoint | { readonly range: Range; readonly houseNumber: number };

/** Borders run down the middle of roads and of the roads that cross them, so a house is set this far from both. */
const SETBACK_METRES = 10;

function alongRange({ line, side, from, to }: Range, houseNumber: number): Position {
  const shrink = Math.cos(line[0]![1] * RADIANS);
  const steps = line.slice(1).map(([x, y], i) => {
    const [east, north] = [(x - line[i]![0]) * shrink, y - line[i]![1]];
    return { start: line[i]!, east, north, length: Math.hypot(east, north) };
  });
  const total = steps.reduce((sum, { length }) => sum + length, 0);
  const setback = SETBACK_METRES / METRES_IN_DEGREE;
  const inset = Math.min(setback, total / 2);
  const share = from === to ? 0.5 : (houseNumber - from) / (to - from);
  let left = Math.max(inset, Math.min(total - inset, share * total));
  const { start, east, north, length } =
    steps.find((step) => left < step.length || void (left -= step.length)) ?? steps.at(-1)!;
  // Square to the line at a bend, a house could fall on the other leg, or beyond it.
  const margin = Math.min(2 * setback, length / 2);
  const along = Math.max(
    start === line[0] ? 0 : margin,
    Math.min(left, start === line.at(-2) ? length : length - margin),
  );
  const aside = side === 'left' ? setback : -setback;
  return {
    lat: start[1] + (north * along + east * aside) / length,
    lon: start[0] + (east * along - north * aside) / length / shrink,
  };
}

export function positionOf(place: Place): Position | undefined {
  if ('range' in place) return alongRange(place.range, place.houseNumber);
  return Number.isNaN(place.lat) ? undefined : { lat: place.lat, lon: place.lon };
}

export function addressOf(place: Place): CivicAddress {
  if ('range' in place) return { ...place.range.street.address, HNO: String(place.houseNumber) };
  const { street, house } = place;
  const extensions = [...(street.address.extensions ?? []), ...(house.address.extensions ?? [])];
  return { ...street.address, ...house.address, ...(extensions.length > 0 && { extensions }) };
}

const nameOf = ({ id, number, street }: Entry): string =>
  `${id === undefined ? '' : `${id} `}(${street.origin.label} ${number})`;

/** Enough to find it in a GIS. */
export function describePlace(place: Place): string {
  if (!('range' in place)) return `${Number.isNaN(place.lat) ? 'listed address' : 'address point'} ${nameOf(place)}`;
  const { side, from, to } = place.range;
  return `road segment ${nameOf(place.range)}, ${side} side, ${from} to ${to}`;
}

export const describeAddress = (place: Place): string => formatAddress(addressOf(place));
