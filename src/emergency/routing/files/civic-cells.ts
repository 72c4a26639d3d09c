import { CIVIC_ELEMENTS, type CivicAddress, type CivicExtension } from '../../../location/civic.js';
import { CIVIC_EXT } from '../../../location/namespaces.js';
import { isName } from '../../../xml/syntax.js';
import { extensionKey } from '../civic-fields.js';
import { badEntry, shown } from './problem.js';
import type { Cells } from './table.js';

const ELEMENTS = new Set<string>(CIVIC_ELEMENTS);
const COLUMNS = new Map<string, string>([
  ...CIVIC_ELEMENTS.map((name) => [name.toLowerCase(), name] as const),
  ...['PN', 'MP', 'STP', 'HNP'].map(
    (name) => [name.toLowerCase(), extensionKey({ namespace: CIVIC_EXT, name })] as const,
  ),
]);
const EXTENSION = /^\{([a-z][^\s{}]*:[^\s{}]+)\}(.+)$/i;

/** Countries whose postal codes have this many digits and may begin with 0. */
// prettier-ignore
const POSTAL_DIGITS: Readonly<Record<string, number>> = {
  US: 5, PR: 5, VI: 5, MX: 5, DE: 5, FR: 5, IT: 5, ES: 5, FI: 5, TR: 5, UA: 5, KR: 5, MY: 5, DZ: 5, NO: 4, AU: 4, NZ: 4,
  ZA: 4, RO: 6, SG: 6, CN: 6,
};

/** A civic element's name in any case, or `{namespace}name` for an extension. */
export function civicColumnOf(heading: string): string | undefined {
  const name = heading.trim();
  return COLUMNS.get(name.toLowerCase()) ?? (isName(EXTENSION.exec(name)?.[2] ?? '') ? name : undefined);
}

/** The address in a row, if it has any civic cell. */
export function addressIn(cells: Cells): CivicAddress | undefined {
  const elements: Record<string, string> = {};
  const extensions: CivicExtension[] = [];
  for (const [column, cell] of cells) {
    const value = String(cell).replace(/\s+/g, ' ');
    const [, namespace, name] = EXTENSION.exec(column) ?? [];
    if (namespace && name) extensions.push({ namespace, name, value });
    else if (ELEMENTS.has(column)) elements[column] = column === 'country' ? value.toUpperCase() : value;
  }
  const { country, PC } = elements;
  if (country && !/^[A-Z]{2}$/.test(country))
    badEntry(`country must be two letters, such as US, not ${shown(country)}.`);
  if (PC) checkPostalCode(PC, country);
  if (extensions.length > 0) return { ...elements, extensions };
  return Object.keys(elements).length > 0 ? elements : undefined;
}

function checkPostalCode(code: string, country = ''): void {
  const cure = 'Format the column as text and enter it again.';
  const digits = POSTAL_DIGITS[country] ?? 0;
  if (/^\d+$/.test(code) && code.length < digits) {
    badEntry(`PC ${code} seems to have lost a leading zero: ${country} postal codes have ${digits} digits. ${cure}`);
  }
  if (/^\d+[.,]\d+(?:E\+\d+)?$/i.test(code)) badEntry(`PC ${shown(code)} has been formatted as a number. ${cure}`);
}
