import { concatBytes, encodeUtf8 } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { type CivicAddress, isLanguageNeutral, toToken } from '../civic/address.js';
import { checkAddress } from '../civic/check.js';
import { ofOnePlace } from '../civic/language.js';
import type { Warn } from '../deviation.js';
import {
  CA_TYPES,
  DEFAULT_LANGUAGE,
  EXTENSION,
  joinScript,
  LANGUAGE,
  MAX_PAYLOAD,
  SCRIPT,
  splitScript,
} from './ca-types.js';

export interface DhcpOptions {
  /** Whose location this is (RFC 4776 §3.1). The default is the client's. */
  readonly what?: 'server' | 'network-element' | 'client';
  readonly warn?: Warn;
}

interface Item {
  readonly type: number;
  readonly name: string;
  readonly value: string;
  readonly lang: string;
}

function encode(type: number, name: string, value: string): Uint8Array {
  const bytes = encodeUtf8(value);
  if (bytes.length > 255) {
    const counted = type === EXTENSION ? ' with its namespace and name' : '';
    throw new GeopresenceError(
      'dhcp-value-too-long',
      `${name} takes ${bytes.length} octets${counted}, and DHCP carries at most 255. Shorten it or leave it out.`,
    );
  }
  return Uint8Array.of(type, bytes.length, ...bytes);
}

function itemsOf(address: CivicAddress, warn?: Warn): Item[] {
  const lang = address.lang ?? '';
  const items: Item[] = [];
  for (const [type, name] of CA_TYPES) {
    const value = toToken(address[name] ?? '');
    const own = isLanguageNeutral(name) ? undefined : address.elementLang?.[name];
    if (value) items.push({ type, name, value, lang: own ?? lang });
  }
  // Elements of one language stand together, the address's own first (RFC 4776 §3.4).
  const order = [lang, ...items.map((item) => item.lang)];
  items.sort((a, b) => order.indexOf(a.lang) - order.indexOf(b.lang));

  for (const { namespace, name, value, element, lang: own } of address.extensions ?? []) {
    if (element) {
      const message = `The extension ${name} holds more than text, which DHCP cannot carry. It is left out.`;
      warn?.({ code: 'complex-extension', message, reference: 'RFC 6848 §3.2' });
    } else items.push({ type: EXTENSION, name, value: `${namespace} ${name} ${toToken(value)}`, lang: own ?? lang });
  }
  return items;
}

function labels(tag: string, previous: string): Uint8Array[] {
  const { language, script } = splitScript(tag);
  // The whole tag goes in the language where the two labels would not give it back.
  const labelled = [
    encode(LANGUAGE, 'lang', (joinScript(language, script) === tag ? language : tag) || DEFAULT_LANGUAGE),
  ];
  // Some receivers keep a script in force when the language changes.
  const backToLatin = splitScript(previous).script !== undefined && joinScript(tag, 'Latn') === tag;
  if (script || backToLatin) labelled.push(encode(SCRIPT, 'script', script ?? 'Latn'));
  return labelled;
}

function countryOf(addresses: readonly CivicAddress[]): string {
  const [country, other] = new Set(addresses.map((address) => toToken(address.country ?? '')).filter(Boolean));
  if (country && !other) return country;
  throw new GeopresenceError(
    'invalid-country',
    other
      ? `A DHCP option holds one address, but these are in ${country} and ${other}. Convert them one at a time.`
      : 'A DHCP civic address needs a country. Add one, such as "US".',
  );
}

/**
 * The payload of the DHCP civic option (RFC 4776): what, country and elements, without the option's code and length.
 * Give a list for an address in several languages.
 *
 * @example
 * const payload = toDhcp({ country: 'AT', A3: 'Wien', RD: 'Ring', HNO: '1' });
 */
export function toDhcp(civic: CivicAddress | readonly CivicAddress[], options: DhcpOptions = {}): Uint8Array {
  const { what = 'client', warn } = options;
  const given = [civic].flat().map(checkAddress);
  const whose = what === 'server' ? 0 : what === 'network-element' ? 1 : 2;
  const chunks = [Uint8Array.of(whose), encodeUtf8(countryOf(given))];
  const addresses = ofOnePlace(given);
  if (addresses.length < given.length) {
    const message = 'Two addresses in one language differ, and a DHCP option holds one. The first is written.';
    warn?.({ code: 'duplicate-civic-language', message, reference: 'RFC 4776 §3.4' });
  }
  // Each language's address repeats PLC (RFC 5139 §3.5.1), where the option needs it once.
  const typed = addresses.find((address) => address.PLC);
  let current = '';
  const switchTo = (lang: string): void => {
    chunks.push(...labels(lang, current));
    current = lang;
  };
  for (const address of addresses) {
    const lang = address.lang ?? '';
    const items = itemsOf(address === typed ? address : { ...address, PLC: undefined }, warn);
    // A reader takes the first language for the address's, so that is named even if its first element has another.
    if (lang !== current || (items[0]?.lang ?? lang) !== lang) switchTo(lang);
    for (const item of items) {
      if (item.lang !== current) switchTo(item.lang);
      chunks.push(encode(item.type, item.name, item.value));
    }
  }
  const payload = concatBytes(chunks);
  if (payload.length > MAX_PAYLOAD) {
    const message = `The address takes ${payload.length} octets, and a DHCP option holds ${MAX_PAYLOAD}. Leave some out.`;
    throw new GeopresenceError('dhcp-too-large', message);
  }
  if (payload.length > 255) {
    const message = `The payload has ${payload.length} octets, so a DHCPv4 server must split it over several options.`;
    warn?.({ code: 'dhcp-long-option', message, reference: 'RFC 4776 §1' });
  }
  return payload;
}
