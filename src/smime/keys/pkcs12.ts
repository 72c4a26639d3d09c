// PKCS#12 (RFC 7292). node-forge's own reader drops EC certificates and garbles passwords beyond ASCII, so it supplies
// only the key derivation and the old ciphers.
import type { cipher, md, util } from 'node-forge';
import forge from 'node-forge/lib/forge.js';
import { GeopresenceError } from '../../base/errors.js';
import { hashOf, PKCS7, unsupported } from '../asn1/algorithms.js';
import { octetsOfFile } from '../asn1/pem.js';
import {
  algorithmOf,
  type Asn1,
  explicit,
  isDamage,
  itemsOf,
  numberOf,
  type Octets,
  octetsOf,
  oidOf,
  parseAsn1,
  primitive,
  readingAs,
} from '../asn1/read.js';
import { integer, octetString, sequence } from '../asn1/write.js';
import { certificateOf } from '../certificates/certificate.js';
import { DATA } from '../cms/content-info.js';
import { type Identity, identityOf, type IdentityOptions } from './identity.js';
import { privateKeyOf } from './key-info.js';
import { checkKeyIterations, decryptPbes2, passwordRefused, PBES2 } from './private-key.js';

const PKCS12 = '1.2.840.113549.1.12';
const ENCRYPTED_DATA = `${PKCS7}.6`;
const [KEY_BAG, SHROUDED_KEY_BAG, CERTIFICATE_BAG] = [1, 2, 3].map((number) => `${PKCS12}.10.1.${number}`);
// 3DES and 40-bit RC2, as `openssl pkcs12 -legacy` and system key stores write.
const OLD_SCHEMES = [`${PKCS12}.1.3`, `${PKCS12}.1.6`];
const MAC_KEY = 3;
const EXPORT_AGAIN = 'Export it again with OpenSSL 3';
const FORGE_HASHES = { 'SHA-1': 'sha1', 'SHA-256': 'sha256', 'SHA-384': 'sha384', 'SHA-512': 'sha512' } as const;

interface ForgePbe {
  generatePkcs12Key(
    password: string,
    salt: util.ByteBuffer,
    id: number,
    count: number,
    length: number,
    hash: md.MessageDigest,
  ): util.ByteBuffer;
  getCipher(oid: string, parameters: unknown, password: string): cipher.BlockCipher;
}

async function loadPbe(): Promise<ForgePbe> {
  await import('node-forge/lib/pbe.js');
  await import('node-forge/lib/sha1.js');
  await import('node-forge/lib/sha512.js');
  return (forge as unknown as { pbe: ForgePbe }).pbe;
}

/** A PFX starts with the version 3. */
export const isPkcs12 = (file: Uint8Array): boolean =>
  /^\x30[\x80-\x84][^]{0,4}\x02\x01\x03\x30/.test(String.fromCharCode(...file.subarray(0, 12)));

async function macMatches(macData: Asn1, content: Octets, password: string): Promise<boolean> {
  const [digestInfo, salt, count] = itemsOf(macData);
  const [identifier, expected] = itemsOf(digestInfo);
  const iterations = count ? numberOf(count) : 1;
  checkKeyIterations(iterations);
  const pbe = await loadPbe();
  const name = FORGE_HASHES[hashOf(identifier)];
  const hash = forge.md[name].create();
  const saltBuffer = forge.util.createBuffer(octetsOf(salt));
  const hmac = forge.hmac.create();
  hmac.start(name, pbe.generatePkcs12Key(password, saltBuffer, MAC_KEY, iterations, hash.digestLength, hash));
  hmac.update(content);
  return hmac.digest().getBytes() === octetsOf(expected);
}

async function decrypt(identifier: Asn1 | undefined, data: Octets, password: string | undefined): Promise<Asn1> {
  const scheme = algorithmOf(identifier);
  let plain: Octets | undefined;
  if (scheme.oid === PBES2) {
    plain = await decryptPbes2(scheme, data, password ?? '');
  } else {
    if (!OLD_SCHEMES.includes(scheme.oid)) unsupported(`The PKCS#12 encryption ${scheme.oid}`, EXPORT_AGAIN);
    const [salt, count] = itemsOf(scheme.parameters);
    checkKeyIterations(numberOf(count));
    const parameters = forge.asn1.fromDer(sequence(octetString(octetsOf(salt)), integer(numberOf(count))));
    const old = (await loadPbe()).getCipher(scheme.oid, parameters, password ?? '');
    old.update(forge.util.createBuffer(data));
    if (old.finish()) plain = old.output.getBytes();
  }
  return readingAs(
    () => passwordRefused(password),
    () => parseAsn1(plain ?? ''),
  );
}

async function readBags(
  file: Uint8Array,
  password: string | undefined,
): Promise<{ keys: Octets[]; certificates: Octets[] }> {
  const [, authSafe, macData] = itemsOf(parseAsn1(octetsOfFile(file)));
  const content = octetsOf(explicit(itemsOf(authSafe), 0));
  if (macData && !(await macMatches(macData, content, password ?? ''))) throw passwordRefused(password);

  const keys: Octets[] = [];
  const certificates: Octets[] = [];
  for (const info of itemsOf(parseAsn1(content))) {
    const type = oidOf(itemsOf(info)[0]);
    const value = explicit(info.children, 0);
    if (type !== DATA && type !== ENCRYPTED_DATA) unsupported(`PKCS#12 content of the type ${type}`, EXPORT_AGAIN);
    const [, scheme, data] = type === DATA ? [] : itemsOf(itemsOf(value)[1]);
    const bags =
      type === DATA ? parseAsn1(octetsOf(value)) : await decrypt(scheme, octetsOf(data, primitive(0)), password);
    for (const bag of itemsOf(bags)) {
      const kind = oidOf(itemsOf(bag)[0]);
      const held = explicit(bag.children, 0);
      if (kind === KEY_BAG && held) keys.push(held.raw);
      if (kind === SHROUDED_KEY_BAG)
        keys.push((await decrypt(itemsOf(held)[0], octetsOf(itemsOf(held)[1]), password)).raw);
      if (kind === CERTIFICATE_BAG) certificates.push(octetsOf(explicit(itemsOf(held), 0)));
    }
  }
  return { keys, certificates };
}

/**
 * Reads the key, certificate and intermediates of a `.p12` or `.pfx` file.
 *
 * @example
 * const alice = await readPkcs12(await readFile('alice.p12'), { password });
 */
export async function readPkcs12(file: Uint8Array, { password }: IdentityOptions = {}): Promise<Identity> {
  try {
    const { keys, certificates } = await readBags(file, password);
    if (keys[0] && certificates[0]) return await identityOf(certificates.map(certificateOf), privateKeyOf(keys[0]));
  } catch (error) {
    if (!isDamage(error)) throw error;
  }
  throw new GeopresenceError('key-unreadable', 'This is not an intact PKCS#12 file with a key and its certificate.');
}
