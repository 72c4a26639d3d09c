import { nameOf, NIST_AES, requireLegacy, unsupported } from '../asn1/algorithms.js';
import { algorithmOf, type Asn1, itemsOf, malformed, numberOf, type Octets, octetsOf } from '../asn1/read.js';
import { algorithm, integer, octetString, sequence } from '../asn1/write.js';
import { backend, randomOctets } from '../backends/choose.js';

export const CIPHERS = [
  'aes-128-cbc',
  'aes-192-cbc',
  'aes-256-cbc',
  'aes-128-gcm',
  'aes-192-gcm',
  'aes-256-gcm',
] as const;

/** The ciphers that are sent. */
export type CipherName = (typeof CIPHERS)[number];

const CIPHER_OIDS: Readonly<Record<CipherName | '3des' | 'des', string>> = {
  'aes-128-cbc': `${NIST_AES}.2`,
  'aes-192-cbc': `${NIST_AES}.22`,
  'aes-256-cbc': `${NIST_AES}.42`,
  'aes-128-gcm': `${NIST_AES}.6`,
  'aes-192-gcm': `${NIST_AES}.26`,
  'aes-256-gcm': `${NIST_AES}.46`,
  '3des': '1.2.840.113549.3.7',
  des: '1.3.14.3.2.7',
};

/** A cipher with the parameters of one use. */
export interface Cipher {
  readonly name: keyof typeof CIPHER_OIDS;
  readonly keyLength: number;
  readonly iv: Octets;
  /** Present for GCM. */
  readonly tagLength?: number;
}

const keyLengthOf = (name: Cipher['name']): number =>
  name === 'des' ? 8 : name === '3des' ? 24 : Number(name.slice(4, 7)) / 8;

export function newCipher(name: CipherName): Cipher {
  const keyLength = keyLengthOf(name);
  return name.endsWith('gcm')
    ? { name, keyLength, iv: randomOctets(12), tagLength: 16 }
    : { name, keyLength, iv: randomOctets(16) };
}

export const writeCipher = ({ name, iv, tagLength }: Cipher): Octets =>
  algorithm(CIPHER_OIDS[name], tagLength ? sequence(octetString(iv), integer(tagLength)) : octetString(iv));

export function readCipher(identifier: Asn1 | undefined, legacy: boolean): Cipher {
  const { oid, parameters } = algorithmOf(identifier);
  const name = nameOf(CIPHER_OIDS, oid) ?? unsupported(`The cipher ${oid}`);
  const keyLength = keyLengthOf(name);
  if (name.endsWith('gcm')) {
    // RFC 5084 §3.2: a tag has 12 to 16 bytes, and 12 unless stated.
    const [nonce, stated] = itemsOf(parameters);
    const tagLength = stated ? numberOf(stated) : 12;
    if (tagLength < 12 || tagLength > 16) throw malformed('the length of its tag is not allowed');
    return { name, keyLength, iv: octetsOf(nonce), tagLength };
  }
  const isDes = name.endsWith('des');
  if (isDes) requireLegacy(legacy, `Encryption with ${name.toUpperCase()}`);
  const iv = octetsOf(parameters);
  if (iv.length !== (isDes ? 8 : 16)) throw malformed('its initialisation vector has the wrong length');
  return { name, keyLength, iv };
}

/** CBC on whole blocks, with no padding removed. */
export async function decryptBlocks(
  { name, iv }: Pick<Cipher, 'name' | 'iv'>,
  key: Octets,
  data: Octets,
): Promise<Octets> {
  if (!data || data.length % iv.length) throw new Error('The ciphertext is not whole blocks.');
  // 3DES with one key three times is DES, which the platforms have dropped.
  return backend().decryptCbc(name.endsWith('des') ? '3des' : 'aes', name === 'des' ? key.repeat(3) : key, iv, data);
}

export async function decryptPadded(cipher: Pick<Cipher, 'name' | 'iv'>, key: Octets, data: Octets): Promise<Octets> {
  const padded = await decryptBlocks(cipher, key, data);
  const count = padded.charCodeAt(padded.length - 1);
  let wrong = Number(count === 0) | Number(count > cipher.iv.length);
  for (let i = 1; i <= cipher.iv.length; i++)
    wrong |= Number(i <= count) * (padded.charCodeAt(padded.length - i) ^ count);
  if (wrong) throw new Error('The padding is wrong.');
  return padded.slice(0, -count);
}

/** `tag` is empty for CBC. */
export async function encryptContent(
  { iv, tagLength }: Cipher,
  key: Octets,
  content: Octets,
): Promise<{ data: Octets; tag: Octets }> {
  if (tagLength) {
    const sealed = await backend().encryptGcm(key, iv, content);
    return { data: sealed.slice(0, -tagLength), tag: sealed.slice(-tagLength) };
  }
  const count = iv.length - (content.length % iv.length);
  return { data: await backend().encryptCbc(key, iv, content + String.fromCharCode(count).repeat(count)), tag: '' };
}

export interface ContentKey {
  readonly key: Octets;
  /** Set when `key` only stands in for one that did not decrypt, so that the failure shows no sooner than any other. */
  readonly rejected?: boolean;
}

/** One try at the content key. It may throw any plain error: every such failure is reported alike. */
export type KeyAttempt = (keyLength: number) => Promise<ContentKey>;
