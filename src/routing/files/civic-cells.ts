import { badEntry, shown } from '../../gis/problem.js';
import type { Cells } from '../../gis/table/table.js';
import {
  CIVIC_ELEMENTS,
  type CivicAddress,
  type CivicExtension,
  isCountryCode,
  toToken,
} from '../../location/civic/address.js';
import { isLawfulExtension } from '../../location/civic/check.js';
import { CIVIC_EXT } from '../../location/namespaces.js';
import { isName } from '../../xml/syntax.js';
import { extensionKey, STPS } from '../addresses/comparable.js';

const COLUMNS = new Map<string, string>([
  ...CIVIC_ELEMENTS.map((name) => [name.toLowerCase(), name] as const),
  ...['PN', 'MP', 'STP', 'HNP'].map(
    (name) => [name.toLowerCase(), extensionKey({ namespace: CIVIC_EXT, name })] as const,
  ),
  ['stps', STPS],
]);

/** NENA's columns in versions 2 and 3. Those of centrelines are shorter, to leave room for the side. */
// prettier-ignore
const NENA_COLUMNS = new Map(Object.entries({
  state: 'A1', county: 'A2', inc_muni: 'A3', incmuni: 'A3', uninc_comm: 'A4', uninccom: 'A4', nbrhd_comm: 'A5',
  nbrhdcom: 'A5', st_premod: 'PRM', st_predir: 'PRD', st_pretyp: 'STP', st_presep: 'STPS', st_name: 'RD',
  st_postyp: 'STS', st_posdir: 'POD', st_posmod: 'POM', addnum_pre: 'HNP', adnumpre: 'HNP', add_number: 'HNO',
  addnum_suf: 'HNS', post_comm: 'PCN', postcomm: 'PCN', post_code: 'PC', postcode: 'PC', building: 'BLD',
  structure: 'BLD', floor: 'FLR', addtl_loc: 'LOC', landmkname: 'LMK', milepost: 'MP', distmarker: 'MP', place_type: 'PLC',
}));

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

export const nenaColumnOf = (heading: string): string | undefined =>
  civicColumnOf(NENA_COLUMNS.get(heading.trim().toLowerCase()) ?? '');

const AS_TEXT = 'Format the column as text and enter it again.';

/** A house number or postal code that a spreadsheet took for a number. 12.0 can only be 12; 1.2E+4 has lost digits. */
function unformatted(name: string, text: string): string {
  const value = text.replace(/^(\d+)[.,](?:00?|0{4,})$/, '$1');
  const formatted = name === 'PC' ? /^\d+[.,]\d+(?:E\+?\d+)?$/i : /^\d[.,]\d+E\+?\d+$|^\d{1,3},\d{3}$/i;
  return formatted.test(value) ? badEntry(`${name} ${shown(text)} has been formatted as a number. ${AS_TEXT}`) : value;
}

function elementValue(name: string, text: string): string {
  if (name === 'PC' || name === 'HNO') return unformatted(name, text);
  if (name === 'UNIT' || name === 'FLR') return text.replace(/^(\d+)\.0$/, '$1');
  if (name !== 'country') return text;
  const code = text.normalize('NFKC').toUpperCase();
  return isCountryCode(code) ? code : badEntry(`country must be two letters, such as US, not ${shown(text)}.`);
}

/** The address in a row, if it has any civic cell. */
export function addressIn(cells: Cells): CivicAddress | undefined {
  const elements: Record<string, string> = {};
  for (const name of CIVIC_ELEMENTS) {
    if (cells.has(name)) elements[name] = elementValue(name, toToken(String(cells.get(name))));
  }
  const { country = '', PC = '' } = elements;
  const digits = POSTAL_DIGITS[country] ?? 0;
  if (/^\d+$/.test(PC) && PC.length < digits) {
    badEntry(`PC ${PC} seems to have lost a leading zero: ${country} postal codes have ${digits} digits. ${AS_TEXT}`);
  }
  const extensions = [...cells].flatMap(([column, cell]): CivicExtension[] => {
    const [, namespace, name] = EXTENSION.exec(column) ?? [];
    if (!namespace || !name) return [];
    const extension = { namespace, name, value: toToken(String(cell)) };
    return isLawfulExtension(extension) ? [extension] : badEntry(`${shown(column)} cannot name a civic extension.`);
  });
  if (extensions.length > 0) return { ...elements, extensions };
  return Object.keys(elements).length > 0 ? elements : undefined;
}
