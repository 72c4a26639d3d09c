import type { CipherGCMTypes, KeyObject } from 'node:crypto';
import type { Hash } from '../asn1/algorithms.js';
import type { Octets } from '../asn1/read.js';
import { perObject } from '../cache.js';
import type { PrivateKey, PublicKey } from '../keys/key-info.js';
import type { Backend, SignatureScheme } from './backend.js';

const CURVES = { 'P-256': 'prime256v1', 'P-384': 'secp384r1', 'P-521': 'secp521r1' } as const;
const KEY_WRAP_IV = '\xa6'.repeat(8);
// A few milliseconds of hashing.
const ROUNDS_AT_A_TIME = 2048;

const hashName = (hash: Hash): string => hash.replace('SHA-', 'sha');
const aes = (key: Octets, mode: string): string => `aes-${key.length * 8}-${mode}`;
const aesWrap = (kek: Octets): string => `id-aes${kek.length * 8}-wrap`;

/** Synchronous inside: at these sizes a trip to the thread pool costs more than the work. */
export function createNodeBackend(): Backend {
  // Not imported, so that a bundler sees nothing to resolve or polyfill.
  const crypto = globalThis.process.getBuiltinModule('node:crypto');
  const buffer = globalThis.process.getBuiltinModule('node:buffer');
  const { RSA_NO_PADDING, RSA_PKCS1_PSS_PADDING } = crypto.constants;

  const bytes = (octets: Octets): Buffer => buffer.Buffer.from(octets, 'latin1');
  const octets = (result: Buffer): Octets => result.toString('latin1');
  const finish = (cipher: { update(data: Buffer): Buffer; final(): Buffer }, data: Octets): Octets =>
    octets(cipher.update(bytes(data))) + octets(cipher.final());
  const padding = ({ saltLength }: SignatureScheme): object =>
    saltLength === undefined ? {} : { padding: RSA_PKCS1_PSS_PADDING, saltLength };

  const publicKey = perObject((key: PublicKey): KeyObject =>
    crypto.createPublicKey({ key: bytes(key.spki), format: 'der', type: 'spki' }),
  );
  const privateKey = perObject((key: PrivateKey): KeyObject =>
    crypto.createPrivateKey({ key: buffer.Buffer.from(key.pkcs8()), format: 'der', type: 'pkcs8' }),
  );
  const staticEcdh = perObject((key: PrivateKey) => {
    const ecdh = crypto.createECDH(CURVES[key.curve!]);
    ecdh.setPrivateKey(privateKey(key).export({ format: 'jwk' }).d!, 'base64url');
    return ecdh;
  });

  return {
    supportsDsa: true,
    digest: async (hash, data) => crypto.createHash(hashName(hash)).update(data, 'latin1').digest('binary'),
    async digestRepeatedly(hash, data, rounds) {
      const name = hashName(hash);
      let value = bytes(data);
      for (let round = 1; round <= rounds; round++) {
        value = crypto.hash(name, value, 'buffer');
        if (round % ROUNDS_AT_A_TIME === 0) await new Promise((resolve) => void setImmediate(resolve));
      }
      return octets(value);
    },
    sign: async (key, scheme, data) =>
      octets(crypto.sign(hashName(scheme.hash), bytes(data), { key: privateKey(key), ...padding(scheme) })),
    verify: async (key, scheme, data, signature) =>
      crypto.verify(hashName(scheme.hash), bytes(data), { key: publicKey(key), ...padding(scheme) }, bytes(signature)),
    encryptOaep: async (key, hash, data) =>
      octets(crypto.publicEncrypt({ key: publicKey(key), oaepHash: hashName(hash) }, bytes(data))),
    async decryptOaep(key, hash, label, data) {
      const options = { key: privateKey(key), oaepHash: hashName(hash), oaepLabel: bytes(label) };
      return octets(crypto.privateDecrypt(options, bytes(data)));
    },
    encryptRaw: async (key, block) =>
      octets(crypto.publicEncrypt({ key: publicKey(key), padding: RSA_NO_PADDING }, bytes(block))),
    decryptRaw: async (key, block) =>
      octets(crypto.privateDecrypt({ key: privateKey(key), padding: RSA_NO_PADDING }, bytes(block))),
    async agreeEphemeral(key) {
      const ecdh = crypto.createECDH(CURVES[key.curve!]);
      return { point: octets(ecdh.generateKeys()), secret: octets(ecdh.computeSecret(bytes(key.value))) };
    },
    agree: async (key, point) => octets(staticEcdh(key).computeSecret(bytes(point))),
    encryptCbc: async (key, iv, data) =>
      finish(crypto.createCipheriv(aes(key, 'cbc'), bytes(key), bytes(iv)).setAutoPadding(false), data),
    async decryptCbc(cipher, key, iv, data) {
      const name = cipher === 'aes' ? aes(key, 'cbc') : 'des-ede3-cbc';
      return finish(crypto.createDecipheriv(name, bytes(key), bytes(iv)).setAutoPadding(false), data);
    },
    async encryptGcm(key, nonce, data) {
      const cipher = crypto.createCipheriv(aes(key, 'gcm') as CipherGCMTypes, bytes(key), bytes(nonce));
      return finish(cipher, data) + octets(cipher.getAuthTag());
    },
    async decryptGcm(key, nonce, data, tag, additionalData) {
      const name = aes(key, 'gcm') as CipherGCMTypes;
      const cipher = crypto.createDecipheriv(name, bytes(key), bytes(nonce), { authTagLength: tag.length });
      return finish(cipher.setAuthTag(bytes(tag)).setAAD(bytes(additionalData)), data);
    },
    wrapKey: async (kek, key) => finish(crypto.createCipheriv(aesWrap(kek), bytes(kek), bytes(KEY_WRAP_IV)), key),
    unwrapKey: async (kek, wrapped) =>
      finish(crypto.createDecipheriv(aesWrap(kek), bytes(kek), bytes(KEY_WRAP_IV)), wrapped),
    decryptPem: (key, passphrase) =>
      octets(crypto.createPrivateKey({ key, passphrase }).export({ format: 'der', type: 'pkcs8' })),
  };
}
