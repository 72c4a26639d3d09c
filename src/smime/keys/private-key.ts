// Private keys as files hold them: PKCS#8, encrypted or not, PKCS#1 and SEC 1, in PEM or DER.
import { GeopresenceError } from '../../base/errors.js';
import { PKCS5, unsupported } from '../asn1/algorithms.js';
import { decodeBlock, isBer, type KeyFile, octetsOfFile, type PemBlock, pemBlocks, writePem } from '../asn1/pem.js';
import {
  type Algorithm,
  algorithmOf,
  explicit,
  INTEGER,
  isDamage,
  itemsOf,
  OCTET_STRING,
  type Octets,
  octetsOf,
  OID,
  parseAsn1,
  readingAs,
  SEQUENCE,
} from '../asn1/read.js';
import { algorithm, integer, NULL, octetString, sequence } from '../asn1/write.js';
import { backend } from '../backends/choose.js';
import { decryptPadded, readCipher } from '../cms/content-cipher.js';
import { KEY_OIDS, type PrivateKey, privateKeyOf } from './key-info.js';
import { deriveKey, readDerivation } from './pbkdf2.js';

export const PBES2 = `${PKCS5}.13`;
const MAX_KEY_ITERATIONS = 10_000_000;
const MAX_KEYS = 100;

export const keyUnreadable = (): GeopresenceError =>
  new GeopresenceError(
    'key-unreadable',
    'No intact private key was found. Give PKCS#8, PKCS#1 or SEC 1 in PEM or DER.',
  );

export const passwordRefused = (password: string | undefined): GeopresenceError =>
  password === undefined
    ? new GeopresenceError('key-password-required', 'The private key is encrypted. Give its password.')
    : new GeopresenceError('key-password-wrong', 'The password does not open the private key, or its file is damaged.');

export function checkKeyIterations(iterations: number): void {
  if (iterations <= MAX_KEY_ITERATIONS) return;
  throw new GeopresenceError(
    'smime-limit',
    `A key file may ask for ${MAX_KEY_ITERATIONS} iterations, not ${iterations}.`,
  );
}

/** RFC 8018 §6.2. Undefined if the password is wrong. */
export async function decryptPbes2(
  { parameters }: Algorithm,
  data: Octets,
  password: string,
): Promise<Octets | undefined> {
  const [keyDerivation, encryption] = itemsOf(parameters);
  const derivation = readDerivation(algorithmOf(keyDerivation));
  checkKeyIterations(derivation.iterations);
  // How users store their own keys is their choice, so 3DES needs no leave.
  const cipher = readCipher(encryption, true);
  const key = await deriveKey(password, derivation, cipher.keyLength);
  return decryptPadded(cipher, key, data).catch((error: unknown) =>
    error instanceof GeopresenceError ? Promise.reject(error) : undefined,
  );
}

/** The older encryption schemes and scrypt, which Node reads and browsers do not. */
function decryptOnPlatform(pem: string, password: string): Octets | undefined {
  const platform = backend();
  if (!platform.decryptPem) {
    unsupported("Outside Node, this key's encryption", 'Convert it with "openssl pkcs8 -topk8 -v2 aes-256-cbc"');
  }
  try {
    return platform.decryptPem(pem, password);
  } catch {
    return undefined;
  }
}

async function decryptPkcs8(der: Octets, password: string): Promise<Octets | undefined> {
  const [identifier, data] = itemsOf(parseAsn1(der));
  const scheme = algorithmOf(identifier);
  try {
    if (scheme.oid === PBES2) return await decryptPbes2(scheme, octetsOf(data), password);
  } catch (error) {
    if ((error as GeopresenceError).code !== 'unsupported-algorithm') throw error;
  }
  return decryptOnPlatform(writePem('ENCRYPTED PRIVATE KEY', der), password);
}

/** The forms differ in their second field. */
function plainKey(der: Octets): PrivateKey {
  const fields = itemsOf(parseAsn1(der));
  const wrapped = (identifier: Octets): PrivateKey => privateKeyOf(sequence(integer(0), identifier, octetString(der)));
  if (fields[1]?.tag === INTEGER && fields.length >= 9) return wrapped(algorithm(KEY_OIDS.rsa, NULL));
  if (fields[1]?.tag === OCTET_STRING) return wrapped(algorithm(KEY_OIDS.ec, explicit(fields, 0)?.raw));
  if (fields[0]?.tag !== INTEGER || fields[2]?.tag !== OCTET_STRING) throw keyUnreadable();
  return privateKeyOf(der);
}

/** A key, or the way to decrypt it. */
type Found = PrivateKey | ((password: string) => Promise<Octets | undefined>);

function keyInDer(der: Octets): Found {
  const [first] = itemsOf(parseAsn1(der));
  const encrypted = first?.tag === SEQUENCE && first.children[0]?.tag === OID;
  return encrypted ? (password) => decryptPkcs8(der, password) : plainKey(der);
}

function keyInPem({ label, text }: PemBlock): Found {
  if (!text.includes('DEK-Info')) return keyInDer(decodeBlock({ text }));
  return async (password) => decryptOnPlatform(`-----BEGIN ${label}-----${text}-----END ${label}-----\n`, password);
}

function findKeys(octets: Octets): Found[] {
  if (isBer(octets)) return [keyInDer(octets)];
  return pemBlocks(octets)
    .filter(({ label }) => label.endsWith('PRIVATE KEY'))
    .map(keyInPem);
}

async function opened(found: Found, password: string | undefined): Promise<PrivateKey> {
  if (typeof found !== 'function') return found;
  const pkcs8 =
    password === undefined
      ? undefined
      : await found(password).catch((error: unknown) => Promise.reject(isDamage(error) ? keyUnreadable() : error));
  // One wrong password in 256 leaves padding that looks right.
  return readingAs(
    () => passwordRefused(password),
    () => privateKeyOf(pkcs8 ?? ''),
  );
}

export function checkKeyCount(count: number): void {
  if (count > MAX_KEYS)
    throw new GeopresenceError('smime-limit', `A key file may hold ${MAX_KEYS} keys, not ${count}.`);
}

/** The keys in a file that this password opens; at least one. */
export async function readPrivateKeys(file: KeyFile, password: string | undefined): Promise<PrivateKey[]> {
  const found = readingAs(keyUnreadable, () => findKeys(octetsOfFile(file)));
  checkKeyCount(found.length);
  const results = await Promise.allSettled(found.map((key) => opened(key, password)));
  const keys = results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
  if (keys.length > 0) return keys;
  throw results.find((result) => result.status === 'rejected')?.reason ?? keyUnreadable();
}
