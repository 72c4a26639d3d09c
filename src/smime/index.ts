// Signs, encrypts, verifies and decrypts MIME entities (RFC 8551). Start at sealer.ts and unsealer.ts; they build on cms/
// for the formats, and on trust/ for whom to trust.
export { decodedBody, type MimeEntity, parseEntity, writeEntity } from '../mime/entity.js';
export { type Certificate, readCertificates } from './certificates/certificate.js';
export type { CipherName } from './cms/content-cipher.js';
export { type Crl, readCrls } from './certificates/crl.js';
export { type Identity, type IdentityOptions, readIdentity } from './keys/identity.js';
export { createAuthority, type Credentials, issueCertificate, type IssueOptions } from './certificates/issue.js';
export type { SmimeLimits } from './limits.js';
export type { KeyFile } from './asn1/pem.js';
export { readPkcs12 } from './keys/pkcs12.js';
export { createSealer, type Sealer, type SealerOptions } from './sealer.js';
export type { DocumentNames, Signer } from './trust/signer.js';
export { createUnsealer, type Unsealed, type Unsealer, type UnsealerOptions } from './unsealer.js';
