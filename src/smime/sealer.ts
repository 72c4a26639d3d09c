import { toBinaryString } from '../base/bytes.js';
import { GeopresenceError } from '../base/errors.js';
import { warnOfUnknown } from '../base/unknown-options.js';
import { type MimeEntity, writeEntity } from '../mime/entity.js';
import { type Hash, unsupported } from './asn1/algorithms.js';
import { randomOctets } from './backends/choose.js';
import { signingScheme } from './backends/signature.js';
import type { Certificate } from './certificates/certificate.js';
import { allows, checkDates, checkUsage, describe, type Usage } from './certificates/fitness.js';
import { checkOneHolder, ownersAmong, preferring, preferringInDate } from './certificates/owner.js';
import { type CipherName, CIPHERS } from './cms/content-cipher.js';
import { type Encryption, writeEnvelope } from './cms/enveloped-data.js';
import { secretOf } from './cms/password-recipient.js';
import { type Signing, writeSignedData } from './cms/signed-data.js';
import { everyIdentityOf, type Identity, identityToSignWith } from './keys/identity.js';
import { RSA_BITS } from './keys/key-info.js';
import { multipartSigned, pkcs7Mime, survivingTransport } from './layers.js';
import { checkLimit, DEFAULT_LIMITS } from './limits.js';

export interface SealerOptions {
  readonly signer?: Identity | undefined;
  /** Sign as multipart/signed, which a reader without S/MIME can still read. Default: application/pkcs7-mime. */
  readonly detached?: boolean | undefined;
  /** Default: `sha256`. */
  readonly digest?: 'sha256' | 'sha384' | 'sha512' | undefined;
  /** RSA keys get RSA-OAEP, and elliptic-curve keys ECDH. The CAs in a person's file are left out. */
  readonly encryptTo?: readonly Certificate[] | undefined;
  /** Passwords, any of which opens the body. */
  readonly secrets?: readonly string[] | undefined;
  /** Of PBKDF2, for secrets. Default: 600,000. */
  readonly iterations?: number | undefined;
  /** Default: `aes-128-cbc`, which every SIP peer must read (RFC 3853). */
  readonly cipher?: CipherName | undefined;
  /** Send RSA v1.5 key transport, for peers that do not know OAEP. */
  readonly rsaPkcs1?: boolean | undefined;
}

// prettier-ignore
const OPTIONS = [
  'signer', 'detached', 'digest', 'encryptTo', 'secrets', 'iterations', 'cipher', 'rsaPkcs1',
] satisfies (keyof SealerOptions)[];

/** Signs, then encrypts. */
export interface Sealer {
  readonly signs: boolean;
  readonly encrypts: boolean;
  /** The signer's. */
  readonly certificate?: Certificate | undefined;
  /** `now`, in milliseconds, becomes the signing time. All CMS in the result is in base64. */
  seal(entity: MimeEntity, now?: number): Promise<MimeEntity>;
}

const DIGESTS = new Map<string, Hash>([
  ['sha256', 'SHA-256'],
  ['sha384', 'SHA-384'],
  ['sha512', 'SHA-512'],
]);
const ITERATIONS = { least: 1000, usual: 600_000 };

const invalidOption = (message: string): GeopresenceError => new GeopresenceError('invalid-option', message);

function checkKey(certificate: Certificate): void {
  const { type, bits = RSA_BITS.least } = certificate.x509.key;
  if (type !== 'rsa' && type !== 'ec') unsupported(`${describe(certificate)} has a kind of key that`);
  if (bits < RSA_BITS.least || bits > RSA_BITS.most) {
    throw new GeopresenceError(
      'key-size',
      `${describe(certificate)} has an RSA key of ${bits} bits. Use one of ${RSA_BITS.least} to ${RSA_BITS.most}.`,
    );
  }
}

/** Returns the hash that it signs with. */
function checkSigner({ certificate, key }: Identity, wanted: Hash): Hash {
  checkKey(certificate);
  checkUsage(certificate, 'signing');
  const { hash } = signingScheme(key, wanted);
  return hash === 'SHA-1' ? unsupported('An RSA-PSS key that is tied to SHA-1') : hash;
}

const encryptingUsage = ({ x509 }: Certificate): Usage => (x509.key.curve ? 'key agreement' : 'key encipherment');

/** Of one person's certificates, those to encrypt to when they are in date. */
function recipientsAmong(own: readonly Certificate[]): readonly Certificate[] {
  const fit = preferring(own, (certificate) => allows(certificate, encryptingUsage(certificate)));
  // An old certificate with a weak key must not spoil its successor.
  const usable = preferring(fit, ({ x509: { key } }) => (key.bits ?? RSA_BITS.least) >= RSA_BITS.least);
  for (const recipient of usable) {
    checkKey(recipient);
    checkUsage(recipient, encryptingUsage(recipient));
  }
  return usable;
}

function signingOf({ signer, detached = false, digest = 'sha256' }: SealerOptions): Signing | undefined {
  const hash = DIGESTS.get(digest);
  if (!hash) throw invalidOption(`The digest must be one of ${[...DIGESTS.keys()].join(', ')}.`);
  if (!signer) return undefined;
  if (!signer.key) throw invalidOption('The signer must be an identity, as "await readIdentity(...)" gives.');
  // A body names the key that decrypts it, but nothing says who should sign.
  checkOneHolder(everyIdentityOf(signer).map(({ certificate }) => certificate));
  checkSigner(signer, hash);
  return { signer, hash, detached };
}

/** Which certificates are in date is known only when a body is sealed. */
type EncryptionAt = (now: number) => Encryption;

function encryptionOf(options: SealerOptions): EncryptionAt | undefined {
  const {
    encryptTo = [],
    secrets = [],
    iterations = ITERATIONS.usual,
    cipher = 'aes-128-cbc',
    rsaPkcs1 = false,
  } = options;
  if (!CIPHERS.includes(cipher)) throw invalidOption(`The cipher must be one of ${CIPHERS.join(', ')}.`);
  if (!Number.isInteger(iterations) || iterations < ITERATIONS.least || iterations > DEFAULT_LIMITS.iterations) {
    throw invalidOption(`Give from ${ITERATIONS.least} to ${DEFAULT_LIMITS.iterations} iterations.`);
  }
  if (!Array.isArray(secrets) || !Array.isArray(encryptTo) || !encryptTo.every((to: Certificate) => to.x509)) {
    throw invalidOption('encryptTo takes an array of certificates from readCertificates, and secrets one of strings.');
  }
  if (encryptTo.length + secrets.length === 0) return undefined;
  const people = ownersAmong(encryptTo).map(recipientsAmong);
  checkLimit(DEFAULT_LIMITS, 'recipients', people.flat().length + secrets.length);
  // One salt for the sealer's life, so that both ends derive once; each message still has its own key and IVs.
  const derivation = { salt: randomOctets(16), iterations, hash: 'SHA-256' } as const;
  const fixed = { secrets: secrets.map(secretOf), derivation, cipher, rsaPkcs1 };
  return (now) => ({ ...fixed, certificates: people.flatMap((own) => preferringInDate(own, now)) });
}

async function sign(entity: MimeEntity, signing: Signing, now: number): Promise<MimeEntity> {
  const signer = identityToSignWith(everyIdentityOf(signing.signer), now);
  const hash = checkSigner(signer, signing.hash);
  checkDates(signer.certificate, now);
  const content = toBinaryString(writeEntity(signing.detached ? survivingTransport(entity) : entity));
  const signed = await writeSignedData(content, { ...signing, signer }, now);
  return signing.detached ? multipartSigned(content, signed, hash) : pkcs7Mime('signed-data', signed);
}

async function encrypt(entity: MimeEntity, encryption: Encryption, now: number): Promise<MimeEntity> {
  for (const recipient of encryption.certificates) checkDates(recipient, now);
  const { type, der } = await writeEnvelope(toBinaryString(writeEntity(entity)), encryption);
  return pkcs7Mime(type, der);
}

/**
 * Make one and keep it: it holds on to imported and derived keys.
 *
 * @example
 * const sealer = createSealer({ signer: alice, encryptTo: readCertificates(bobPem) });
 * const body = await sealer.seal({ headers: { 'content-type': 'application/pidf+xml' }, body: pidf });
 */
export function createSealer(options: SealerOptions): Sealer {
  warnOfUnknown('createSealer', options, OPTIONS);
  const signing = signingOf(options);
  const encryption = encryptionOf(options);
  if (!signing && !encryption) throw invalidOption('A sealer needs a signer, a certificate in encryptTo, or a secret.');
  return {
    signs: Boolean(signing),
    certificate: signing?.signer.certificate,
    encrypts: Boolean(encryption),
    async seal(entity, now = Date.now()) {
      const signed = signing ? await sign(entity, signing, now) : entity;
      const sealed = encryption ? await encrypt(signed, encryption(now), now) : signed;
      checkLimit(DEFAULT_LIMITS, 'bytes', sealed.body.length);
      return sealed;
    },
  };
}
