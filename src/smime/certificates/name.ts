import { decodeUtf8, fromBinaryString } from '../../base/bytes.js';
import { PKCS9 } from '../asn1/algorithms.js';
import { type Asn1, itemsOf, malformed, type Octets, oidOf, SET } from '../asn1/read.js';

/** A distinguished name. */
export interface Name {
  readonly raw: Octets;
  /** Safe to print. */
  readonly text: string;
  /**
   * Equal for names that differ only in string type, case or spacing (RFC 5280 §7.1). That of a name below
   * another starts with the other's.
   */
  readonly folded: string;
  /** Its emailAddress attributes. */
  readonly emails: readonly string[];
}

export const COMMON_NAME = '2.5.4.3';
export const UTF8_STRING = 0x0c;
const BMP_STRING = 0x1e;

const LABELS: Readonly<Record<string, string>> = {
  [COMMON_NAME]: 'CN',
  '2.5.4.6': 'C',
  '2.5.4.7': 'L',
  '2.5.4.8': 'ST',
  '2.5.4.10': 'O',
  '2.5.4.11': 'OU',
  '0.9.2342.19200300.100.1.25': 'DC',
  [`${PKCS9}.1`]: 'emailAddress',
};

function textOf(value: Asn1 | undefined): string {
  if (!value) throw malformed('a name has no value');
  if (value.tag === UTF8_STRING) return decodeUtf8(fromBinaryString(value.content));
  if (value.tag !== BMP_STRING) return value.content;
  return value.content.replace(/[^]{2}/g, (pair) => String.fromCharCode(pair.charCodeAt(0) * 256 + pair.charCodeAt(1)));
}

function readAttribute(attribute: Asn1): { label: string; text: string } {
  const [type, value] = itemsOf(attribute);
  const oid = oidOf(type);
  return { label: LABELS[oid] ?? oid, text: textOf(value) };
}

/** One level of a name: a set of attributes, in no order. */
export function foldedRdn(attributes: readonly Asn1[]): string {
  const fold = (text: string): string => text.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ').trim();
  return JSON.stringify(
    attributes
      .map(readAttribute)
      .map(({ label, text }) => `${label}=${fold(text)}`)
      .sort(),
  );
}

export function readName(node: Asn1 | undefined): Name {
  const rdns = itemsOf(node).map((set) => itemsOf(set, SET));
  const attributes = rdns.flat().map(readAttribute);
  return {
    raw: node!.raw,
    text: attributes
      .map(({ label, text }) => `${label}=${text}`)
      .join(', ')
      .replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, '\ufffd'),
    folded: rdns.map(foldedRdn).join(''),
    emails: attributes.flatMap(({ label, text }) => (label === 'emailAddress' ? text : [])),
  };
}
