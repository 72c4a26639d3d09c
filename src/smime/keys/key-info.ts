import { fromBinaryString } from '../../base/bytes.js';
import { nameOf, PKCS1 } from '../asn1/algorithms.js';
import {
  algorithmOf,
  type Asn1,
  bitsOf,
  itemsOf,
  magnitudeOf,
  type Octets,
  OID,
  oidOf,
  parseAsn1,
} from '../asn1/read.js';

export const KEY_OIDS = { rsa: `${PKCS1}.1`, ec: '1.2.840.10045.2.1', dsa: '1.2.840.10040.4.1' } as const;

const CURVE_OIDS = { 'P-256': '1.2.840.10045.3.1.7', 'P-384': '1.3.132.0.34', 'P-521': '1.3.132.0.35' } as const;

export type Curve = keyof typeof CURVE_OIDS;

interface KeyKind {
  /** Undefined for an algorithm or a curve that is not supported. */
  readonly type: keyof typeof KEY_OIDS | undefined;
  readonly curve: Curve | undefined;
}

export interface PublicKey extends KeyKind {
  /** SubjectPublicKeyInfo. */
  readonly spki: Octets;
  /** The subjectPublicKey field: for an elliptic curve, the point. */
  readonly value: Octets;
  /** The size of an RSA modulus. */
  readonly bits: number | undefined;
}

export interface PrivateKey extends KeyKind {
  /** A function, so that logging or serialising an identity does not show the key. */
  pkcs8(): Uint8Array;
}

export const RSA_BITS = { legacy: 1024, least: 2048, most: 8192 } as const;
const MAX_EXPONENT_BYTES = 4;

function kindOf(identifier: Asn1 | undefined): KeyKind {
  const { oid, parameters } = algorithmOf(identifier);
  const type = nameOf(KEY_OIDS, oid);
  if (type !== 'ec') return { type, curve: undefined };
  const curve = parameters?.tag === OID ? nameOf(CURVE_OIDS, oidOf(parameters)) : undefined;
  return { type: curve && type, curve };
}

export function publicKeyOf(spki: Octets): PublicKey {
  const [identifier, key] = itemsOf(parseAsn1(spki));
  const kind = kindOf(identifier);
  const value = bitsOf(key);
  if (kind.type !== 'rsa') return { ...kind, spki, value, bits: undefined };
  const [modulus = '', exponent = ''] = itemsOf(parseAsn1(value)).map(magnitudeOf);
  const bits = modulus.length * 8 + 24 - Math.clz32(modulus.charCodeAt(0));
  // A huge exponent has one use: to make verifying slow.
  return { ...kind, type: exponent.length <= MAX_EXPONENT_BYTES ? 'rsa' : undefined, spki, value, bits };
}

export function privateKeyOf(pkcs8: Octets): PrivateKey {
  return { ...kindOf(itemsOf(parseAsn1(pkcs8))[1]), pkcs8: () => fromBinaryString(pkcs8) };
}
