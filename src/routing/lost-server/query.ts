import { messageOf } from '../../base/errors.js';
import { LOST, LostError, type LostLocation } from '../../emergency/lost/model.js';
import { isCivicElement, readCivic } from '../../location/civic/read.js';
import { isShapeElement, readShape } from '../../location/gml/read.js';
import { readDateTime } from '../../xml/date-time.js';
import { parseXml } from '../../xml/parse.js';
import { attribute, childElement, childElements, textOf, type XmlElement } from '../../xml/tree.js';

const PROFILES = new Set(['geodetic-2d', 'geodetic-3d', 'civic', '']);
/** Bounds the work of comparing a polygon with the boundaries. */
const LIMITS = { maxVertices: 1000 };

export function refuse(kind: string, message: string): never {
  throw new LostError({ kind, message });
}

/** Names the profiles, which the schema requires of this one error. */
export class UnrecognizedProfiles extends LostError {
  readonly profiles: readonly string[];

  constructor(profiles: readonly string[]) {
    super({ kind: 'locationProfileUnrecognized', message: 'Send a location in the geodetic-2d or civic profile.' });
    this.profiles = profiles;
  }
}

export function parseQuery(body: Uint8Array, charset?: string): XmlElement {
  let root: XmlElement;
  try {
    root = parseXml(body, { charset });
  } catch (error) {
    return refuse('badRequest', messageOf(error));
  }
  return root.namespace === LOST ? root : refuse('badRequest', `The root element must be in the namespace ${LOST}.`);
}

/** A boolean attribute, which is false when left out. */
export const isSet = (query: XmlElement, name: string): boolean =>
  /^\s*(?:true|1)\s*$/.test(attribute(query, name) ?? '');

export function serviceOf(query: XmlElement): string | undefined {
  const service = childElement(query, LOST, 'service');
  return (service && textOf(service)) || undefined;
}

/** The time that a query asks about, to try a planned change. NENA's tests put `asOf` in LoST's own namespace. */
export function asOfIn(query: XmlElement): number | undefined {
  const asOf = childElements(query).find(({ name }) => name === 'asOf');
  if (!asOf) return undefined;
  return readDateTime(textOf(asOf))?.time ?? refuse('badRequest', 'asOf must be a time such as 2030-01-31T12:00:00Z.');
}

const profileOf = (location: XmlElement): string => attribute(location, 'profile')?.trim() ?? '';

const contentOf = (location: XmlElement): XmlElement | undefined =>
  childElements(location).find((child) => isShapeElement(child) || isCivicElement(child));

/** The first location in a profile that is understood (RFC 5222 §12.1). */
export function locationOf(query: XmlElement): { location: LostLocation; id?: string } {
  const offered = childElements(query, LOST, 'location');
  if (offered.length === 0) refuse('badRequest', `${query.name} needs a location.`);
  const used = offered.find((each) => PROFILES.has(profileOf(each)) && (profileOf(each) || contentOf(each)));
  if (!used) throw new UnrecognizedProfiles(offered.map(profileOf));

  const content = contentOf(used);
  let cause = 'The location holds neither a shape nor a civic address.';
  const warn = ({ message }: { message: string }): void => void (cause = message);
  let location: LostLocation | undefined;
  try {
    location = content && (isShapeElement(content) ? readShape(content, warn, LIMITS) : readCivic(content, warn));
  } catch (error) {
    cause = messageOf(error);
  }
  // Also for an unknown reference system: §13.1 names SRSInvalid for that, but the RFC's schema has no such element.
  return location ? { location, id: attribute(used, 'id') } : refuse('locationInvalid', cause);
}
