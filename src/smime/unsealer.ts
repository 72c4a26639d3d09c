import { GeopresenceError } from '../base/errors.js';
import { warnOfUnknown } from '../base/unknown-options.js';
import { decodedBody, type MimeEntity } from '../mime/entity.js';
import { isSealed } from '../mime/sealed.js';
import { isDamage } from './asn1/read.js';
import { entityOfContent, looksGarbled } from './bare-content.js';
import type { Certificate } from './certificates/certificate.js';
import type { Crl } from './certificates/crl.js';
import { ownersAmong } from './certificates/owner.js';
import { type Decryption, decryptionFailed, openEnvelope } from './cms/enveloped-data.js';
import { secretOf } from './cms/password-recipient.js';
import { type SignedContent, type Verification, verifySignedData } from './cms/signed-data.js';
import { everyIdentityOf, type Identity } from './keys/identity.js';
import { type Layer, readLayer } from './layers.js';
import { checkLimit, DEFAULT_LIMITS, type SmimeLimits } from './limits.js';
import { checkTrust, type TrustPolicy } from './trust/path.js';
import { bindSigner, type DocumentNames, type Signer, signerOf } from './trust/signer.js';

export type { Signer };

export interface UnsealerOptions {
  /** Our own certificates and keys, to decrypt with. */
  readonly identities?: readonly Identity[] | undefined;
  readonly secrets?: readonly string[] | undefined;
  /** Root CAs, or single certificates trusted as they are. With none, signed content comes back `unverified`. */
  readonly trust?: readonly Certificate[] | undefined;
  /** Signers' certificates that are trusted for themselves alone, even if they call themselves a CA's. */
  readonly pinned?: readonly Certificate[] | undefined;
  /** Intermediates and signers' certificates that bodies do not carry. They are not trusted by being here. */
  readonly certificates?: readonly Certificate[] | undefined;
  readonly crls?: readonly Crl[] | undefined;
  /** Refuse a certificate below the root that no current, verified CRL covers. */
  readonly requireCrl?: boolean | undefined;
  /** Servers that may sign for any presentity: `sip:example.com`, or a DNS name. */
  readonly trustedServers?: readonly string[] | undefined;
  /** Refuse whatever no trusted signer signed. */
  readonly requireSignature?: boolean | undefined;
  /** Also read SHA-1 and DSA signatures, RSA keys of 1024 bits, 3DES and DES. */
  readonly legacy?: boolean | undefined;
  /** Read RSA v1.5 key transport. Default: true. Turn it off where strangers can time many answers. */
  readonly rsaPkcs1?: boolean | undefined;
  readonly limits?: Partial<SmimeLimits> | undefined;
  /** @internal Accept binary content with no MIME headers under CBC. For files: to a sender it is a padding oracle. */
  readonly binaryContent?: boolean;
}

// prettier-ignore
const OPTIONS = [
  'identities', 'secrets', 'trust', 'pinned', 'certificates', 'crls', 'requireCrl', 'trustedServers',
  'requireSignature', 'legacy', 'rsaPkcs1', 'limits', 'binaryContent',
] satisfies (keyof UnsealerOptions)[];

export interface Unsealed {
  /** The innermost entity. If it was sealed, its transfer encoding has been undone. */
  readonly entity: MimeEntity;
  readonly encrypted: boolean;
  /** `unverified`: the signature matches the bytes, but there are no trusted roots to say whose it is. */
  readonly signature: 'none' | 'unverified' | 'verified';
  /** Innermost first. Empty unless `signature` is `verified`. */
  readonly signers: readonly Signer[];
  /** The signed layer as received, when it holds no encryption. */
  readonly signedEntity?: MimeEntity;
}

/** Decrypts and verifies. */
export interface Unsealer {
  /** Takes an entity that is not sealed too, and refuses it if a signature is required. */
  unseal(entity: MimeEntity, now?: number): Promise<Unsealed>;
  /** The signer who may speak for this document; undefined unless `verified`. Throws if only others signed. */
  signerFor(unsealed: Unsealed, names: DocumentNames): Signer | undefined;
}

interface Reader extends Decryption, Verification, Required<TrustPolicy> {
  readonly requireSignature: boolean;
  readonly binaryContent: boolean;
}

function readerOf(options: UnsealerOptions): Reader {
  const {
    identities = [],
    secrets = [],
    trust = [],
    pinned = [],
    certificates = [],
    crls = [],
    requireCrl = false,
  } = options;
  const lists = [identities, secrets, trust, pinned, certificates, crls, options.trustedServers ?? []];
  const valid =
    lists.every(Array.isArray) &&
    identities.every((identity) => identity.key) &&
    [...trust, ...pinned, ...certificates, ...crls].every((item) => item.x509);
  if (!valid) {
    throw new GeopresenceError(
      'invalid-option',
      "An unsealer's lists must be arrays, of what readCertificates, readCrls and await readIdentity give.",
    );
  }
  if (trust.length + pinned.length === 0 && (requireCrl || crls.length > 0 || options.trustedServers?.length)) {
    throw new GeopresenceError(
      'invalid-option',
      'crls, requireCrl and trustedServers have no effect without roots in trust.',
    );
  }
  return {
    identities: identities.flatMap(everyIdentityOf),
    secrets: secrets.map(secretOf),
    roots: trust,
    pinned: ownersAmong(pinned).flat(),
    known: certificates,
    crls,
    requireCrl,
    requireSignature: options.requireSignature ?? false,
    legacy: options.legacy ?? false,
    rsaPkcs1: options.rsaPkcs1 ?? true,
    limits: { ...DEFAULT_LIMITS, ...options.limits },
    binaryContent: options.binaryContent ?? false,
  };
}

function verifyLayer({ cms, detached, canonical }: Layer, reader: Reader): Promise<SignedContent> {
  const verified = verifySignedData(cms, detached, reader);
  return canonical === undefined ? verified : verified.catch(() => verifySignedData(cms, canonical, reader));
}

function decoded(entity: MimeEntity): MimeEntity {
  const { 'content-transfer-encoding': encoding, ...headers } = entity.headers;
  return encoding ? { headers, body: decodedBody(entity) } : entity;
}

async function peel(entity: MimeEntity, reader: Reader, now: number, depth: number): Promise<Unsealed> {
  if (!isSealed(entity)) {
    return { entity: depth === 1 ? entity : decoded(entity), encrypted: false, signature: 'none', signers: [] };
  }
  checkLimit(reader.limits, 'layers', depth);
  checkLimit(reader.limits, 'bytes', entity.body.length);
  const layer = readLayer(entity);

  if (layer.cms.type !== 'signed-data') {
    const content = await openEnvelope(layer.cms, reader);
    const unauthenticated = layer.cms.type === 'enveloped-data';
    if (unauthenticated && looksGarbled(content, reader.binaryContent)) throw decryptionFailed();
    try {
      return { ...(await peel(entityOfContent(content), reader, now, depth + 1)), encrypted: true };
    } catch (error) {
      // Damage within would otherwise tell the sender that the CBC padding was right.
      throw unauthenticated && isDamage(error) ? decryptionFailed() : error;
    }
  }

  const { content, signatures, certificates } = await verifyLayer(layer, reader);
  const verifiable = reader.roots.length + reader.pinned.length > 0 || reader.requireSignature;
  const signers: Signer[] = [];
  for (const { own, signingTime } of verifiable ? signatures : []) {
    signers.push(await signerOf(await checkTrust(own, certificates, reader, now), signingTime));
  }
  const inner = await peel(entityOfContent(content), reader, now, depth + 1);
  return {
    ...inner,
    signature: verifiable ? 'verified' : 'unverified',
    signers: [...inner.signers, ...signers],
    ...(!inner.encrypted && { signedEntity: entity }),
  };
}

/**
 * Make one and keep it: it holds on to imported and derived keys.
 *
 * @example
 * const unsealer = createUnsealer({ identities: [bob], trust: readCertificates(caPem), requireSignature: true });
 * const { entity, signers } = await unsealer.unseal(body);
 */
export function createUnsealer(options: UnsealerOptions = {}): Unsealer {
  warnOfUnknown('createUnsealer', options, OPTIONS);
  const reader = readerOf(options);
  return {
    async unseal(entity, now = Date.now()) {
      const unsealed = await peel(entity, reader, now, 1);
      if (reader.requireSignature && unsealed.signature === 'none') {
        throw new GeopresenceError(
          'signature-required',
          'The body is not signed, and must be. Ask its sender to sign.',
        );
      }
      return unsealed;
    },
    signerFor: ({ signature, signers }, names) =>
      signature === 'verified' ? bindSigner(signers, names, options.trustedServers ?? []) : undefined,
  };
}
