// The names in subjectAltName, name constraints and distribution points (RFC 5280 §4.2.1.6).
import { type Asn1, constructed, primitive } from '../asn1/read.js';
import { readName } from './name.js';

export const OTHER_NAME = constructed(0);
export const EMAIL = primitive(1);
export const DNS_NAME = primitive(2);
export const DIRECTORY_NAME = constructed(4);
export const URI = primitive(6);
export const IP_ADDRESS = primitive(7);

export interface GeneralName {
  /** One of the tags above, or another. */
  readonly form: number;
  /** A directory name is folded, and of an otherName there is only its type. */
  readonly value: string;
}

export function readGeneralName({ tag: form, content, children }: Asn1): GeneralName {
  if (form === DIRECTORY_NAME) return { form, value: readName(children[0]).folded };
  if (form === OTHER_NAME) return { form, value: children[0]?.content ?? '' };
  if (form !== URI) return { form, value: content };
  // A URI should be ASCII, but OpenSSL writes the UTF-8 that it is given.
  return { form, value: content.replace(/[\x80-\xff]/g, (it) => `%${it.charCodeAt(0).toString(16).toUpperCase()}`) };
}

export const isPrintable = (value: string): boolean => /^[!-~]+$/.test(value);

/** The host of a SIP URI with no user, which is how a certificate names a server (RFC 5922 §7.1). */
export const sipDomainOf = (uri: string): string | undefined =>
  /^sips?:(\[[\da-f:.]+\]|[^@:;?/]+)(?::\d+)?(?:[;?][^@]*)?$/i.exec(uri)?.[1];
