// Certification paths (RFC 5280 §6).
import { GeopresenceError } from '../../base/errors.js';
import { verifyOnce } from '../backends/signature.js';
import type { Certificate } from './certificate.js';
import { checkRevocation, type Crl } from './crl.js';
import { checkDates, checkUsage, describe } from './fitness.js';

export interface TrustPolicy {
  readonly roots: readonly Certificate[];
  readonly crls: readonly Crl[];
  readonly legacy: boolean;
}

const MAX_PATH = 8;
// Certificates that share a name could otherwise make the search exponential.
const MAX_LINKS_TRIED = 64;

const same = (a: Certificate, b: Certificate): boolean => a === b || a.x509.raw === b.x509.raw;

/** `path` runs from the signer to a root, and each link's signature has been verified. */
async function checkPath(path: readonly Certificate[], policy: TrustPolicy, now: number): Promise<void> {
  let intermediates = 0;
  for (const [index, certificate] of path.entries()) {
    if (index > 0) {
      const { pathLength, subject, issuer, isVersion1 } = certificate.x509;
      const selfIssued = subject.folded === issuer.folded;
      // A version 1 root has no extension to call itself a CA with.
      if (!certificate.authority && !(isVersion1 && selfIssued && index === path.length - 1)) {
        throw new GeopresenceError('not-a-ca', `${describe(certificate)} is not a CA's, so what it issued is void.`);
      }
      if (intermediates > pathLength) {
        throw new GeopresenceError(
          'path-length-exceeded',
          `${describe(certificate)} allows ${pathLength} CAs below it, and this chain has ${intermediates}.`,
        );
      }
      if (!selfIssued) intermediates++;
    }
    checkUsage(certificate, index === 0 ? 'signing' : 'signing certificates');
    checkDates(certificate, now);
    await checkRevocation(certificate, path[index + 1], policy, now);
  }
}

/** Resolves if any path through `others` to a root is valid; else rejects with the first fault found. */
export async function checkTrust(
  signer: Certificate,
  others: readonly Certificate[],
  policy: TrustPolicy,
  now: number,
): Promise<void> {
  const candidates = new Set([...policy.roots, ...others]);
  let linksLeft = MAX_LINKS_TRIED;
  let fault: unknown;
  const fail = (error: unknown): false => {
    fault ??= error;
    return false;
  };

  async function complete(path: readonly Certificate[]): Promise<boolean> {
    const top = path.at(-1)!;
    if (policy.roots.some((root) => same(root, top))) return checkPath(path, policy, now).then(() => true, fail);
    if (path.length === MAX_PATH) return false;
    for (const issuer of candidates) {
      if (issuer.x509.subject.folded !== top.x509.issuer.folded || path.some((link) => same(link, issuer))) continue;
      if (linksLeft-- <= 0) break;
      const issued = await verifyOnce(top.x509.signature, issuer.x509.key, policy.legacy).catch(fail);
      if (issued && (await complete([...path, issuer]))) return true;
    }
    return false;
  }

  if (await complete([signer])) return;
  throw (
    fault ??
    new GeopresenceError(
      'untrusted-signer',
      `${describe(signer)}, issued by ${signer.issuer}, does not chain to a trusted root. If you trust that CA, give it with --trust (the option trust).`,
    )
  );
}
