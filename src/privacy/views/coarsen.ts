import { CIVIC_ELEMENTS, type CivicAddress, type CivicElement } from '../../location/civic/address.js';
import { centroid } from '../../location/geometry/centroid.js';
import { reachAtMost } from '../../location/geometry/reach-bound.js';
import type { Circle, Shape } from '../../location/shape.js';
import type { Geopriv } from '../../pidf/model.js';
import type { CivicPrecision, Transformations } from '../access-rules/ruleset.js';
import { type KeyedHash, landmarkOf } from './grid.js';
import { withoutGeoLinks } from './place-hints.js';

// The civic elements that each level of precision keeps (RFC 6772 §6.5.1).
const BEYOND_BUILDING = ['LOC', 'NAM', 'FLR', 'BLD', 'UNIT', 'ROOM', 'PLC', 'PCN', 'POBOX', 'ADDCODE', 'SEAT'];
const LEVELS: Readonly<Record<CivicPrecision, readonly CivicElement[]>> = {
  none: [],
  country: ['country'],
  region: ['country', 'A1'],
  city: ['country', 'A1', 'A2', 'A3'],
  building: CIVIC_ELEMENTS.filter((name) => !BEYOND_BUILDING.includes(name)),
  full: CIVIC_ELEMENTS,
};

/**
 * The location at the granted precision, or undefined if nothing of it is granted. The result is built up from the
 * fields that may stay, so that a field added later cannot leak.
 */
export function coarsen(
  location: Geopriv,
  { civic: precision = 'none', radius }: Transformations,
  keyedHash: KeyedHash,
  presentity: string,
): Geopriv | undefined {
  const civic = location.civic.flatMap((address) => coarsenAddress(address, LEVELS[precision]) ?? []);
  const shapes = radius === undefined ? [] : coarsenShapes(location.shapes, radius, keyedHash, presentity);
  if (civic.length === 0 && shapes.length === 0) return undefined;
  const { holder, timestamp } = location;
  const { retransmissionAllowed, retentionExpiry, externalRuleset, noteWell } = location.rules;
  return {
    holder,
    ...(timestamp !== undefined && { timestamp }),
    shapes,
    civic,
    rules: {
      retransmissionAllowed,
      retentionExpiry,
      ...(externalRuleset !== undefined && { externalRuleset }),
      ...(noteWell && { noteWell: withoutGeoLinks(noteWell) }),
    },
  };
}

function coarsenAddress(address: CivicAddress, names: readonly CivicElement[]): CivicAddress | undefined {
  let values: Partial<Record<CivicElement, string>> | undefined;
  let elementLang: Partial<Record<CivicElement, string>> | undefined;
  for (const name of names) {
    if (address[name] === undefined) continue;
    (values ??= {})[name] = address[name];
    if (address.elementLang?.[name] !== undefined) (elementLang ??= {})[name] = address.elementLang[name];
  }
  return values && { ...(address.lang && { lang: address.lang }), ...values, ...(elementLang && { elementLang }) };
}

function coarsenShapes(
  shapes: readonly Shape[],
  radius: number,
  keyedHash: KeyedHash,
  presentity: string,
): readonly Shape[] {
  const [first] = shapes;
  if (!first || radius === 0) return shapes;
  // All the shapes become one circle. With one each, their overlap would place the target more closely than was
  // granted.
  const center = landmarkOf('center' in first ? first.center : centroid(first), radius, keyedHash, presentity);
  const needed = shapes.reduce((farthest, shape) => Math.max(farthest, reachAtMost(center, shape)), radius);
  const circle: Circle = { type: 'Circle', center, radius: Math.ceil(needed / radius) * radius };
  return [circle];
}
