// SignedData (RFC 5652 §5).
import { GeopresenceError } from '../../base/errors.js';
import { type Hash, HASH_OIDS, hashOf, PKCS9, unsupported } from '../asn1/algorithms.js';
import {
  algorithmOf,
  type Asn1,
  constructed,
  explicit,
  isDamage,
  itemsOf,
  type Octets,
  octetsOf,
  oidOf,
  parseAsn1,
  SEQUENCE,
  SET,
  timeOf,
} from '../asn1/read.js';
import {
  algorithm,
  bitString,
  encode,
  integer,
  octetString,
  oid,
  retag,
  sequence,
  setOf,
  time,
} from '../asn1/write.js';
import { backend } from '../backends/choose.js';
import { signatureAlgorithm, signingScheme, verifySignature } from '../backends/signature.js';
import {
  carriedBy,
  type Certificate,
  certificateOf,
  isIdentifiedBy,
  issuerAndSerial,
} from '../certificates/certificate.js';
import type { Identity } from '../keys/identity.js';
import { type PublicKey, publicKeyOf } from '../keys/key-info.js';
import { checkLimit, type SmimeLimits } from '../limits.js';
import { type ContentInfo, DATA, writeContentInfo } from './content-info.js';

const CONTENT_TYPE = `${PKCS9}.3`;
const MESSAGE_DIGEST = `${PKCS9}.4`;
const SIGNING_TIME = `${PKCS9}.5`;

export interface Signing {
  readonly signer: Identity;
  readonly hash: Hash;
  readonly detached: boolean;
}

export interface Verification {
  readonly roots: readonly Certificate[];
  readonly pinned: readonly Certificate[];
  /** Certificates that a body may rely on without carrying them. */
  readonly known: readonly Certificate[];
  readonly legacy: boolean;
  readonly limits: SmimeLimits;
}

/** Every signature matches `content`. Whether its certificate is trusted is another question. */
export interface SignedContent {
  readonly content: Octets;
  /** `own` are the certificates that the signature names and matches: several, if its key was certified again. */
  readonly signatures: readonly { readonly own: readonly Certificate[]; readonly signingTime: number | undefined }[];
  readonly certificates: readonly Certificate[];
}

export async function writeSignedData(
  content: Octets,
  { signer, hash: wanted, detached }: Signing,
  now: number,
): Promise<Octets> {
  const scheme = signingScheme(signer.key, wanted);
  const { hash } = scheme;
  const attribute = (type: string, value: Octets): Octets => sequence(oid(type), encode(SET, value));
  const attributes = setOf([
    attribute(CONTENT_TYPE, oid(DATA)),
    attribute(SIGNING_TIME, time(now)),
    attribute(MESSAGE_DIGEST, octetString(await backend().digest(hash, content))),
  ]);
  const digestAlgorithm = algorithm(HASH_OIDS[hash]);
  const signerInfo = sequence(
    integer(1),
    issuerAndSerial(signer.certificate),
    digestAlgorithm,
    retag(attributes, constructed(0)),
    signatureAlgorithm(signer.key, scheme),
    octetString(await backend().sign(signer.key, scheme, attributes)),
  );
  const certificates = [signer.certificate, ...signer.chain].map(({ x509 }) => x509.raw);
  return writeContentInfo(
    'signed-data',
    integer(1),
    encode(SET, digestAlgorithm),
    sequence(oid(DATA), detached ? '' : encode(constructed(0), octetString(content))),
    setOf(certificates, constructed(0)),
    encode(SET, signerInfo),
  );
}

const signatureInvalid = (): GeopresenceError =>
  new GeopresenceError('signature-invalid', 'A signature does not match: the body was altered after it was signed.');

/** RFC 5652 §11: each of these attributes stands once, with one value. */
function attributeValue(attributes: Asn1, type: string): Asn1 | undefined {
  const values = attributes.children
    .filter((attribute) => oidOf(itemsOf(attribute)[0]) === type)
    .flatMap((attribute) => itemsOf(attribute.children[1], SET));
  if (values.length > 1) throw signatureInvalid();
  return values[0];
}

/** A DSA key may inherit its parameters (RFC 3279 §2.3.2): from a root only, as chosen ones would let anyone sign. */
function keyOf({ x509: { key, issuer } }: Certificate, roots: readonly Certificate[]): PublicKey {
  const identifierOf = ({ spki }: PublicKey): Asn1 => itemsOf(parseAsn1(spki))[0]!;
  if (key.type !== 'dsa' || algorithmOf(identifierOf(key)).parameters?.tag === SEQUENCE) return key;
  const root = roots.find(({ x509 }) => x509.key.type === 'dsa' && x509.subject.folded === issuer.folded);
  if (!root) unsupported('A DSA key with the parameters of a CA that is not a trusted root');
  return publicKeyOf(sequence(identifierOf(root.x509.key).raw, bitString(key.value)));
}

async function verifySigner(
  signerInfo: Asn1,
  content: Octets,
  certificates: readonly Certificate[],
  { roots, pinned, legacy }: Verification,
): Promise<SignedContent['signatures'][number]> {
  const [, identifier, digestAlgorithm, ...rest] = itemsOf(signerInfo);
  const attributes = rest[0]?.tag === constructed(0) ? rest.shift() : undefined;
  const named = [...certificates, ...roots, ...pinned].filter((candidate) => isIdentifiedBy(candidate, identifier));
  const [certificate] = named;
  if (!certificate) {
    throw new GeopresenceError(
      'signer-unknown',
      'The body does not carry a readable certificate of its signer. Give it with --extra-certs (the option certificates).',
    );
  }
  const hash = hashOf(digestAlgorithm);
  const data = attributes ? retag(attributes.raw, SET) : content;
  const signature = { algorithm: algorithmOf(rest[0]), value: octetsOf(rest[1]), data, hash };
  if (!(await verifySignature(signature, keyOf(certificate, roots), legacy))) throw signatureInvalid();
  const { type, spki, pss } = certificate.x509.key;
  // The same DSA value under another issuer's parameters is another key.
  const own =
    type === 'dsa' ? [certificate] : named.filter(({ x509: { key } }) => key.spki === spki && key.pss === pss);

  if (!attributes) {
    // Anyone can pass off the signed attributes of another message as content signed without attributes.
    if (content.charCodeAt(0) === SET && content.includes(oid(MESSAGE_DIGEST))) throw signatureInvalid();
    return { own, signingTime: undefined };
  }
  if (
    attributeValue(attributes, CONTENT_TYPE)?.raw !== oid(DATA) ||
    attributeValue(attributes, MESSAGE_DIGEST)?.raw !== octetString(await backend().digest(hash, content))
  ) {
    throw signatureInvalid();
  }
  const signingTime = attributeValue(attributes, SIGNING_TIME);
  return { own, signingTime: signingTime && timeOf(signingTime) };
}

/** No signature covers the certificates, and senders add some that nothing depends on. */
function ifReadable(der: Octets): Certificate[] {
  try {
    return [certificateOf(der)];
  } catch (error) {
    if (isDamage(error)) return [];
    throw error;
  }
}

/** `detached` is the first part of a multipart/signed; it is what counts even if the SignedData holds content too. */
export async function verifySignedData(
  { fields }: ContentInfo,
  detached: Octets | undefined,
  verification: Verification,
): Promise<SignedContent> {
  const encapsulated = itemsOf(fields[2]);
  const signerInfos = itemsOf(fields.at(-1), SET);
  const carried = carriedBy(fields);
  checkLimit(verification.limits, 'signers', signerInfos.length);
  checkLimit(verification.limits, 'certificates', carried.length);
  if (signerInfos.length === 0) {
    throw new GeopresenceError(
      'no-signer',
      'The body is marked as signed, and nobody signed it. Ask for a signed copy.',
    );
  }
  const type = oidOf(encapsulated[0]);
  if (type !== DATA) unsupported(`Signed content of the type ${type}`, 'Sign a MIME entity, as id-data');
  const attached = explicit(encapsulated, 0);
  const content = detached ?? (attached && octetsOf(attached));
  if (content === undefined) {
    throw new GeopresenceError(
      'content-missing',
      'This is a signature without what it signs. Give the whole multipart/signed body, or use unseal --content.',
    );
  }
  const certificates = [...carried.flatMap(ifReadable), ...verification.known];
  const signatures = [];
  for (const info of signerInfos) signatures.push(await verifySigner(info, content, certificates, verification));
  return { content, signatures, certificates };
}
