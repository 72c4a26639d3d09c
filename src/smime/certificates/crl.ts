// Reads certificate revocation lists (RFC 5280 §5). trust/revocation.ts applies them.
import { GeopresenceError } from '../../base/errors.js';
import { derValues, type KeyFile } from '../asn1/pem.js';
import {
  type Asn1,
  constructed,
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
import { readSigned, type Signature } from '../backends/signature.js';
import { EXTENSION_OIDS, type Extensions, isTrue, readExtensions } from './extensions.js';
import { DIRECTORY_NAME, type GeneralName, readGeneralName } from './general-name.js';
import { foldedRdn, type Name, readName } from './name.js';

/** A certificate revocation list, from `readCrls`. */
export interface Crl {
  readonly issuer: string;
  /** When it goes out of date, in milliseconds since 1970; Infinity if it does not say. */
  readonly nextUpdate: number;
  /** @internal */
  readonly x509: {
    readonly issuer: Name;
    readonly issuerKeyId: Octets | undefined;
    readonly thisUpdate: number;
    /** Padded, so that a later number compares as greater. */
    readonly number: Octets;
    /** It holds only the changes since a complete list. */
    readonly isDelta: boolean;
    /** Which of its issuer's certificates it covers. */
    readonly scope: DistributionPoint & { readonly people: boolean; readonly authorities: boolean };
    /** The reason code for each serial number. */
    readonly entries: ReadonlyMap<Octets, number>;
    readonly signature: Signature;
  };
}

/** A part of a CA's revocations, as a certificate (§4.2.1.13) or a list (§5.2.5) names it. */
export interface DistributionPoint {
  readonly names: readonly GeneralName[] | undefined;
  /** ReasonFlags, as 16 bits. */
  readonly reasons: number;
}

export const ALL_REASONS = 0x7f80;
const MAX_NUMBER_BYTES = 21;
const { issuingDistributionPoint, deltaCrlIndicator, reasonCode } = EXTENSION_OIDS;
const UNDERSTOOD: readonly string[] = [issuingDistributionPoint, deltaCrlIndicator, reasonCode];

export function readPoint(fields: readonly Asn1[], reasonsTag: number, issuer: Name): DistributionPoint {
  const name = explicit(fields, 0);
  const flags = withTag(fields, primitive(reasonsTag))?.content;
  return {
    names:
      name?.tag === constructed(1)
        ? [{ form: DIRECTORY_NAME, value: issuer.folded + foldedRdn(name.children) }]
        : name?.children.map(readGeneralName),
    reasons: flags === undefined ? ALL_REASONS : ((flags.charCodeAt(1) << 8) | flags.charCodeAt(2)) & ALL_REASONS,
  };
}

function understoodExtensions(list: Asn1 | undefined): Extensions {
  const extensions = readExtensions(list);
  const unknown = extensions.critical.find((oid) => !UNDERSTOOD.includes(oid));
  const isIndirect = extensions.has('certificateIssuer');
  if (!unknown && !isIndirect) return extensions;
  throw new GeopresenceError(
    'unknown-critical-extension',
    isIndirect
      ? "The CRL is an indirect one, which lists other CAs' certificates. Give each CA's own."
      : `The CRL has the critical extension ${unknown}, which cannot be checked here. Give one without it.`,
  );
}

function readEntry(entry: Asn1): [serial: Octets, reason: number] {
  const [serial, , extensions] = itemsOf(entry);
  const reason = understoodExtensions(extensions).get('reasonCode');
  return [required(serial, INTEGER).content, reason?.content.charCodeAt(0) ?? 0];
}

function parseCrl(der: Octets): Crl {
  // A list is the operator's own file, and may be long.
  const { signature, fields } = readSigned(parseAsn1(der, Infinity));
  const [, issuerName, thisUpdate, ...optional] = fields.slice(fields[0]?.tag === INTEGER ? 1 : 0);
  const issuer = readName(issuerName);
  const extensions = understoodExtensions(explicit(optional, 0));
  const point = extensions.items('issuingDistributionPoint');
  const [onlyPeople, onlyAuthorities, onlyAttributes] = [1, 2, 5].map((tag) => isTrue(withTag(point, primitive(tag))));
  return {
    issuer: issuer.text,
    nextUpdate: isTime(optional[0]) ? timeOf(optional[0]) : Infinity,
    x509: {
      issuer,
      issuerKeyId: withTag(extensions.items('authorityKeyIdentifier'), primitive(0))?.content,
      thisUpdate: timeOf(thisUpdate),
      number: (extensions.get('crlNumber')?.content ?? '').padStart(MAX_NUMBER_BYTES, '\0'),
      isDelta: extensions.has('deltaCrlIndicator'),
      scope: {
        ...readPoint(point, 3, issuer),
        people: !onlyAuthorities && !onlyAttributes,
        authorities: !onlyPeople && !onlyAttributes,
      },
      entries: new Map(withTag(optional, SEQUENCE)?.children.map(readEntry)),
      signature,
    },
  };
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
