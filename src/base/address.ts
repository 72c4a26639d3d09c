// Who is who. One person can be spelt in many ways, and a denial of one spelling must hold for all of them.
import { decodeUtf8, encodeUtf8, fromBinaryString, toBinaryString } from './bytes.js';

declare const canonical: unique symbol;

/**
 * The one spelling of a person, in ASCII, such as `sip:jos%C3%A9@xn--bcher-kva.example`. Only `canonicalAddress` makes
 * one, so what takes this type cannot be handed a URI as someone typed or sent it.
 */
export type CanonicalAddress = string & { readonly [canonical]: true };

/** A person's address in the parts that identify them, each in its canonical spelling. */
export interface Address {
  readonly user: string;
  readonly host: string;
}

const ADDRESS = /^(?:sips?|pres):([^\s@:<>"]+)(?::[^\s@]*)?@(\[[\da-f:.]+\]|[^\s@:;?<>"/]+)(?::\d+)?(?:[;?]\S*)?$/i;
// What the user part of a SIP URI may not hold as it is (RFC 3261 §25.1).
const NEEDS_ESCAPE = /[^\w.!~*'()&=+$,;?/-]/g;

/** Reads a `sip:`, `sips:` or `pres:` URI. Port and parameters do not change who is meant. */
export function parseAddress(uri: string): Address | undefined {
  const match = ADDRESS.exec(uri);
  return match ? { user: canonicalUser(match[1]!), host: canonicalHost(match[2]!) } : undefined;
}

/** The UTF-8 octets that text with escapes stands for, one in each character. */
const unescaped = (text: string): string =>
  toBinaryString(encodeUtf8(text)).replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );

/** The octets as composed Unicode, or undefined if they are not UTF-8. */
function composed(octets: string): string | undefined {
  const text = decodeUtf8(fromBinaryString(octets));
  return toBinaryString(encodeUtf8(text)) === octets ? text.normalize('NFC') : undefined;
}

/** The part before the @. Its case counts (RFC 3261 §19.1.4); escapes and the composition of letters do not. */
export function canonicalUser(user: string): string {
  if (user.search(NEEDS_ESCAPE) < 0) return user;
  const octets = unescaped(user);
  const text = composed(octets);
  return (text === undefined ? octets : toBinaryString(encodeUtf8(text))).replace(
    NEEDS_ESCAPE,
    (octet) => `%${octet.charCodeAt(0).toString(16).toUpperCase().padStart(2, '0')}`,
  );
}

/** A host or domain in lower case and Punycode (RFC 4745 §7.1.3), without a final dot. */
export function canonicalHost(host: string): string {
  // The URL parser would cut a name short at any of its own delimiters.
  const isPlain = !/[%[\u0080-\uffff]/.test(host) || /[#\\/?@]/.test(host) || !URL.canParse(`http://${host}`);
  const name = isPlain ? host.toLowerCase() : new URL(`http://${host}`).hostname;
  return name.endsWith('.') && /[^.]/.test(name.at(-2) ?? '.') ? name.slice(0, -1) : name;
}

// Other parameters, such as `cpc`, tell of the call, and would let a denied number pass for another. But a number that
// failed validation is not that number.
const PART_OF_NUMBER = /^(?:ext=|isub=|phone-context=|verstat=(?!tn-validation-passed))/;

/** RFC 3966 §4: case, visual separators and the order of parameters do not count. */
function canonicalNumber(uri: string): string {
  const [number, ...parameters] = (composed(unescaped(uri)) ?? uri).toLowerCase().split(';');
  const bare = (digits: string): string => digits.replace(/[-.() ]/g, '');
  const settled = parameters
    .filter((each) => PART_OF_NUMBER.test(each))
    .map((each) => (/^(?:ext=|phone-context=\+)/.test(each) ? each.replace(/=.*/, bare) : each));
  return [bare(number!), ...settled.sort()].join(';').replace(/[^!-$&-~]+/gu, canonicalUser);
}

/**
 * One spelling for each person: `sip:user@host`, or `tel:number`. A URI of another scheme is returned as it is.
 *
 * @example
 * canonicalAddress('pres:josé@EXAMPLE.com'); // 'sip:jos%C3%A9@example.com'
 */
export function canonicalAddress(uri: string): CanonicalAddress {
  const address = parseAddress(uri);
  if (address) return `sip:${address.user}@${address.host}` as CanonicalAddress;
  return (/^tel:/i.test(uri) ? canonicalNumber(uri) : uri) as CanonicalAddress;
}

/** Whether two URIs name one person; `pres:`, `sip:` and `sips:` are alike. */
export const sameAddress = (a: string, b: string): boolean => a === b || canonicalAddress(a) === canonicalAddress(b);

/**
 * An address for people to read: `sip:josé@example.com`. Only letters of the Latin alphabet are unescaped, and the host
 * stays in Punycode, so that nobody can pass for another by a letter that looks the same or cannot be seen.
 */
export function readableAddress(uri: string): string {
  const address = parseAddress(uri);
  const user = address && composed(unescaped(address.user));
  return user &&
    /^[\w.+\-\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u012f\u0134-\u0137\u0139-\u013e\u0141-\u0148\u014a-\u017e\u0218-\u021b]+$/.test(
      user,
    )
    ? uri.replace(/:[^:@]+/, `:${user}`)
    : uri;
}

/** The name to log in with: the user part as it was written, since a server that stores only a hash knows one spelling. */
export const loginName = (uri: string): string | undefined => ADDRESS.exec(uri)?.[1];
