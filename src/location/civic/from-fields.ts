import { CIVIC_EXT } from '../namespaces.js';
import { type CivicAddress, type CivicExtension, isCivicName, isRegisteredExtension, toToken } from './address.js';
import { checkAddress } from './check.js';

/**
 * A checked address from flat fields, as a form or a table has them. Names may be in any case and include `lang`, `PN`,
 * `MP`, `STP` and `HNP`. Blank fields are left out.
 *
 * @example
 * addressFrom({ country: 'us', A1: 'CA', RD: 'I5', MP: '248' });
 */
export function addressFrom(fields: Readonly<Record<string, string | undefined>>): CivicAddress {
  const entries: [string, unknown][] = [];
  const extensions: CivicExtension[] = [];
  for (const [key, given] of Object.entries(fields)) {
    const value = typeof given === 'string' ? toToken(given) : given;
    if (value === undefined || value === '') continue;
    const name = key.trim().toUpperCase();
    if (isRegisteredExtension(name)) extensions.push({ namespace: CIVIC_EXT, name, value });
    else if (name === 'COUNTRY') entries.push(['country', String(value).toUpperCase()]);
    else entries.push([name === 'LANG' ? 'lang' : isCivicName(name) ? name : key, value]);
  }
  if (extensions.length > 0) entries.push(['extensions', extensions]);
  return checkAddress(Object.fromEntries(entries));
}
