// Whether a certificate is revoked (RFC 5280 §6.3), by the lists that were given. Nothing is fetched.
import { GeopresenceError } from '../../base/errors.js';
import { constructed, withTag } from '../asn1/read.js';
import { perObject } from '../cache.js';
import type { Certificate } from '../certificates/certificate.js';
import { ALL_REASONS, type Crl, type DistributionPoint, readPoint } from '../certificates/crl.js';
import { describe } from '../certificates/fitness.js';
import { DIRECTORY_NAME, readGeneralName } from '../certificates/general-name.js';

export interface Revocations {
  readonly crls: readonly Crl[];
  readonly requireCrl: boolean;
  readonly now: number;
  /** Of the key that signed the certificate. */
  readonly issuerKeyId: string | undefined;
  /** Whether a valid key of the certificate's issuer signed this list. */
  isAuthentic(crl: Crl): Promise<boolean>;
}

interface Finding {
  readonly crl: Crl;
  readonly authentic: boolean;
  /** The reasons for which the list would name the certificate; none if that is outside its scope. */
  readonly reasons: number;
  /** The reason code, if it does name it. */
  readonly entry: number | undefined;
}

const CERTIFICATE_HOLD = 6;
const REMOVE_FROM_CRL = 8;
const HOLD_FLAG = 0x8000 >> CERTIFICATE_HOLD;

/** A certificate's own points, but for those that another CA serves, and the one that its issuer's name implies. */
const pointsOf = perObject(({ x509: { extensions, issuer } }: Certificate): DistributionPoint[] => [
  ...extensions
    .items('crlDistributionPoints')
    .filter(({ children }) => !withTag(children, constructed(2)))
    .map(({ children }) => readPoint(children, 1, issuer)),
  {
    names: [{ form: DIRECTORY_NAME, value: issuer.folded }, ...extensions.items('issuerAltName').map(readGeneralName)],
    reasons: ALL_REASONS,
  },
]);

/** §6.3.3 (b) and (d). */
function reasonsCovered({ x509: { scope } }: Crl, certificate: Certificate): number {
  if (!(certificate.authority ? scope.authorities : scope.people)) return 0;
  const { names: served, reasons } = scope;
  if (!served) return reasons;
  return pointsOf(certificate)
    .filter(({ names }) => names?.some((a) => served.some((b) => a.form === b.form && a.value === b.value)))
    .reduce((sum, point) => sum | (point.reasons & reasons), 0);
}

const isNewer = ({ x509: a }: Crl, { x509: b }: Crl): boolean =>
  a.thisUpdate === b.thisUpdate ? a.number > b.number : a.thisUpdate > b.thisUpdate;

/** Only a hold can be lifted: by a later list that leaves it out, or a later delta that says so. */
const lifts = ({ crl, reasons, entry }: Finding, held: Finding): boolean =>
  held.entry === CERTIFICATE_HOLD &&
  (reasons & HOLD_FLAG) !== 0 &&
  isNewer(crl, held.crl) &&
  (entry === REMOVE_FROM_CRL || (entry === undefined && !crl.x509.isDelta));

const crlInvalid = ({ issuer }: Certificate): GeopresenceError =>
  new GeopresenceError(
    'crl-invalid',
    `The CRL of ${issuer} is not signed by a valid key of that CA. Get a new copy, or give the certificate of the CA's new key with --extra-certs (the option certificates).`,
  );

/** An entry counts whatever the scope and age of its list, and refuses even if the list cannot be checked. */
function checkEntries(certificate: Certificate, findings: readonly Finding[], reliable: readonly Finding[]): void {
  const standing = findings.filter(
    (it) => it.entry !== undefined && it.entry !== REMOVE_FROM_CRL && !reliable.some((later) => lifts(later, it)),
  );
  if (standing.length === 0) return;
  if (!standing.some(({ authentic }) => authentic)) throw crlInvalid(certificate);
  const state = standing.every(({ entry }) => entry === CERTIFICATE_HOLD)
    ? 'revoked for now (on hold). Its owner should ask the CA'
    : 'revoked. Its owner needs a new one';
  throw new GeopresenceError('certificate-revoked', `${describe(certificate)} is ${state}.`);
}

/** A list that was given for the certificate but cannot be relied on refuses it, since it may hide a revocation. */
export async function checkRevocation(certificate: Certificate, revocations: Revocations): Promise<void> {
  const { crls, requireCrl, now, issuerKeyId } = revocations;
  const findings: Finding[] = [];
  for (const crl of crls) {
    if (crl.x509.issuer.folded !== certificate.x509.issuer.folded) continue;
    const [reasons, entry] = [reasonsCovered(crl, certificate), crl.x509.entries.get(certificate.x509.serial)];
    findings.push({ crl, reasons, entry, authentic: await revocations.isAuthentic(crl) });
  }
  const reliable = findings.filter(
    ({ crl, authentic }) => authentic && crl.x509.thisUpdate <= now && now <= crl.nextUpdate,
  );
  checkEntries(certificate, findings, reliable);

  const inScope = findings.filter(({ reasons }) => reasons !== 0);
  const unchecked = inScope.filter(({ authentic }) => !authentic);
  // A list that names another key may be that of another CA of the same name.
  const namesOtherKey = ({ crl }: Finding): boolean =>
    Boolean(issuerKeyId && crl.x509.issuerKeyId && crl.x509.issuerKeyId !== issuerKeyId);
  if (!unchecked.every(namesOtherKey)) throw crlInvalid(certificate);

  const covered = reliable.reduce((sum, { crl, reasons }) => (crl.x509.isDelta ? sum : sum | reasons), 0);
  if (covered === ALL_REASONS) return;
  if (requireCrl && unchecked.length > 0) throw crlInvalid(certificate);
  const isStale = ({ crl, authentic }: Finding): boolean => authentic && crl.nextUpdate < now;
  if (inScope.some(isStale) || (findings.length > 0 && findings.every(isStale))) {
    throw new GeopresenceError('crl-expired', `The CRL of ${certificate.issuer} is out of date. Get the current one.`);
  }
  if (requireCrl || inScope.some(({ crl }) => crl.x509.isDelta)) {
    throw new GeopresenceError(
      'crl-missing',
      `${describe(certificate)} is not covered by a current, complete CRL of ${certificate.issuer}. Give one with --crl (the option crls).`,
    );
  }
}
