import { fromBinaryString, toBinaryString } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { type Hash, unsupported } from '../asn1/algorithms.js';
import { itemsOf, magnitudeOf, type Octets, parseAsn1 } from '../asn1/read.js';
import { integer, sequence } from '../asn1/write.js';
import { perObject } from '../cache.js';
import type { PrivateKey, PublicKey } from '../keys/key-info.js';
import type { Backend, SignatureScheme } from './backend.js';

const FIELD_BYTES = { 'P-256': 32, 'P-384': 48, 'P-521': 66 } as const;

export function subtle(): SubtleCrypto {
  if (globalThis.crypto?.subtle) return crypto.subtle;
  throw new GeopresenceError('crypto-unavailable', 'WebCrypto is missing. Serve the page over https or on localhost.');
}

export const toSource = (octets: Octets): BufferSource => fromBinaryString(octets) as Uint8Array<ArrayBuffer>;

export const toOctets = async (result: Promise<ArrayBuffer>): Promise<Octets> =>
  toBinaryString(new Uint8Array(await result));

const missingPrimitives = (): Promise<typeof import('./forge.js')> => import('./forge.js');

const importsOf = perObject<PublicKey | PrivateKey, Map<string, Promise<CryptoKey>>>(() => new Map());

// A CryptoKey is tied to one algorithm and hash, so one key may be imported several times.
function imported(key: PublicKey | PrivateKey, name: string, usage: KeyUsage, hash?: Hash): Promise<CryptoKey> {
  const imports = importsOf(key);
  const purpose = `${name} ${hash}`;
  if (!imports.has(purpose)) {
    const [format, data] = 'spki' in key ? (['spki', toSource(key.spki)] as const) : (['pkcs8', key.pkcs8()] as const);
    const parameters = { name, hash, namedCurve: key.curve };
    imports.set(purpose, subtle().importKey(format, data as BufferSource, parameters, false, [usage]));
  }
  return imports.get(purpose)!;
}

// Chromium has no AES-192.
const secretKey = (key: Octets, name: string, usage: KeyUsage): Promise<CryptoKey> =>
  subtle()
    .importKey('raw', toSource(key), name, false, [usage])
    .catch(() => unsupported(`In this browser, AES-${key.length * 8}`, 'Use AES-128 or AES-256'));

async function encryptAes(name: string, key: Octets, iv: Octets, data: Octets): Promise<Octets> {
  return toOctets(subtle().encrypt({ name, iv: toSource(iv) }, await secretKey(key, name, 'encrypt'), toSource(data)));
}

async function sharedSecret(own: CryptoKey, { curve }: PublicKey | PrivateKey, point: Octets): Promise<Octets> {
  const other = await subtle().importKey('raw', toSource(point), { name: 'ECDH', namedCurve: curve }, false, []);
  return toOctets(subtle().deriveBits({ name: 'ECDH', public: other }, own, FIELD_BYTES[curve!] * 8));
}

const signatureName = ({ curve }: PublicKey | PrivateKey, { saltLength }: SignatureScheme): string =>
  curve ? 'ECDSA' : saltLength === undefined ? 'RSASSA-PKCS1-v1_5' : 'RSA-PSS';

export const webBackend: Backend = {
  supportsDsa: false,
  digest: (hash, data) => toOctets(subtle().digest(hash, toSource(data))),
  async digestRepeatedly(hash, data, rounds) {
    let value = subtle().digest(hash, toSource(data));
    for (let round = 1; round < rounds; round++) value = subtle().digest(hash, await value);
    return toOctets(value);
  },
  async sign(key, scheme, data) {
    const name = signatureName(key, scheme);
    const own = await imported(key, name, 'sign', scheme.hash);
    const signature = await toOctets(subtle().sign({ name, ...scheme }, own, toSource(data)));
    if (!key.curve) return signature;
    // WebCrypto writes r and s side by side (IEEE P1363).
    const half = signature.length / 2;
    return sequence(integer(signature.slice(0, half)), integer(signature.slice(half)));
  },
  async verify(key, scheme, data, signature) {
    const { curve } = key;
    const name = signatureName(key, scheme);
    let value = signature;
    if (curve) {
      const [r, s] = itemsOf(parseAsn1(signature)).map(magnitudeOf);
      if (!r || !s || sequence(integer(r), integer(s)) !== signature) return false;
      value = r.padStart(FIELD_BYTES[curve], '\0') + s.padStart(FIELD_BYTES[curve], '\0');
    }
    const other = await imported(key, name, 'verify', scheme.hash);
    return subtle().verify({ name, ...scheme }, other, toSource(value), toSource(data));
  },
  encryptOaep: async (key, hash, data) =>
    toOctets(subtle().encrypt('RSA-OAEP', await imported(key, 'RSA-OAEP', 'encrypt', hash), toSource(data))),
  async decryptOaep(key, hash, label, data) {
    const own = await imported(key, 'RSA-OAEP', 'decrypt', hash);
    return toOctets(subtle().decrypt({ name: 'RSA-OAEP', label: toSource(label) }, own, toSource(data)));
  },
  encryptRaw: async (key, block) => (await missingPrimitives()).encryptRsa(key, block),
  decryptRaw: async (key, block) => (await missingPrimitives()).decryptRsa(key, block),
  async agreeEphemeral(key) {
    const pair = await subtle().generateKey({ name: 'ECDH', namedCurve: key.curve! }, false, ['deriveBits']);
    const point = await toOctets(subtle().exportKey('raw', pair.publicKey));
    return { point, secret: await sharedSecret(pair.privateKey, key, key.value) };
  },
  agree: async (key, point) => sharedSecret(await imported(key, 'ECDH', 'deriveBits'), key, point),
  // WebCrypto always pads: its extra block is cut off here, and supplied for it below.
  encryptCbc: async (key, iv, data) => (await encryptAes('AES-CBC', key, iv, data)).slice(0, data.length),
  async decryptCbc(cipher, key, iv, data) {
    if (cipher === '3des') return (await missingPrimitives()).decryptTripleDes(key, iv, data);
    const padded = data + (await encryptAes('AES-CBC', key, data.slice(-16), ''));
    const aes = await secretKey(key, 'AES-CBC', 'decrypt');
    return toOctets(subtle().decrypt({ name: 'AES-CBC', iv: toSource(iv) }, aes, toSource(padded)));
  },
  encryptGcm: (key, nonce, data) => encryptAes('AES-GCM', key, nonce, data),
  async decryptGcm(key, nonce, data, tag, additional) {
    const gcm = {
      name: 'AES-GCM',
      iv: toSource(nonce),
      additionalData: toSource(additional),
      tagLength: tag.length * 8,
    };
    return toOctets(subtle().decrypt(gcm, await secretKey(key, 'AES-GCM', 'decrypt'), toSource(data + tag)));
  },
  // Only a CryptoKey can be wrapped, and an HMAC key may have any length.
  async wrapKey(kek, key) {
    const inner = await subtle().importKey('raw', toSource(key), { name: 'HMAC', hash: 'SHA-256' }, true, ['sign']);
    return toOctets(subtle().wrapKey('raw', inner, await secretKey(kek, 'AES-KW', 'wrapKey'), 'AES-KW'));
  },
  async unwrapKey(kek, wrapped) {
    const outer = await secretKey(kek, 'AES-KW', 'unwrapKey');
    const kind = { name: 'HMAC', hash: 'SHA-256' };
    const inner = await subtle().unwrapKey('raw', toSource(wrapped), outer, 'AES-KW', kind, true, ['sign']);
    return toOctets(subtle().exportKey('raw', inner));
  },
};
