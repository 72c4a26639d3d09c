// Path validation (RFC 5280 §6.1), but for the signatures, which path.ts checks as it builds a path, and revocation.
import { GeopresenceError } from '../../base/errors.js';
import type { Certificate } from '../certificates/certificate.js';
import { checkDates, checkUsage, describe, type Usage } from '../certificates/fitness.js';
import { checkNameConstraints } from './name-constraints.js';
import { checkPolicies } from './policies.js';

/** §6.1.4 (k) to (n), and the CA's name constraints. `below` are the certificates that depend on it. */
function checkAuthority(ca: Certificate, below: readonly Certificate[], isRoot: boolean): void {
  const { pathLength, isSelfIssued, isVersion1 } = ca.x509;
  // A version 1 root has no extension to call itself a CA with.
  if (!ca.authority && !(isRoot && isVersion1 && isSelfIssued)) {
    throw new GeopresenceError('not-a-ca', `${describe(ca)} is not a CA's, so what it issued is void.`);
  }
  checkUsage(ca, 'signing certificates');
  // A CA that certifies its own new key neither lengthens the path nor takes a new name.
  const counted = below.filter((it, index) => !it.x509.isSelfIssued || index === below.length - 1);
  if (counted.length - 1 > pathLength) {
    throw new GeopresenceError(
      'path-length-exceeded',
      `${describe(ca)} allows ${pathLength} CAs below it, and this chain has ${counted.length - 1}.`,
    );
  }
  for (const certificate of counted) checkNameConstraints(ca, certificate);
}

/** `path` runs from a root down to the certificate that is put to `usage`. The root is held to its own terms too. */
export function validatePath(path: readonly Certificate[], usage: Usage, now: number): void {
  for (const [index, certificate] of path.entries()) {
    if (index === path.length - 1) checkUsage(certificate, usage);
    else checkAuthority(certificate, path.slice(index + 1), index === 0);
    checkDates(certificate, now);
  }
  checkPolicies(path);
}
