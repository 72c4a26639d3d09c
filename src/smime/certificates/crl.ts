import { GeopresenceError } from '../../base/errors.js';
import { derValues, type KeyFile } from '../asn1/pem.js';
import {
  explicit,
  INTEGER,
  isTime,
  itemsOf,
  type Octets,
  parseAsn1,
  primitive,
  readingAs,
  required,
  SEQUENCE,
  timeOf,
  withTag,
} from '../asn1/read.js';
import { readSigned, type Signature, verifyOnce } from '../backends/signature.js';
import type { Certificate } from './certificate.js';
import { EXTENSION_OIDS, KEY_USAGE, readExtensions } from './extensions.js';
import { describe } from './fitness.js';
import { type Name, readName } from './name.js';

/** A certificate revocation list, from `readCrls`. */
export interface Crl {
  readonly issuer: string;
  /** When it goes out of date, in milliseconds since 1970; Infinity if it does not say. */
  readonly nextUpdate: number;
  /** @internal */
  readonly x509: {
    readonly issuer: Name;
    readonly issuerKeyId: Octets | undefined;
    readonly serials: ReadonlySet<Octets>;
    readonly signature: Signature;
  };
}

function parseCrl(der: Octets): Crl {
  // A list is the operator's own file, and may be long.
  const { signature, fields } = readSigned(parseAsn1(der, Infinity));
  const [, issuerName, , ...optional] = fields.slice(fields[0]?.tag === INTEGER ? 1 : 0);
  const issuer = readName(issuerName);
  const entries = (withTag(optional, SEQUENCE)?.children ?? []).map((entry) => itemsOf(entry));
  const extensions = readExtensions(explicit(optional, 0));
  // A distribution point only narrows what a list covers; what it does list is still revoked.
  const unknown = [...extensions.critical, ...entries.flatMap((entry) => readExtensions(entry[2]).critical)].find(
    (oid) => oid !== EXTENSION_OIDS.issuingDistributionPoint,
  );
  if (unknown) {
    throw new GeopresenceError(
      'unknown-critical-extension',
      `The CRL has the critical extension ${unknown}. Give a complete CRL, not a delta or an indirect one.`,
    );
  }
  const issuerKeyId = withTag(extensions.get('authorityKeyIdentifier')?.children ?? [], primitive(0))?.content;
  const serials = new Set(entries.map(([serial]) => required(serial, INTEGER).content));
  const nextUpdate = isTime(optional[0]) ? timeOf(optional[0]) : Infinity;
  return { issuer: issuer.text, nextUpdate, x509: { issuer, issuerKeyId, serials, signature } };
}

/**
 * Every revocation list in a PEM or DER file.
 *
 * @example
 * createUnsealer({ trust, crls: readCrls(await readFile('ca.crl')) });
 */
export function readCrls(file: KeyFile): Crl[] {
  const refusal = (): GeopresenceError =>
    new GeopresenceError('crl-unreadable', 'No intact revocation list was found. Give an X.509 CRL in PEM or DER.');
  const crls = readingAs(refusal, () => derValues(file, /^X509 CRL$/).map(parseCrl));
  if (crls.length === 0) throw refusal();
  return crls;
}

/** A list that was given but cannot be relied on refuses the certificate, since it may hide a revocation. */
export async function checkRevocation(
  certificate: Certificate,
  issuer: Certificate | undefined,
  { crls, legacy }: { readonly crls: readonly Crl[]; readonly legacy: boolean },
  now: number,
): Promise<void> {
  const issuerKeyId = issuer?.x509.keyId;
  const lists = crls.filter(
    ({ x509 }) =>
      x509.issuer.folded === certificate.x509.issuer.folded &&
      (!issuerKeyId || !x509.issuerKeyId || x509.issuerKeyId === issuerKeyId),
  );
  for (const { x509 } of lists) {
    const signer = issuer?.x509;
    if (signer && !(signer.keyUsage & KEY_USAGE.cRLSign && (await verifyOnce(x509.signature, signer.key, legacy)))) {
      throw new GeopresenceError(
        'crl-invalid',
        `The CRL of ${x509.issuer.text} is not validly signed. Get a new copy.`,
      );
    }
    if (x509.serials.has(certificate.x509.serial)) {
      throw new GeopresenceError(
        'certificate-revoked',
        `${describe(certificate)} is revoked. Its owner needs a new one.`,
      );
    }
  }
  if (lists.length > 0 && lists.every((list) => list.nextUpdate < now)) {
    throw new GeopresenceError('crl-expired', `The CRL of ${certificate.issuer} is out of date. Get the current one.`);
  }
}
