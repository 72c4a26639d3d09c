import { encodeUtf8 } from '../../base/bytes.js';
import { type Hash, nameOf, PKCS5, unsupported } from '../asn1/algorithms.js';
import {
  type Algorithm,
  algorithmOf,
  itemsOf,
  malformed,
  numberOf,
  type Octets,
  octetsOf,
  SEQUENCE,
  withTag,
} from '../asn1/read.js';
import { algorithm, integer, NULL, octetString, sequence } from '../asn1/write.js';
import { subtle, toOctets, toSource } from '../backends/web.js';

const PBKDF2 = `${PKCS5}.12`;
const HMAC_OIDS: Readonly<Record<Hash, string>> = {
  'SHA-1': '1.2.840.113549.2.7',
  'SHA-256': '1.2.840.113549.2.9',
  'SHA-384': '1.2.840.113549.2.10',
  'SHA-512': '1.2.840.113549.2.11',
};
// RFC 3370 §4.4.1 names HMAC-SHA1 by this identifier.
const CMS_HMAC_SHA1 = '1.3.6.1.5.5.8.1.2';
const MAX_SALT_BYTES = 1024;

/** PBKDF2-params (RFC 8018 §A.2). */
export interface Derivation {
  readonly salt: Octets;
  readonly iterations: number;
  readonly hash: Hash;
}

export function readDerivation({ oid, parameters }: Algorithm): Derivation {
  if (oid !== PBKDF2) unsupported(`The key derivation ${oid}`);
  const [saltField, count, ...optional] = itemsOf(parameters);
  const prf = withTag(optional, SEQUENCE);
  const prfOid = prf ? algorithmOf(prf).oid : CMS_HMAC_SHA1;
  const hash = prfOid === CMS_HMAC_SHA1 ? 'SHA-1' : (nameOf(HMAC_OIDS, prfOid) ?? unsupported(`PBKDF2 with ${prfOid}`));
  const [salt, iterations] = [octetsOf(saltField), numberOf(count)];
  if (iterations === 0 || salt.length > MAX_SALT_BYTES) throw malformed('its PBKDF2 parameters are out of range');
  return { salt, iterations, hash };
}

export const writeDerivation = ({ salt, iterations, hash }: Derivation): Octets =>
  algorithm(PBKDF2, sequence(octetString(salt), integer(iterations), algorithm(HMAC_OIDS[hash], NULL)));

/** WebCrypto on every platform: it is slow by design, and must not hold up the event loop. */
export async function deriveKey(
  password: string,
  { salt, iterations, hash }: Derivation,
  length: number,
): Promise<Octets> {
  const key = await subtle().importKey('raw', encodeUtf8(password) as BufferSource, 'PBKDF2', false, ['deriveBits']);
  return toOctets(subtle().deriveBits({ name: 'PBKDF2', salt: toSource(salt), iterations, hash }, key, length * 8));
}
