// keys/ reads private keys from the files that people have. Start here: an identity is a certificate with its key.
import { GeopresenceError } from '../../base/errors.js';
import { unsupported } from '../asn1/algorithms.js';
import type { KeyFile } from '../asn1/pem.js';
import { backend } from '../backends/choose.js';
import { verifyOnce } from '../backends/signature.js';
import { type Certificate, readCertificates } from '../certificates/certificate.js';
import { allows, describe, isInDate } from '../certificates/fitness.js';
import { preferring, withoutIssuers } from '../certificates/owner.js';
import type { PrivateKey } from './key-info.js';
import { keyUnreadable, readPrivateKeys } from './private-key.js';

/** A certificate with its private key, from `readIdentity` or `readPkcs12`. */
export interface Identity {
  readonly certificate: Certificate;
  /** The intermediate CAs, which are sent along with each signature. */
  readonly chain: readonly Certificate[];
  /** @internal */
  readonly key: PrivateKey;
  /** @internal The file's other certificates with a key: expired, for another use, or other people's. All decrypt. */
  readonly others?: readonly Identity[];
}

export interface IdentityOptions {
  /** Of an encrypted key. */
  readonly password?: string | undefined;
}

/** @internal */
export const everyIdentityOf = (identity: Identity): Identity[] => [identity, ...(identity.others ?? [])];

/** @internal Which of one person's identities signs at this time. */
export function identityToSignWith(identities: readonly Identity[], now: number): Identity {
  const fit = preferring(identities, ({ certificate }) => allows(certificate, 'signing'));
  return preferring(fit, ({ certificate }) => isInDate(certificate, now))[0]!;
}

/** Finds a key's own certificates by a trial signature, which also shows that the key works. */
async function certificatesOfKey(key: PrivateKey, certificates: readonly Certificate[]): Promise<Certificate[]> {
  if (key.type !== 'rsa' && key.type !== 'ec') unsupported('This kind of private key');
  const [trial, scheme] = ['Is this my certificate?', { hash: 'SHA-256' }] as const;
  const signature = await backend()
    .sign(key, scheme, trial)
    .catch((error: unknown) => Promise.reject(error instanceof GeopresenceError ? error : keyUnreadable()));
  const matches = await Promise.all(
    certificates.map(({ x509 }) =>
      backend()
        .verify(x509.key, scheme, trial, signature)
        .catch(() => false),
    ),
  );
  return certificates.filter((_, index) => matches[index]);
}

/** The CAs above a certificate, without the root: a reader has its own copy of that, or no use for one. */
async function chainOf(certificate: Certificate, file: readonly Certificate[]): Promise<Certificate[]> {
  const chain = new Map([[certificate.x509.raw, certificate]]);
  for (const link of chain.values()) {
    for (const ca of file) {
      const { raw, subject, isSelfIssued, signature, key } = ca.x509;
      if (!ca.authority || subject.folded !== link.x509.issuer.folded) continue;
      // A CA's certificate for its own new key is self-issued too, but signed by the old key.
      if (!isSelfIssued || !(await verifyOnce(signature, key, true).catch(() => true))) chain.set(raw, ca);
    }
  }
  return [...chain.values()].slice(1);
}

/** The people in `file` who have one of these keys. A key that cannot be used does not spoil another that can. */
export async function identityOf(
  file: readonly Certificate[],
  keys: readonly PrivateKey[],
  issuers: readonly Certificate[] = [],
): Promise<Identity> {
  const paired: Identity[] = [];
  let fault: unknown;
  for (const key of keys) {
    try {
      for (const certificate of await certificatesOfKey(key, file)) {
        const { pss } = certificate.x509.key;
        paired.push({
          certificate,
          chain: await chainOf(certificate, [...file, ...issuers]),
          key: pss === key.pss ? key : { ...key, pss },
        });
      }
    } catch (error) {
      fault ??= error;
    }
  }
  const people = withoutIssuers(file);
  if (paired.length === 0) {
    const cause = `${describe(people[0]!)} does not belong to this private key.`;
    throw fault ?? new GeopresenceError('key-mismatch', `${cause} Give the pair that was made together.`);
  }
  const own = preferring(paired, ({ certificate }) => people.includes(certificate));
  const chosen = identityToSignWith(own, Date.now());
  return { ...chosen, others: own.filter((identity) => identity !== chosen) };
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
  return identityOf(readCertificates(certificate), await readPrivateKeys(key, options.password));
}
