// asn1/ is the encoding under CMS, certificates and keys, on node-forge's ASN.1. Reading starts here.
import 'node-forge/lib/asn1.js';
import type { asn1, util } from 'node-forge';
import forge from 'node-forge/lib/forge.js';
import { GeopresenceError, hasCode } from '../../base/errors.js';

/** Bytes as node-forge holds them, one character each. They compare with `===` and serve as map keys. */
export type Octets = string;

/** A BER value that remembers the bytes it came from, since signatures cover those and not a re-encoding. */
export interface Asn1 {
  /** The identifier octet: class, constructed bit and number. */
  readonly tag: number;
  readonly raw: Octets;
  readonly content: Octets;
  readonly children: readonly Asn1[];
}

export interface Algorithm {
  readonly oid: string;
  readonly parameters: Asn1 | undefined;
}

export const BOOLEAN = 0x01;
export const INTEGER = 0x02;
export const BIT_STRING = 0x03;
export const OCTET_STRING = 0x04;
export const OID = 0x06;
export const UTC_TIME = 0x17;
export const GENERALIZED_TIME = 0x18;
export const SEQUENCE = 0x30;
export const SET = 0x31;
const CONSTRUCTED = 0x20;

/** The tag `[number]` of a primitive value. */
export const primitive = (number: number): number => 0x80 | number;
/** The tag `[number]` of a constructed value. */
export const constructed = (number: number): number => 0xa0 | number;

const MAX_VALUES = 20_000;
const PARSING = { strict: true, parseAllBytes: false, decodeBitStrings: false, maxDepth: 32 };

export const malformed = (what = 'its ASN.1 is damaged or cut short'): GeopresenceError =>
  new GeopresenceError('malformed-cms', `This is not a readable S/MIME body: ${what}.`);

/** node-forge has no limit on the number of values. It reads each one's tag and length by getByte, so that counts. */
function limitedBuffer(octets: Octets, maxValues: number): util.ByteBuffer {
  const buffer = forge.util.createBuffer(octets);
  const getByte = buffer.getByte.bind(buffer);
  let readsLeft = 2 * maxValues;
  buffer.getByte = () => {
    if (readsLeft-- > 0) return getByte();
    throw new GeopresenceError('smime-limit', `The ASN.1 has more than the limit of ${maxValues} values.`);
  };
  return buffer;
}

export function parseAsn1(octets: Octets, maxValues = MAX_VALUES): Asn1 {
  let tree: asn1.Asn1;
  try {
    const fromDer = forge.asn1.fromDer as unknown as (bytes: util.ByteBuffer, options: object) => asn1.Asn1;
    tree = fromDer(limitedBuffer(octets, maxValues), PARSING);
  } catch (error) {
    throw error instanceof GeopresenceError ? error : malformed();
  }
  const root = locate(tree, octets, 0);
  // An editor or a shell may have added a line end.
  if (/[^\r\n]/.test(octets.slice(root.raw.length))) throw malformed('other data follows it');
  return root;
}

// node-forge keeps no offsets, so its tree is laid over the source again.
function locate({ value, type }: asn1.Asn1, source: Octets, start: number): Asn1 {
  const lengthOctet = source.charCodeAt(start + 1);
  const contentStart = start + 2 + (lengthOctet > 0x80 ? lengthOctet & 0x7f : 0);
  const children: Asn1[] = [];
  let end = contentStart;
  if (typeof value === 'string') {
    end += type === forge.asn1.Type.BMPSTRING ? value.length * 2 : value.length;
  } else {
    for (const item of value) {
      const child = locate(item, source, end);
      children.push(child);
      end += child.raw.length;
    }
  }
  const raw = source.slice(start, lengthOctet === 0x80 ? end + 2 : end);
  return { tag: source.charCodeAt(start), raw, content: source.slice(contentStart, end), children };
}

export function required(node: Asn1 | undefined, tag: number): Asn1 {
  if (node?.tag !== tag) throw malformed('a field is missing or of the wrong type');
  return node;
}

export const itemsOf = (node: Asn1 | undefined, tag = SEQUENCE): readonly Asn1[] => required(node, tag).children;

export const withTag = (nodes: readonly Asn1[], tag: number): Asn1 | undefined =>
  nodes.find((node) => node.tag === tag);

/** What stands inside the explicit tag `[number]`, if that is among the nodes. */
export const explicit = (nodes: readonly Asn1[], number: number): Asn1 | undefined =>
  withTag(nodes, constructed(number))?.children[0];

/** A streaming writer sends an octet string in pieces (X.690 §8.7.3). */
export function octetsOf(node: Asn1 | undefined, tag = OCTET_STRING): Octets {
  if (node?.tag !== (tag | CONSTRUCTED)) return required(node, tag).content;
  return node.children.map((piece) => octetsOf(piece)).join('');
}

export const bitsOf = (node: Asn1 | undefined): Octets => required(node, BIT_STRING).content.slice(1);

/** A positive integer of any size, without leading zeros. */
export const magnitudeOf = (node: Asn1 | undefined): Octets => required(node, INTEGER).content.replace(/^\0+/, '');

export function numberOf(node: Asn1 | undefined): number {
  const { content } = required(node, INTEGER);
  if (!content || content >= '\x80') throw malformed('a count is negative');
  let number = 0;
  for (const octet of content) number = number * 256 + octet.charCodeAt(0);
  return number;
}

export function oidOf(node: Asn1 | undefined): string {
  const { content } = required(node, OID);
  try {
    if (content.length <= 64) return forge.asn1.derToOid(forge.util.createBuffer(content));
  } catch {
    // An arc beyond 2^53, as UUID-based identifiers have, names nothing that is known here.
  }
  return 'unknown';
}

export function algorithmOf(node: Asn1 | undefined, tag = SEQUENCE): Algorithm {
  const [oid, parameters] = itemsOf(node, tag);
  return { oid: oidOf(oid), parameters };
}

export const isTime = (node: Asn1 | undefined): boolean => node?.tag === UTC_TIME || node?.tag === GENERALIZED_TIME;

/** Milliseconds. */
export function timeOf(node: Asn1 | undefined): number {
  const text = isTime(node) ? node!.content : '';
  // RFC 5280 §4.1.2.5.1: two-digit years run from 1950 to 2049.
  const century = node?.tag === UTC_TIME ? (text < '50' ? '20' : '19') : '';
  const fields = /^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d(?:\.\d+)?)Z$/.exec(century + text);
  const time = fields ? Date.parse(`${fields.slice(1, 4).join('-')}T${fields.slice(4).join(':')}Z`) : NaN;
  if (Number.isNaN(time)) throw malformed('a time is unreadable');
  return time;
}

/** Runs a reader of a user's file, and reports damage in that file's own terms. */
export function readingAs<T>(refusal: () => GeopresenceError, read: () => T): T {
  try {
    return read();
  } catch (error) {
    throw isDamage(error) ? refusal() : error;
  }
}

export const isDamage = (error: unknown): boolean => hasCode(error, 'malformed-cms', 'malformed-mime');
