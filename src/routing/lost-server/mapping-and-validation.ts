import { type LocationValidation, LOST, type LostException, type QualifiedName } from '../../emergency/lost/model.js';
import { writeCivic } from '../../location/civic/write.js';
import { CIVIC_ADDR, CIVIC_EXT, GML, LOCATION_PREFIXES } from '../../location/namespaces.js';
import { element, type XmlElement } from '../../xml/tree.js';
import { writeXml } from '../../xml/write.js';
import type { Boundary } from '../boundary.js';
import { type Region, type Ring, turnsToUndo } from '../geometry/region.js';

export type Profile = 'geodetic-2d' | 'civic';

export const textElement = (name: string, text: string, attributes?: Record<string, string>): XmlElement =>
  element(LOST, name, attributes, [text]);

export function exceptionsElement(
  name: 'errors' | 'warnings',
  source: string,
  { kind, message }: LostException,
  profiles?: readonly string[],
): XmlElement {
  const unsupportedProfiles = profiles?.map((profile) => profile.replace(/[^\w.:-]/g, '_') || 'unknown').join(' ');
  return element(LOST, name, { source }, [element(LOST, kind, { unsupportedProfiles, message, 'xml:lang': 'en' })]);
}

function ringElement(ring: Ring, index: number): XmlElement {
  const positions = [...ring, ring[0]!].map(([x, y]) => {
    const lon = Math.abs(x) > 180 ? Number((x + turnsToUndo(x)).toFixed(12)) : x;
    return element(GML, 'pos', {}, [`${y} ${lon}`]);
  });
  return element(GML, index === 0 ? 'exterior' : 'interior', {}, [element(GML, 'LinearRing', {}, positions)]);
}

/** Several polygons in one element add up (RFC 5222 §5.5). */
export function boundaryElement({ civic }: Boundary, regions: readonly Region[], profile: Profile): XmlElement {
  const srsName = 'urn:ogc:def:crs:EPSG::4326';
  const content =
    profile === 'civic'
      ? [civic && writeCivic(civic)]
      : regions.map(({ rings }) => element(GML, 'Polygon', { srsName }, rings.map(ringElement)));
  return element(LOST, 'serviceBoundary', { profile }, content);
}

/** The prefix of each namespace that the lists name, the first two as in RFC 6848 §6. */
function prefixesFor({ valid, invalid, unchecked }: LocationValidation): Map<string, string> {
  const prefixes = new Map<string, string>();
  const customary: Record<string, string> = { [CIVIC_ADDR]: 'ca', [CIVIC_EXT]: 'cae' };
  for (const { namespace } of [...valid, ...invalid, ...unchecked]) {
    if (prefixes.has(namespace)) continue;
    prefixes.set(namespace, Object.hasOwn(customary, namespace) ? customary[namespace]! : `ext${prefixes.size}`);
  }
  return prefixes;
}

export function validationElement(validation: LocationValidation): XmlElement {
  const prefixes = prefixesFor(validation);
  const qualified = ({ namespace, name }: QualifiedName): string => `${prefixes.get(namespace)}:${name}`;
  const lists = (['valid', 'invalid', 'unchecked'] as const)
    .filter((name) => validation[name].length > 0)
    .map((name) => textElement(name, validation[name].map(qualified).join(' ')));
  return element(LOST, 'locationValidation', {}, lists);
}

/** Declares the prefixes that the validation lists use in their text. */
export function writeResponse(root: XmlElement, validation?: LocationValidation): string {
  const named = Object.fromEntries(validation ? prefixesFor(validation) : []);
  return writeXml(root, { prefixes: { ...LOCATION_PREFIXES, ...named }, declare: Object.keys(named) });
}
