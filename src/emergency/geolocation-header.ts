import { GeopresenceError, type Warning } from '../base/errors.js';
import { parseNameAddress, parseToken, quote, splitList } from '../sip/headers.js';

/** One value of a `Geolocation` header (RFC 6442 §4.1). */
export interface LocationValue {
  /** A `cid:` URL for a location in the body; any other URI is a reference. */
  readonly uri: string;
  /** By lower-case name, such as `loc-src` (RFC 8787). */
  readonly parameters?: Readonly<Record<string, string>>;
}

/** A `Geolocation-Error` header (RFC 6442 §4.4). */
export interface GeolocationError {
  readonly code: number;
  readonly text?: string;
}

const URI = /^[a-z][a-z\d+.-]*:[!#-;=?-~]+$/i;
const TOKEN = /^[\w.!%*+`'~-]+$/;
const ERROR_TEXTS: Readonly<Record<number, string>> = {
  100: 'Cannot Process Location',
  200: 'Permission To Use Location Information',
  201: 'Permission To Retransmit Location Information to a Third Party',
  202: 'Permission to Route based on Location Information',
  300: 'Dereference Failure',
};

export const isByValue = ({ uri }: LocationValue): boolean => /^cid:/i.test(uri);

/**
 * Every value of every `Geolocation` field, in order.
 *
 * @example
 * readGeolocation(['<cid:a@example.com>, <https://lis.example.com/7>']).map(({ uri }) => uri);
 */
export function readGeolocation(fields: readonly string[], warnings?: Warning[]): LocationValue[] {
  const warn = (code: string, message: string): void =>
    void warnings?.push({ code, message, place: 'Geolocation', reference: 'RFC 6442 §4.1' });
  return fields.flatMap(splitList).flatMap((value) => {
    const address = parseNameAddress(value);
    if (/^routing-allowed\s*=/i.test(value) || address?.parameters.has('routing-allowed')) {
      warn(
        'geolocation-draft',
        'routing-allowed is from a draft of RFC 6442, and allows nothing. Use Geolocation-Routing.',
      );
      if (!address) return [];
    }
    if (!address) {
      warn('geolocation-unreadable', `"${value}" is not a URI in angle brackets, and was left out.`);
      return [];
    }
    if (!value.startsWith('<')) warn('geolocation-brackets', `"${value}" should be a URI in angle brackets.`);
    const { uri, parameters } = address;
    return parameters.size > 0 ? { uri, parameters: Object.fromEntries(parameters) } : { uri };
  });
}

/** The value of one `Geolocation` field. */
export function writeGeolocation(values: readonly LocationValue[]): string {
  const refuse = (message: string): never => {
    throw new GeopresenceError('invalid-geolocation', message);
  };
  if (values.length === 0) refuse('A Geolocation header needs a location or a location URI.');
  const write = ({ uri, parameters = {} }: LocationValue): string => {
    if (!URI.test(uri)) refuse('A location URI must be absolute, with spaces, quotes and brackets percent-encoded.');
    if (/^geo:/i.test(uri)) refuse('A geo: URI carries no usage rules (RFC 6442 §4.1). Send the location by value.');
    const written = Object.entries(parameters).map(([name, value]) => {
      if (!TOKEN.test(name)) refuse(`${quote(name)} cannot name a Geolocation parameter. Use a SIP token.`);
      return value === '' ? `;${name}` : `;${name}=${TOKEN.test(value) ? value : quote(value)}`;
    });
    return `<${uri}>${written.join('')}`;
  };
  return values.map(write).join(', ');
}

/** Whether a router may view the location: only under exactly one `Geolocation-Routing: yes` (RFC 6442 §4.2). */
export const readGeolocationRouting = (fields: readonly string[]): boolean =>
  fields.length === 1 && fields[0]!.trim().toLowerCase() === 'yes';

export function readGeolocationError(field: string | undefined): GeolocationError | undefined {
  const { token, parameters } = parseToken(field ?? '');
  if (!/^\d{1,3}$/.test(token)) return undefined;
  const code = Number(token);
  return { code, text: parameters.get('code') || standardText(code) };
}

/** The value of a `Geolocation-Error` field. The text defaults to the RFC's. */
export function writeGeolocationError({ code, text = standardText(code) }: GeolocationError): string {
  if (!/^\d{3}$/.test(String(code))) {
    throw new GeopresenceError('invalid-geolocation', 'A Geolocation-Error code has three digits, such as 100.');
  }
  return `${code};code=${quote(text)}`;
}

// RFC 6442 §4.4: an unknown code counts as the first of its hundred, or else as 100.
const standardText = (code: number): string =>
  ERROR_TEXTS[code] ?? ERROR_TEXTS[code - (code % 100)] ?? ERROR_TEXTS[100]!;
