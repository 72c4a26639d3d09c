import { GeopresenceError, readableAddress } from '../index.js';
import { canonicalAddress } from '../privacy/index.js';

const TYPED = /^(?:(?:sips?|pres):)?([^\s@:<>"]+)(?:@([^\s@:;?<>"/]+|\[[\da-f:.]+\]))?$/i;

/** The URI for what someone typed: `alice`, `alice@example.com` or `sip:alice@example.com`. */
export function uriFor(typed: string, domain?: string): string {
  const [, user, host = domain] = TYPED.exec(typed.trim()) ?? [];
  if (!user || !host) throw new GeopresenceError('invalid-address', 'Write an address like alice@example.com.');
  return `sip:${user}@${host.toLowerCase()}`;
}

export const sameAddress = (a: string, b: string): boolean => canonicalAddress(a) === canonicalAddress(b);

export const domainOf = (uri: string): string => uri.slice(uri.lastIndexOf('@') + 1);

export const isAt = (uri: string, domain: string): boolean => sameAddress(`sip:_@${domainOf(uri)}`, `sip:_@${domain}`);

/** For people to read. Escapes stay wherever a letter could pass for another. */
export const withoutScheme = (uri: string): string => readableAddress(uri).replace(/^(sips?|pres):/i, '');

/** Only one's own domain is left out, so that a stranger cannot pass for a colleague. */
export function shortName(uri: string, domain: string): string {
  const address = withoutScheme(uri);
  return isAt(address, domain) ? address.replace(/@[^@]*$/, '') : address;
}
