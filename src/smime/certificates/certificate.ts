// certificates/ reads and writes X.509 (RFC 5280), starting here. owner.ts says which certificate in a file is the
// person's, and fitness.ts what it may be used for. Whether to believe it is a matter for trust/.
import { fromBinaryString, toBinaryString } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { derValues, type KeyFile } from '../asn1/pem.js';
import {
  type Asn1,
  bitsOf,
  BOOLEAN,
  constructed,
  explicit,
  INTEGER,
  itemsOf,
  numberOf,
  type Octets,
  octetsOf,
  oidOf,
  parseAsn1,
  readingAs,
  required,
  SEQUENCE,
  timeOf,
  withTag,
} from '../asn1/read.js';
import { encode, sequence } from '../asn1/write.js';
import { readSigned, type Signature } from '../backends/signature.js';
import { BoundedMap } from '../cache.js';
import { isContentInfo, readContentInfo } from '../cms/content-info.js';
import { type PublicKey, publicKeyOf } from '../keys/key-info.js';
import {
  CERTIFICATE_EXTENSIONS,
  EMAIL_PROTECTION,
  type Extensions,
  isTrue,
  KEY_USAGE,
  readExtensions,
} from './extensions.js';
import { DNS_NAME, type GeneralName, isPrintable, readGeneralName, URI } from './general-name.js';
import { type Name, readName } from './name.js';

/** An X.509 certificate, from `readCertificates`. */
export interface Certificate {
  readonly subject: string;
  readonly issuer: string;
  /** The URIs in subjectAltName. */
  readonly uris: readonly string[];
  /** The DNS names in subjectAltName. */
  readonly hosts: readonly string[];
  /** Milliseconds since 1970. */
  readonly notBefore: number;
  readonly notAfter: number;
  /** Whether it may issue certificates. */
  readonly authority: boolean;
  /** @internal */
  readonly x509: X509;
}

export interface X509 {
  readonly raw: Octets;
  readonly isVersion1: boolean;
  readonly serial: Octets;
  readonly subject: Name;
  readonly issuer: Name;
  /** Its issuer has its own name: a root, or a CA that changes its key. */
  readonly isSelfIssued: boolean;
  readonly altNames: readonly GeneralName[];
  readonly extensions: Extensions;
  readonly key: PublicKey;
  readonly keyId: Octets | undefined;
  readonly signature: Signature;
  readonly pathLength: number;
  readonly keyUsage: number;
  /** Whether extendedKeyUsage allows S/MIME. */
  readonly forSmime: boolean;
  /** An extension that restricts the certificate in a way that is not checked here. */
  readonly unknownRestriction: string | undefined;
}

// emailProtection, id-kp-sipDomain (RFC 5924) and anyExtendedKeyUsage.
const SMIME_PURPOSES = [EMAIL_PROTECTION, '1.3.6.1.5.5.7.3.20', '2.5.29.37.0'];
const KNOWN_EXTENSIONS: readonly string[] = Object.values(CERTIFICATE_EXTENSIONS);

function parseCertificate(raw: Octets): Certificate {
  const { signature, fields } = readSigned(parseAsn1(raw));
  const versioned = fields[0]?.tag === constructed(0);
  const [serial, , issuerName, validity, subjectName, spki, ...optional] = fields.slice(versioned ? 1 : 0);
  const [issuer, subject] = [readName(issuerName), readName(subjectName)];
  const [notBefore, notAfter] = itemsOf(validity);
  const extensions = readExtensions(explicit(optional, 3));
  const constraints = extensions.items('basicConstraints');
  const pathLength = withTag(constraints, INTEGER);
  const keyUsage = extensions.get('keyUsage');
  const keyId = extensions.get('subjectKeyIdentifier');
  const key = publicKeyOf(required(spki, SEQUENCE).raw);
  const altNames = extensions.items('subjectAltName').map(readGeneralName);
  const printable = (wanted: number): string[] =>
    altNames.flatMap(({ form, value }) => (form === wanted && isPrintable(value) ? value : []));
  return {
    subject: subject.text,
    issuer: issuer.text,
    uris: printable(URI),
    hosts: printable(DNS_NAME),
    notBefore: timeOf(notBefore),
    notAfter: timeOf(notAfter),
    authority: isTrue(withTag(constraints, BOOLEAN)),
    x509: {
      raw,
      isVersion1: !versioned,
      serial: required(serial, INTEGER).content,
      subject,
      issuer,
      isSelfIssued: subject.folded === issuer.folded,
      altNames,
      extensions,
      key,
      keyId: keyId && octetsOf(keyId),
      signature,
      pathLength: pathLength ? numberOf(pathLength) : Infinity,
      // An RSA-PSS key only signs (RFC 4055 §1.2).
      keyUsage:
        (keyUsage ? bitsOf(keyUsage).charCodeAt(0) : 0xff) & ~(key.pss === undefined ? 0 : KEY_USAGE.keyEncipherment),
      forSmime: extensions.get('extendedKeyUsage')?.children.some((id) => SMIME_PURPOSES.includes(oidOf(id))) ?? true,
      unknownRestriction: extensions.critical.find((oid) => !KNOWN_EXTENSIONS.includes(oid)),
    },
  };
}

const CACHED_BYTES = 4096;
// The one part that is kept as a tree, at a hundred times its size.
const CACHED_PARAMETER_BYTES = 128;
const parsed = new BoundedMap<Certificate>(1024);

/** A sender's certificate comes with each message; as one object it keeps its imported key. */
export function certificateOf(der: Octets): Certificate {
  const known = parsed.get(der);
  if (known) return known;
  // A slice would keep the whole message, and the location in it, alive in the cache.
  const copy = toBinaryString(fromBinaryString(der));
  const certificate = parseCertificate(copy);
  const { parameters } = certificate.x509.signature.algorithm;
  if (copy.length <= CACHED_BYTES && (parameters?.raw.length ?? 0) <= CACHED_PARAMETER_BYTES)
    parsed.set(copy, certificate);
  return certificate;
}

/** @internal The certificates in a SignedData. Other kinds of credential may stand among them. */
export const carriedBy = (fields: readonly Asn1[]): Octets[] =>
  (withTag(fields, constructed(0))?.children ?? []).flatMap(({ tag, raw }) => (tag === SEQUENCE ? raw : []));

const files = new WeakMap<Certificate, object>();

/** @internal The same for certificates that were read together, since a CA's means something else beside a person's. */
export const fileOf = (certificate: Certificate): object | undefined => files.get(certificate);

/**
 * Every certificate in a PEM or DER file, or in a PKCS#7 bundle (`.p7b`).
 *
 * @example
 * const trust = readCertificates(await readFile('certs/ca.pem'));
 */
export function readCertificates(file: KeyFile): Certificate[] {
  const refusal = (): GeopresenceError =>
    new GeopresenceError('certificate-unreadable', 'No intact certificate was found. Give X.509 in PEM or DER.');
  const certificates = readingAs(refusal, () =>
    derValues(file, /^((X509 )?CERTIFICATE|PKCS7|CMS)$/)
      .flatMap((der) => (isContentInfo(der) ? carriedBy(readContentInfo(der, Infinity).fields) : der))
      .map((der) => ({ ...certificateOf(der) })),
  );
  if (certificates.length === 0) throw refusal();
  for (const certificate of certificates) files.set(certificate, certificates);
  return certificates;
}

/** @internal */
export const issuerAndSerial = ({ x509 }: Certificate): Octets =>
  sequence(x509.issuer.raw, encode(INTEGER, x509.serial));

/** @internal Whether a SignerIdentifier or any kind of RecipientIdentifier names this certificate. */
export function isIdentifiedBy({ x509 }: Certificate, identifier: Asn1 | undefined): boolean {
  if (identifier && identifier.tag !== SEQUENCE) return (identifier.children[0] ?? identifier).content === x509.keyId;
  const [issuer, serial] = itemsOf(identifier);
  if (required(serial, INTEGER).content !== x509.serial) return false;
  return issuer!.raw === x509.issuer.raw || readName(issuer).folded === x509.issuer.folded;
}
