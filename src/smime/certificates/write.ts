// Writes X.509 certificates (RFC 5280 §4).
import { encodeUtf8, toBinaryString } from '../../base/bytes.js';
import { BIT_STRING, constructed, type Octets, primitive, SET } from '../asn1/read.js';
import { bitString, encode, integer, octetString, oid, sequence, time } from '../asn1/write.js';
import { backend, randomOctets } from '../backends/choose.js';
import { signatureAlgorithm, signingScheme } from '../backends/signature.js';
import { subtle, toOctets } from '../backends/web.js';
import { type PrivateKey, publicKeyOf } from '../keys/key-info.js';
import { EXTENSION_OIDS } from './extensions.js';
import { COMMON_NAME, UTF8_STRING } from './name.js';

export type KeyType = 'rsa' | 'ec';

export interface CertificateFields {
  readonly subject: Octets;
  readonly spki: Octets;
  readonly notBefore: number;
  readonly notAfter: number;
  readonly extensions: readonly Octets[];
}

export interface Issuer {
  readonly name: Octets;
  readonly key: PrivateKey;
  readonly keyId?: Octets | undefined;
}

const TRUE = '\x01\x01\xff';
const KEY_PARAMETERS = {
  rsa: { name: 'RSASSA-PKCS1-v1_5', hash: 'SHA-256', modulusLength: 2048, publicExponent: new Uint8Array([1, 0, 1]) },
  ec: { name: 'ECDSA', namedCurve: 'P-256' },
};

export async function generateKeyPair(type: KeyType): Promise<{ spki: Octets; pkcs8: Octets }> {
  const pair = await subtle().generateKey(KEY_PARAMETERS[type], true, ['sign', 'verify']);
  return {
    spki: await toOctets(subtle().exportKey('spki', pair.publicKey)),
    pkcs8: await toOctets(subtle().exportKey('pkcs8', pair.privateKey)),
  };
}

/** Cut to the 64 characters that RFC 5280 allows. */
export function commonName(text: string): Octets {
  const value = toBinaryString(encodeUtf8(Array.from(text).slice(0, 64).join('')));
  return sequence(encode(SET, sequence(oid(COMMON_NAME), encode(UTF8_STRING, value))));
}

export const extension = (id: string, value: Octets, critical = false): Octets =>
  sequence(oid(id), critical ? TRUE : '', octetString(value));

/** With a path length, that of a CA. */
export const basicConstraints = (pathLength?: number): Octets =>
  extension(
    EXTENSION_OIDS.basicConstraints,
    sequence(pathLength === undefined ? '' : TRUE + integer(pathLength)),
    true,
  );

export function keyUsage(bits: number): Octets {
  const unused = 31 - Math.clz32(bits & -bits);
  return extension(EXTENSION_OIDS.keyUsage, encode(BIT_STRING, String.fromCharCode(unused, bits)), true);
}

/** The outer layer of a certificate or CRL. */
export async function signFields(key: PrivateKey, fields: (algorithm: Octets) => Octets[]): Promise<Octets> {
  const scheme = signingScheme(key, 'SHA-256');
  const algorithm = signatureAlgorithm(key, scheme);
  const signed = sequence(...fields(algorithm));
  return sequence(signed, algorithm, bitString(await backend().sign(key, scheme, signed)));
}

export async function certify(fields: CertificateFields, issuer: Issuer): Promise<Octets> {
  const keyId = await backend().digest('SHA-1', publicKeyOf(fields.spki).value);
  const extensions = [
    ...fields.extensions,
    extension(EXTENSION_OIDS.subjectKeyIdentifier, octetString(keyId)),
    issuer.keyId ? extension(EXTENSION_OIDS.authorityKeyIdentifier, sequence(encode(primitive(0), issuer.keyId))) : '',
  ];
  return signFields(issuer.key, (algorithm) => [
    encode(constructed(0), integer(2)),
    integer(randomOctets(16)),
    algorithm,
    issuer.name,
    sequence(time(fields.notBefore), time(fields.notAfter)),
    fields.subject,
    fields.spki,
    encode(constructed(3), sequence(...extensions)),
  ]);
}
