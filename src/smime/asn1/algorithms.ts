import { GeopresenceError } from '../../base/errors.js';
import { algorithmOf, type Asn1, constructed, explicit, type Octets } from './read.js';
import { algorithm, encode, NULL } from './write.js';

export const PKCS1 = '1.2.840.113549.1.1';
export const PKCS5 = '1.2.840.113549.1.5';
export const PKCS7 = '1.2.840.113549.1.7';
export const PKCS9 = '1.2.840.113549.1.9';
export const NIST_AES = '2.16.840.1.101.3.4.1';

const MGF1 = `${PKCS1}.8`;

export type Hash = 'SHA-1' | 'SHA-256' | 'SHA-384' | 'SHA-512';

export const HASH_OIDS: Readonly<Record<Hash, string>> = {
  'SHA-1': '1.3.14.3.2.26',
  'SHA-256': '2.16.840.1.101.3.4.2.1',
  'SHA-384': '2.16.840.1.101.3.4.2.2',
  'SHA-512': '2.16.840.1.101.3.4.2.3',
};

/** The name under which a table lists an object identifier. */
export function nameOf<Name extends string>(
  table: Readonly<Partial<Record<Name, string>>>,
  oid: string,
): Name | undefined {
  return (Object.keys(table) as Name[]).find((name) => table[name] === oid);
}

export function unsupported(what: string, cure = 'Use RSA or P-256 keys, SHA-256 and AES'): never {
  throw new GeopresenceError('unsupported-algorithm', `${what} is not supported. ${cure}.`);
}

/** The old baseline of RFC 3851 is read on request only. */
export function requireLegacy(allowed: boolean, what: string): void {
  if (allowed) return;
  throw new GeopresenceError(
    'legacy-algorithm',
    `${what} is no longer safe. Ask the sender for SHA-256, AES and keys of 2048 bits, or accept it with --legacy (the option legacy).`,
  );
}

export function hashOf(identifier: Asn1 | undefined): Hash {
  const { oid } = algorithmOf(identifier);
  return nameOf(HASH_OIDS, oid) ?? unsupported(`The digest ${oid}`);
}

/** The two hashes that open the parameters of OAEP and PSS; both default to SHA-1 (RFC 4055 §3.1, §4.1). */
export function paddingHashesOf(parameters: readonly Asn1[]): { hash: Hash; maskHash: Hash } {
  const hash = explicit(parameters, 0);
  const mask = explicit(parameters, 1);
  const generator = mask && algorithmOf(mask);
  if (generator && generator.oid !== MGF1) unsupported(`The mask function ${generator.oid}`);
  return { hash: hash ? hashOf(hash) : 'SHA-1', maskHash: generator ? hashOf(generator.parameters) : 'SHA-1' };
}

/** The reverse of `paddingHashesOf`, with one hash for both. */
export function paddingHashes(hash: Hash): Octets {
  const identifier = algorithm(HASH_OIDS[hash], NULL);
  return encode(constructed(0), identifier) + encode(constructed(1), algorithm(MGF1, identifier));
}
