// backends/ supplies the cryptographic primitives. This is the interface; node.ts and web.ts implement it, and choose.ts
// picks one.
import type { Hash } from '../asn1/algorithms.js';
import type { Octets } from '../asn1/read.js';
import type { PrivateKey, PublicKey } from '../keys/key-info.js';

export interface SignatureScheme {
  readonly hash: Hash;
  /** Present for RSASSA-PSS. */
  readonly saltLength?: number;
}

export type BlockCipher = 'aes' | '3des';

/**
 * The primitives that node:crypto and WebCrypto offer under different names. Any of them may throw a platform's own
 * error on a bad key or ciphertext. ECDSA signatures are in DER.
 */
export interface Backend {
  readonly supportsDsa: boolean;
  digest(hash: Hash, data: Octets): Promise<Octets>;
  /** The digest of the digest, and so on. However many rounds, it lets other work run. */
  digestRepeatedly(hash: Hash, data: Octets, rounds: number): Promise<Octets>;
  sign(key: PrivateKey, scheme: SignatureScheme, data: Octets): Promise<Octets>;
  verify(key: PublicKey, scheme: SignatureScheme, data: Octets, signature: Octets): Promise<boolean>;
  encryptOaep(key: PublicKey, hash: Hash, data: Octets): Promise<Octets>;
  decryptOaep(key: PrivateKey, hash: Hash, label: Octets, data: Octets): Promise<Octets>;
  /** RSA with no padding, on a block as long as the modulus. */
  encryptRaw(key: PublicKey, block: Octets): Promise<Octets>;
  decryptRaw(key: PrivateKey, block: Octets): Promise<Octets>;
  /** ECDH with a new key of ours. */
  agreeEphemeral(key: PublicKey): Promise<{ point: Octets; secret: Octets }>;
  agree(key: PrivateKey, point: Octets): Promise<Octets>;
  /** Whole blocks, with no padding. */
  encryptCbc(key: Octets, iv: Octets, data: Octets): Promise<Octets>;
  decryptCbc(cipher: BlockCipher, key: Octets, iv: Octets, data: Octets): Promise<Octets>;
  /** The ciphertext, followed by a tag of 16 bytes. */
  encryptGcm(key: Octets, nonce: Octets, data: Octets): Promise<Octets>;
  decryptGcm(key: Octets, nonce: Octets, data: Octets, tag: Octets, additionalData: Octets): Promise<Octets>;
  /** AES key wrap (RFC 3394). */
  wrapKey(kek: Octets, key: Octets): Promise<Octets>;
  unwrapKey(kek: Octets, wrapped: Octets): Promise<Octets>;
  /** PKCS#8 from a PEM key under an encryption scheme that only the platform knows. */
  decryptPem?(pem: string, password: string): Octets;
}
