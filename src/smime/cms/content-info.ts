// cms/ reads and writes the Cryptographic Message Syntax (RFC 5652). This is its outer wrapper; signed-data.ts and
// enveloped-data.ts hold the two contents, and the other files are the ways to a recipient's key.
import { nameOf, PKCS7, PKCS9, unsupported } from '../asn1/algorithms.js';
import { type Asn1, constructed, explicit, itemsOf, type Octets, oidOf, parseAsn1 } from '../asn1/read.js';
import { encode, oid, sequence } from '../asn1/write.js';

export const DATA = `${PKCS7}.1`;

/** By their `smime-type` (RFC 8551 §3.2.2). */
const CONTENT_TYPES = {
  'signed-data': `${PKCS7}.2`,
  'enveloped-data': `${PKCS7}.3`,
  'authEnveloped-data': `${PKCS9}.16.1.23`,
} as const;

export type SmimeType = keyof typeof CONTENT_TYPES;

export interface ContentInfo {
  readonly type: SmimeType;
  readonly fields: readonly Asn1[];
}

export const writeContentInfo = (type: SmimeType, ...fields: Octets[]): Octets =>
  sequence(oid(CONTENT_TYPES[type]), encode(constructed(0), sequence(...fields)));

/** The type comes from the bytes, never from the `smime-type` parameter, which senders omit or get wrong. */
export function readContentInfo(ber: Octets, maxValues?: number): ContentInfo {
  const items = itemsOf(parseAsn1(ber, maxValues));
  const id = oidOf(items[0]);
  const type = nameOf(CONTENT_TYPES, id) ?? unsupported(`The CMS content type ${id}`, 'Use signed or enveloped data');
  return { type, fields: itemsOf(explicit(items, 0)) };
}

/** Whether bytes begin like a ContentInfo of PKCS #7 or S/MIME. */
export const isContentInfo = (octets: Octets): boolean =>
  /^\x30[^]{1,5}\x06[\x09\x0b]\x2a\x86\x48\x86\xf7\x0d\x01[\x07\x09]/.test(octets);
