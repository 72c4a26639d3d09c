// PasswordRecipientInfo (RFC 3211).
import { GeopresenceError } from '../../base/errors.js';
import { PKCS9, unsupported } from '../asn1/algorithms.js';
import { algorithmOf, type Asn1, constructed, type Octets, octetsOf } from '../asn1/read.js';
import { algorithm, encode, integer, octetString, retag } from '../asn1/write.js';
import { backend, randomOctets } from '../backends/choose.js';
import { BoundedMap } from '../cache.js';
import { type Derivation, deriveKey, readDerivation, writeDerivation } from '../keys/pbkdf2.js';
import { type Cipher, decryptBlocks, newCipher, readCipher, writeCipher } from './content-cipher.js';

const PWRI_KEK = `${PKCS9}.16.3.9`;

/** A password, as a source of key-encryption keys. */
export type Secret = (derivation: Derivation, length: number) => Promise<Octets>;

export interface PasswordRecipient {
  readonly derivation: Derivation;
  readonly cipher: Cipher;
  readonly wrapped: Octets;
}

export const derivationId = ({ hash, iterations, salt }: Derivation, length: number): string =>
  `${hash} ${iterations} ${length} ${btoa(salt)}`;

/** Derived keys are kept, so that a sender who keeps its salt costs one derivation and not one for each message. */
export function secretOf(password: string): Secret {
  if (typeof password !== 'string' || !password) {
    throw new GeopresenceError('invalid-option', 'A shared secret must be text, and not empty.');
  }
  const keys = new BoundedMap<Promise<Octets>>(256);
  return (derivation, length) => {
    const id = derivationId(derivation, length);
    if (!keys.has(id)) keys.set(id, deriveKey(password, derivation, length));
    return keys.get(id)!;
  };
}

const checkValue = (key: Octets): Octets => String.fromCharCode(...[0, 1, 2].map((i) => key.charCodeAt(i) ^ 0xff));

/** RFC 3211 §2.3.1. */
export async function writePasswordRecipient(secret: Secret, derivation: Derivation, key: Octets): Promise<Octets> {
  const cipher = newCipher(key.length === 16 ? 'aes-128-cbc' : 'aes-256-cbc');
  const kek = await secret(derivation, cipher.keyLength);
  const block = String.fromCharCode(key.length) + checkValue(key) + key + randomOctets(16 - ((key.length + 4) % 16));
  const inner = await backend().encryptCbc(kek, cipher.iv, block);
  return encode(
    constructed(3),
    integer(0),
    retag(writeDerivation(derivation), constructed(0)),
    algorithm(PWRI_KEK, writeCipher(cipher)),
    octetString(await backend().encryptCbc(kek, inner.slice(-16), inner)),
  );
}

export function readPasswordRecipient(info: Asn1, legacy: boolean): PasswordRecipient {
  const [, keyDerivation, keyEncryption, encryptedKey] = info.children;
  const derivation = readDerivation(algorithmOf(keyDerivation, constructed(0)));
  const { oid, parameters } = algorithmOf(keyEncryption);
  if (oid !== PWRI_KEK) unsupported(`The key wrap ${oid}`);
  const cipher = readCipher(parameters, legacy);
  if (cipher.tagLength) unsupported('A password key wrap in GCM');
  return { derivation, cipher, wrapped: octetsOf(encryptedKey) };
}

/** RFC 3211 §2.3.2. */
export async function unwrapWithSecret(
  { derivation, cipher, wrapped }: PasswordRecipient,
  secret: Secret,
): Promise<Octets> {
  const kek = await secret(derivation, cipher.keyLength);
  const size = cipher.iv.length;
  // The outer pass began with the inner pass's last block as its IV.
  const lastInner = (await decryptBlocks(cipher, kek, wrapped.slice(-2 * size))).slice(-size);
  const block = await decryptBlocks(cipher, kek, await decryptBlocks({ ...cipher, iv: lastInner }, kek, wrapped));
  const key = block.slice(4, 4 + block.charCodeAt(0));
  if (block.slice(1, 4) !== checkValue(key)) throw new Error('The check value is wrong.');
  return key;
}
