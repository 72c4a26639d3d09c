// keys/ reads private keys from the files that people have. Start here: an identity is a certificate with its key.
import { GeopresenceError } from '../../base/errors.js';
import { unsupported } from '../asn1/algorithms.js';
import type { KeyFile } from '../asn1/pem.js';
import { backend } from '../backends/choose.js';
import { type Certificate, readCertificates } from '../certificates/certificate.js';
import { describe } from '../certificates/fitness.js';
import type { PrivateKey } from './key-info.js';
import { keyUnreadable, readPrivateKey } from './private-key.js';

/** A certificate with its private key, from `readIdentity` or `readPkcs12`. */
export interface Identity {
  readonly certificate: Certificate;
  /** The intermediate CAs, which are sent along with each signature. */
  readonly chain: readonly Certificate[];
  /** @internal */
  readonly key: PrivateKey;
}

export interface IdentityOptions {
  /** Of an encrypted key. */
  readonly password?: string | undefined;
}

/** Finds the key's own certificate by a trial signature, which also shows that the key works. */
export async function identityOf(certificates: readonly Certificate[], key: PrivateKey): Promise<Identity> {
  if (key.type !== 'rsa' && key.type !== 'ec') unsupported('This kind of private key');
  const trial = 'Is this my certificate?';
  const signature = await backend()
    .sign(key, 'SHA-256', trial)
    .catch((error: unknown) => Promise.reject(error instanceof GeopresenceError ? error : keyUnreadable()));
  for (const certificate of certificates) {
    const matches = backend().verify(certificate.x509.key, { hash: 'SHA-256' }, trial, signature);
    if (!(await matches.catch(() => false))) continue;
    // A reader has its own copy of the root, or no use for one.
    const chain = certificates.filter((other) => other !== certificate && other.subject !== other.issuer);
    return { certificate, chain, key };
  }
  throw new GeopresenceError(
    'key-mismatch',
    `${describe(certificates[0]!)} does not belong to this private key. Give the pair that was made together.`,
  );
}

/**
 * Reads a certificate, with any intermediates beside it, and its key. Each is PEM or DER, and one PEM file may serve as
 * both.
 *
 * @example
 * const alice = await readIdentity(await readFile('certs/alice.pem'), await readFile('certs/alice.key'));
 */
export async function readIdentity(
  certificate: KeyFile,
  key: KeyFile,
  options: IdentityOptions = {},
): Promise<Identity> {
  return identityOf(readCertificates(certificate), await readPrivateKey(key, options.password));
}
