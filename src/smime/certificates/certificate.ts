// certificates/ reads X.509 (RFC 5280), starting here. path.ts decides whether one is trusted, crl.ts whether it is
// revoked, and signer.ts whom it may speak for.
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
import { type PublicKey, publicKeyOf } from '../keys/key-info.js';
import { DNS_NAME, EMAIL_PROTECTION, EXTENSION_OIDS, isTrue, readExtensions, URI } from './extensions.js';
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
const KNOWN_EXTENSIONS: readonly string[] = Object.values(EXTENSION_OIDS);

function parseCertificate(raw: Octets): Certificate {
  const { signature, fields } = readSigned(parseAsn1(raw));
  const versioned = fields[0]?.tag === constructed(0);
  const [serial, , issuerName, validity, subjectName, spki, ...optional] = fields.slice(versioned ? 1 : 0);
  const [issuer, subject] = [readName(issuerName), readName(subjectName)];
  const [notBefore, notAfter] = itemsOf(validity);
  const extensions = readExtensions(explicit(optional, 3));
  const constraints = extensions.get('basicConstraints')?.children ?? [];
  const pathLength = withTag(constraints, INTEGER);
  const keyUsage = extensions.get('keyUsage');
  const keyId = extensions.get('subjectKeyIdentifier');
  const altNames = (tag: number): string[] =>
    (extensions.get('subjectAltName')?.children ?? [])
      .filter((name) => name.tag === tag && /^[!-~]+$/.test(name.content))
      .map((name) => name.content);
  return {
    subject: subject.text,
    issuer: issuer.text,
    uris: altNames(URI),
    hosts: altNames(DNS_NAME),
    notBefore: timeOf(notBefore),
    notAfter: timeOf(notAfter),
    authority: isTrue(withTag(constraints, BOOLEAN)),
    x509: {
      raw,
      isVersion1: !versioned,
      serial: required(serial, INTEGER).content,
      subject,
      issuer,
      key: publicKeyOf(required(spki, SEQUENCE).raw),
      keyId: keyId && octetsOf(keyId),
      signature,
      pathLength: pathLength ? numberOf(pathLength) : Infinity,
      keyUsage: keyUsage ? bitsOf(keyUsage).charCodeAt(0) || 0 : 0xff,
      forSmime: extensions.get('extendedKeyUsage')?.children.some((id) => SMIME_PURPOSES.includes(oidOf(id))) ?? true,
      // Ignoring name constraints, even ones not marked critical, would let a confined CA speak for anyone.
      unknownRestriction: extensions.get('nameConstraints')
        ? 'nameConstraints'
        : extensions.critical.find((oid) => !KNOWN_EXTENSIONS.includes(oid)),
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

/**
 * Every certificate in a PEM or DER file.
 *
 * @example
 * const trust = readCertificates(await readFile('certs/ca.pem'));
 */
export function readCertificates(file: KeyFile): Certificate[] {
  const refusal = (): GeopresenceError =>
    new GeopresenceError('certificate-unreadable', 'No intact certificate was found. Give X.509 in PEM or DER.');
  const certificates = readingAs(refusal, () => derValues(file, /^(X509 )?CERTIFICATE$/).map(certificateOf));
  if (certificates.length === 0) throw refusal();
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
