// PKCS#12 (RFC 7292). node-forge's own reader drops EC certificates and garbles passwords beyond ASCII, so it supplies
// only RC2.
import forge from 'node-forge/lib/forge.js';
import { GeopresenceError, hasCode } from '../../base/errors.js';
import { hashOf, PKCS7, unsupported } from '../asn1/algorithms.js';
import { derValues, type KeyFile, octetsOfFile } from '../asn1/pem.js';
import {
  algorithmOf,
  type Asn1,
  explicit,
  isDamage,
  itemsOf,
  type Octets,
  octetsOf,
  oidOf,
  parseAsn1,
  primitive,
  readingAs,
} from '../asn1/read.js';
import { subtle, toSource } from '../backends/web.js';
import { type Certificate, certificateOf } from '../certificates/certificate.js';
import { decryptPadded } from '../cms/content-cipher.js';
import { DATA } from '../cms/content-info.js';
import { type Identity, identityOf, type IdentityOptions } from './identity.js';
import { type PrivateKey, privateKeyOf } from './key-info.js';
import { derivePkcs12, spellingsOf } from './pkcs12-kdf.js';
import { checkKeyCount, decryptPbes2, passwordRefused, PBES2 } from './private-key.js';

const PKCS12 = '1.2.840.113549.1.12';
const ENCRYPTED_DATA = `${PKCS7}.6`;
const [KEY_BAG, SHROUDED_KEY_BAG, CERTIFICATE_BAG] = [1, 2, 3].map((number) => `${PKCS12}.10.1.${number}`);
// As `openssl pkcs12 -legacy` and system key stores write.
const [TRIPLE_DES, RC2_40] = [`${PKCS12}.1.3`, `${PKCS12}.1.6`];
const EXPORT_AGAIN = 'Export it again with OpenSSL 3';

interface Store {
  readonly keys: PrivateKey[];
  readonly certificates: Certificate[];
}

interface Password {
  /** PBES2 takes it as it is. */
  readonly text: string | undefined;
  /** PKCS#12's own derivation takes this. */
  readonly spelling: Octets;
}

/** A PFX starts with the version 3. `gpgsm --armor` wraps it in PEM. */
export function isPkcs12(file: KeyFile): boolean {
  const octets = octetsOfFile(file);
  return (
    /^\x30[\x80-\x84][^]{0,4}\x02\x01\x03\x30/.test(octets) || octets.replaceAll('\0', '').includes('-BEGIN PKCS12-')
  );
}

async function macMatches(macData: Asn1, content: Octets, password: Octets): Promise<boolean> {
  const [digestInfo, salt, count] = itemsOf(macData);
  const [identifier, expected] = itemsOf(digestInfo);
  const hash = hashOf(identifier);
  const secret = await derivePkcs12({ password, hash, salt, count }, 'mac');
  const key = await subtle().importKey('raw', toSource(secret), { name: 'HMAC', hash }, false, ['verify']);
  return subtle().verify('HMAC', key, toSource(octetsOf(expected)), toSource(content));
}

async function decryptRc2(key: Octets, iv: Octets, data: Octets): Promise<Octets | undefined> {
  await import('node-forge/lib/rc2.js');
  const rc2 = forge.rc2.createDecryptionCipher(key, 40);
  rc2.start(iv);
  rc2.update(forge.util.createBuffer(data));
  return rc2.finish() ? rc2.output.getBytes() : undefined;
}

/** Undefined if the password is wrong. */
async function plaintextOf(
  identifier: Asn1 | undefined,
  data: Octets,
  password: Password,
): Promise<Octets | undefined> {
  const scheme = algorithmOf(identifier);
  if (scheme.oid === PBES2) return decryptPbes2(scheme, data, password.text ?? '');
  if (scheme.oid !== TRIPLE_DES && scheme.oid !== RC2_40)
    unsupported(`The PKCS#12 encryption ${scheme.oid}`, EXPORT_AGAIN);
  const [salt, count] = itemsOf(scheme.parameters);
  const derivation = { password: password.spelling, hash: 'SHA-1', salt, count } as const;
  const iv = await derivePkcs12(derivation, 'iv', 8);
  if (scheme.oid === RC2_40) return decryptRc2(await derivePkcs12(derivation, 'key', 5), iv, data);
  return decryptPadded({ name: '3des', iv }, await derivePkcs12(derivation, 'key', 24), data).catch(() => undefined);
}

async function decrypt(identifier: Asn1 | undefined, data: Octets, password: Password): Promise<Asn1> {
  const plain = await plaintextOf(identifier, data, password);
  return readingAs(
    () => passwordRefused(password.text),
    () => parseAsn1(plain ?? ''),
  );
}

async function readBags(file: KeyFile, password: Password): Promise<Store> {
  const [, authSafe, macData] = itemsOf(parseAsn1(derValues(file, /^PKCS12$/)[0] ?? ''));
  const content = octetsOf(explicit(itemsOf(authSafe), 0));
  if (macData && !(await macMatches(macData, content, password.spelling))) throw passwordRefused(password.text);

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
      checkKeyCount(keys.length);
    }
  }
  return { keys: keys.map(privateKeyOf), certificates: certificates.map(certificateOf) };
}

const unreadable = (): GeopresenceError =>
  new GeopresenceError('key-unreadable', 'This is not an intact PKCS#12 file with a key and its certificate.');

/** What a file holds, of which `needs` must not be missing. */
export async function openPkcs12(file: KeyFile, text: string | undefined, ...needs: (keyof Store)[]): Promise<Store> {
  for (const spelling of spellingsOf(text)) {
    try {
      const store = await readBags(file, { text, spelling });
      if (needs.some((need) => store[need].length === 0)) throw unreadable();
      return store;
    } catch (error) {
      if (!hasCode(error, 'key-password-required', 'key-password-wrong')) throw isDamage(error) ? unreadable() : error;
    }
  }
  throw passwordRefused(text);
}

/**
 * Reads the key, certificate and intermediates of a `.p12` or `.pfx` file. One with several people's keys decrypts for
 * each, and cannot sign.
 *
 * @example
 * const alice = await readPkcs12(await readFile('alice.p12'), { password });
 */
export async function readPkcs12(file: Uint8Array, { password }: IdentityOptions = {}): Promise<Identity> {
  const { keys, certificates } = await openPkcs12(file, password, 'keys', 'certificates');
  return identityOf(certificates, keys);
}
