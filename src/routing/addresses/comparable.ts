import { CIVIC_ELEMENTS, type CivicAddress } from '../../location/civic/address.js';
import { CIVIC_EXT } from '../../location/namespaces.js';

/** An address for comparing. Keys are element names, or `{namespace}name` for an extension. */
export type CivicFields = ReadonlyMap<string, string>;

export const extensionKey = ({ namespace, name }: { namespace: string; name: string }): string =>
  `{${namespace}}${name}`;

export const STP = extensionKey({ namespace: CIVIC_EXT, name: 'STP' });
export const HNP = extensionKey({ namespace: CIVIC_EXT, name: 'HNP' });
/** NENA's separator, as "of the" in Avenue of the Americas. */
export const STPS = extensionKey({ namespace: 'urn:nena:xml:ns:pidf:nenaCivicAddr', name: 'STPS' });

/** In the order in which they are spoken. */
export const STREET_NAME_PARTS: readonly string[] = ['PRM', 'PRD', STP, STPS, 'RD', 'STS', 'POD', 'POM'];

// prettier-ignore
const WIDE_TO_NARROW = [
  'country', 'A1', 'A2', 'A3', 'PCN', 'PC', 'A4', 'A5', 'A6', 'RD', 'PRM', 'PRD', STP, STPS, 'STS', 'POD', 'POM',
  'RDSEC', 'RDBR', 'RDSUBBR', 'HNO', 'HNS', 'POBOX', 'ADDCODE', 'LMK', 'NAM', 'PLC', 'BLD', 'FLR', 'UNIT', 'ROOM', 'SEAT',
  'LOC',
];

/** Higher for an element that names a smaller place. Other extensions count as parts of a house number. */
export function depthOf(key: string): number {
  const depth = WIDE_TO_NARROW.indexOf(key);
  return depth < 0 ? WIDE_TO_NARROW.indexOf('HNS') + 0.5 : depth;
}

const OF_STREET = new Set(WIDE_TO_NARROW.slice(0, WIDE_TO_NARROW.indexOf('HNO')));

/** Whether the houses of a street share this element. */
export const isOfStreet = (key: string): boolean => OF_STREET.has(key);

export function keepElements(address: CivicAddress, isKept: (key: string) => boolean): CivicAddress {
  const elements = CIVIC_ELEMENTS.filter((name) => address[name] && isKept(name)).map((name) => [name, address[name]]);
  const extensions = address.extensions?.filter((extension) => isKept(extensionKey(extension))) ?? [];
  return { ...Object.fromEntries(elements), ...(extensions.length > 0 && { extensions }) };
}

const PLAIN_MARKS: Readonly<Record<string, string>> = { '‘': "'", '’': "'", '⁄': '/', '‐': '-', '–': '-' };

/** Case, spacing, typography and Unicode composition make no difference. Upper case, since that also equates ß and SS. */
export const comparable = (value: string, key: string): string =>
  value
    // Decomposed with no space, 9½ would begin with 91.
    .replace(/[¼-¾⅐-⅞]/g, ' $&')
    .normalize('NFKC')
    .replace(/[‘’⁄‐–]/g, (mark) => PLAIN_MARKS[mark]!)
    .trim()
    .replace(/\s+/g, key === 'PC' ? '' : ' ')
    .toUpperCase();

export function civicFields(address: CivicAddress, form: typeof comparable = comparable): CivicFields {
  const fields = new Map<string, string>();
  for (const name of CIVIC_ELEMENTS) if (address[name]) fields.set(name, form(address[name], name));
  for (const extension of address.extensions ?? []) fields.set(extensionKey(extension), form(extension.value, ''));
  return fields;
}
