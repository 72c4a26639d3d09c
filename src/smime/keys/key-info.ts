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
  SEQUENCE,
} from '../asn1/read.js';
import { algorithm, integer, NULL, sequence } from '../asn1/write.js';

export const KEY_OIDS = { rsa: `${PKCS1}.1`, ec: '1.2.840.10045.2.1', dsa: '1.2.840.10040.4.1' } as const;

export const RSA_PSS = `${PKCS1}.10`;

const CURVE_OIDS = { 'P-256': '1.2.840.10045.3.1.7', 'P-384': '1.3.132.0.34', 'P-521': '1.3.132.0.35' } as const;

export type Curve = keyof typeof CURVE_OIDS;

interface KeyKind {
  /** Undefined for an algorithm or a curve that is not supported. */
  readonly type: keyof typeof KEY_OIDS | undefined;
  readonly curve: Curve | undefined;
  /** Of an RSA key that is for PSS alone: the parameters that it is tied to, or '' for none. */
  readonly pss?: Octets | undefined;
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
  if (oid === RSA_PSS)
    return { type: 'rsa', curve: undefined, pss: parameters?.tag === SEQUENCE ? parameters.raw : '' };
  const type = nameOf(KEY_OIDS, oid);
  if (type !== 'ec') return { type, curve: undefined };
  const curve = parameters?.tag === OID ? nameOf(CURVE_OIDS, oidOf(parameters)) : undefined;
  return { type: curve && type, curve };
}

// WebCrypto imports an RSA-PSS key only under the plain identifier.
const plainRsa = (): Octets => algorithm(KEY_OIDS.rsa, NULL);

export function publicKeyOf(der: Octets): PublicKey {
  const [identifier, key] = itemsOf(parseAsn1(der));
  const kind = kindOf(identifier);
  const spki = kind.pss === undefined ? der : sequence(plainRsa(), key?.raw ?? '');
  const value = bitsOf(key);
  if (kind.type !== 'rsa') return { ...kind, spki, value, bits: undefined };
  const [modulus = '', exponent = ''] = itemsOf(parseAsn1(value)).map(magnitudeOf);
  const bits = modulus.length * 8 + 24 - Math.clz32(modulus.charCodeAt(0));
  // A huge exponent has one use: to make verifying slow.
  return { ...kind, type: exponent.length <= MAX_EXPONENT_BYTES ? 'rsa' : undefined, spki, value, bits };
}

export function privateKeyOf(der: Octets): PrivateKey {
  const [, identifier, key] = itemsOf(parseAsn1(der));
  const kind = kindOf(identifier);
  const pkcs8 = kind.pss === undefined ? der : sequence(integer(0), plainRsa(), key?.raw ?? '');
  return { ...kind, pkcs8: () => fromBinaryString(pkcs8) };
}
