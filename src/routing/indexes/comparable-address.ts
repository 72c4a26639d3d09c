import { CIVIC_ELEMENTS, type CivicAddress } from '../../location/civic/address.js';

/** An address for comparing. Keys are element names, or `{namespace}name` for an extension. */
export type CivicFields = ReadonlyMap<string, string>;

// prettier-ignore
const WIDE_TO_NARROW = [
  'country', 'A1', 'A2', 'A3', 'PCN', 'PC', 'A4', 'A5', 'A6', 'RD', 'PRM', 'PRD', 'STS', 'POD', 'POM', 'RDSEC', 'RDBR',
  'RDSUBBR', 'HNO', 'HNS', 'POBOX', 'ADDCODE', 'LMK', 'NAM', 'PLC', 'BLD', 'FLR', 'UNIT', 'ROOM', 'SEAT', 'LOC',
];

/** Higher for an element that names a smaller place. Extensions count as parts of a house number. */
export function depthOf(key: string): number {
  const depth = WIDE_TO_NARROW.indexOf(key);
  return depth < 0 ? WIDE_TO_NARROW.indexOf('HNS') + 0.5 : depth;
}

export const extensionKey = ({ namespace, name }: { namespace: string; name: string }): string =>
  `{${namespace}}${name}`;

/** Case, spacing and Unicode composition make no difference. Upper case, since that also equates ß and SS. */
export const comparable = (value: string, key: string): string =>
  value
    .normalize('NFKC')
    .trim()
    .replace(/\s+/g, key === 'PC' ? '' : ' ')
    .toUpperCase();

export function civicFields(address: CivicAddress, form: typeof comparable = comparable): CivicFields {
  const fields = new Map<string, string>();
  for (const name of CIVIC_ELEMENTS) if (address[name]) fields.set(name, form(address[name], name));
  for (const extension of address.extensions ?? []) fields.set(extensionKey(extension), form(extension.value, ''));
  return fields;
}
