import { messageOf } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { type CivicAddress, isCivicName, isRegisteredExtension } from '../../location/civic/address.js';
import { addressFrom } from '../../location/civic/from-fields.js';
import { shellWord } from '../terminal.js';
import { usageError } from '../flags.js';

/** Plain words for the elements of RFC 5139. `country`, `unit`, `room`, `seat` and `pobox` are names there already. */
const WORDS = new Map(
  Object.entries({
    state: 'A1',
    province: 'A1',
    county: 'A2',
    city: 'A3',
    town: 'A3',
    district: 'A4',
    street: 'RD',
    road: 'RD',
    number: 'HNO',
    housenumber: 'HNO',
    postcode: 'PC',
    postalcode: 'PC',
    zip: 'PC',
    building: 'BLD',
    floor: 'FLR',
    apartment: 'UNIT',
    name: 'NAM',
    landmark: 'LMK',
  }),
);

function elementOf(key: string): string | undefined {
  const name = key.trim().toUpperCase();
  const isElement = isCivicName(name) || isRegisteredExtension(name) || name === 'COUNTRY' || name === 'LANG';
  return isElement ? name : WORDS.get(name.toLowerCase().replace(/[ _-]/g, ''));
}

/** The address that the values of `--civic` give. */
export function civicFrom(pairs: readonly string[]): CivicAddress {
  const fields = new Map<string, string>();
  for (const pair of pairs) {
    const [, key, value = ''] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (!key) throw usageError(`--civic takes KEY=VALUE, such as street=Broadway, not "${oneLine(pair)}".`);
    const name = elementOf(key);
    if (!name) {
      throw usageError(
        `--civic: "${oneLine(key)}" is no part of an address. Use country, state, county, city, district, street, number, ` +
          'postcode, building, floor, unit, room, name or landmark, or a code of RFC 5139 such as A3 or RD.',
      );
    }
    assertSingle(pair, value);
    if (fields.has(name)) throw usageError(`--civic ${name} is given twice.`);
    fields.set(name, value);
  }
  try {
    return addressFrom(Object.fromEntries(fields));
  } catch (error) {
    throw usageError(`--civic: ${messageOf(error)}`);
  }
}

/** A value may hold a comma, so several pairs in one flag cannot safely be taken apart. */
function assertSingle(pair: string, value: string): void {
  const holdsKey = [...value.matchAll(/[,;&\s]([\w-]+) ?=/g)].some(([, key]) => elementOf(key!));
  if (!holdsKey) return;
  const flags = pair.split(/[,;&\s]+(?=[\w-]+ ?=)/).map((each) => `--civic ${shellWord(each)}`);
  throw usageError(`--civic takes one element. Repeat it: ${oneLine(flags.join(' '))}`);
}
