import type { MimeEntity } from '../mime/entity.js';

/** Someone whose signature verified and whose certificate chains to a trusted root. Plain data. */
export interface Signer {
  /** The name to show: the first URI of the certificate (after `signerFor`, the one that matched), else its subject. */
  readonly name: string;
  /** The URIs in the certificate's subjectAltName. */
  readonly uris: readonly string[];
  readonly subject: string;
  readonly issuer: string;
  /** SHA-256 of the certificate, in hex. */
  readonly fingerprint: string;
  /** When the signer says it signed: ISO 8601 in UTC, to the second. */
  readonly signingTime?: string;
}

export interface Unsealed {
  /** The innermost entity. */
  readonly entity: MimeEntity;
  readonly encrypted: boolean;
  /** `unverified`: the signature matches the bytes, but there are no trusted roots to say whose it is. */
  readonly signature: 'none' | 'unverified' | 'verified';
  /** Empty unless `signature` is `verified`. */
  readonly signers: readonly Signer[];
  /** The signed layer as received, when it holds no encryption. */
  readonly signedEntity?: MimeEntity;
}

/** Decrypts and verifies. */
export interface Unsealer {
  /** Takes an entity that is not sealed too, and refuses it if a signature is required. */
  unseal(entity: MimeEntity, now?: number): Promise<Unsealed>;
  /** The signer who may speak for this document; undefined unless `verified`. Throws if only others signed. */
  signerFor(
    unsealed: Unsealed,
    names: { readonly presentity?: string | undefined; readonly entity?: string | undefined },
  ): Signer | undefined;
}
