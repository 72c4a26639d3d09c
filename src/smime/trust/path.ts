// trust/ decides whose signature counts. Start here, at the search for a path from a root to the signer. validation.ts
// and revocation.ts judge each path that is found, and signer.ts says whom its signer may speak for.
import { GeopresenceError } from '../../base/errors.js';
import { verifyOnce } from '../backends/signature.js';
import { perObject } from '../cache.js';
import type { Certificate } from '../certificates/certificate.js';
import type { Crl } from '../certificates/crl.js';
import { allows, describe, type Usage } from '../certificates/fitness.js';
import { checkRevocation } from './revocation.js';
import { validatePath } from './validation.js';

export interface TrustPolicy {
  readonly roots: readonly Certificate[];
  /** Trusted to sign, and not to issue. */
  readonly pinned?: readonly Certificate[];
  readonly crls: readonly Crl[];
  readonly requireCrl?: boolean;
  readonly legacy: boolean;
}

interface Search {
  readonly policy: TrustPolicy;
  readonly now: number;
  /** Roots first, so that the shortest path is tried first. */
  readonly candidates: readonly Certificate[];
  /** Shared with the searches for the signers of CRLs. */
  readonly budget: { links: number };
  /** The signers of CRLs whose own paths are being sought. Their lists count meanwhile, or the search would be circular. */
  readonly pending: readonly Certificate[];
  readonly faults: unknown[];
}

const MAX_PATH = 8;
// Certificates that share a name could otherwise make the search exponential.
const MAX_LINKS_TRIED = 64;

const isAmong = (list: readonly Certificate[], { x509 }: Certificate): boolean =>
  list.some((it) => it.x509.raw === x509.raw);

/** The test of whether a list is signed by the issuer's key, or by another that is valid for its name (§6.3.3 (f)). */
function authenticator(issuer: Certificate, root: Certificate, search: Search): (crl: Crl) => Promise<boolean> {
  const { policy, candidates, pending, budget } = search;
  const isValid = perObject(async (signer: Certificate) => {
    // A root's successor has its name.
    const roots = policy.roots.filter(({ x509 }) => x509.subject.folded === root.x509.subject.folded);
    const inner = { ...search, policy: { ...policy, roots, pinned: [] }, pending: [...pending, signer], faults: [] };
    return isAmong(pending, signer) || (budget.links-- > 0 && extend([signer], 'signing CRLs', inner));
  });
  return async ({ x509: { signature } }) => {
    const signed = async (signer: Certificate): Promise<boolean> =>
      allows(signer, 'signing CRLs') && verifyOnce(signature, signer.x509.key, policy.legacy);
    if (await signed(issuer)) return true;
    for (const other of candidates) {
      if (other === issuer || other.x509.subject.folded !== issuer.x509.subject.folded) continue;
      if ((await signed(other).catch(() => false)) && (await isValid(other))) return true;
    }
    return false;
  };
}

async function checkPath(path: readonly Certificate[], usage: Usage, search: Search): Promise<void> {
  const { now, policy } = search;
  validatePath(path, usage, now);
  if (policy.crls.length === 0 && !policy.requireCrl) return;
  for (const [index, certificate] of path.entries()) {
    // A root needs no list and has no issuer to check one by, but one that names it is heeded.
    const issuer = path[index - 1];
    await checkRevocation(certificate, {
      crls: policy.crls,
      requireCrl: policy.requireCrl === true && issuer !== undefined,
      now,
      issuerKeyId: issuer?.x509.keyId,
      isAuthentic: issuer ? authenticator(issuer, path[0]!, search) : async () => true,
    });
  }
}

/**
 * Whether a path ends at its top. People trust a whole chain's file, and an intermediate in it must stay subject to the
 * constraints and CRLs of the trusted CA above it.
 */
async function isAnchored(path: readonly Certificate[], { roots, pinned = [], legacy }: TrustPolicy): Promise<boolean> {
  const top = path[0]!;
  if (path.length === 1) return isAmong(roots, top) || isAmong(pinned, top);
  if (!isAmong(roots, top)) return false;
  for (const ca of top.x509.isSelfIssued ? [] : roots) {
    if (ca.x509.subject.folded !== top.x509.issuer.folded || isAmong(path, ca)) continue;
    if (await verifyOnce(top.x509.signature, ca.x509.key, legacy).catch(() => false)) return false;
  }
  return true;
}

/** Whether a path can be continued upward to a valid one. Each link in it has been verified. */
async function extend(path: readonly Certificate[], usage: Usage, search: Search): Promise<boolean> {
  const { policy, candidates, budget, faults } = search;
  const fail = (error: unknown): false => {
    faults.push(error);
    return false;
  };
  const top = path[0]!;
  if (await isAnchored(path, policy)) return checkPath(path, usage, search).then(() => true, fail);
  if (path.length === MAX_PATH) return false;
  for (const issuer of candidates) {
    if (issuer.x509.subject.folded !== top.x509.issuer.folded || isAmong(path, issuer)) continue;
    if (budget.links-- <= 0) break;
    const issued = await verifyOnce(top.x509.signature, issuer.x509.key, policy.legacy).catch(fail);
    if (issued && (await extend([issuer, ...path], usage, search))) return true;
  }
  return false;
}

/** The first of a signer's certificates with a valid path through `others`. If none has one, throws the first fault. */
export async function checkTrust(
  certificates: Certificate | readonly Certificate[],
  others: readonly Certificate[],
  policy: TrustPolicy,
  now: number,
): Promise<Certificate> {
  const own = [certificates].flat();
  // Copies of one certificate share their `x509`.
  const candidates = [...new Map([...policy.roots, ...others].map((it) => [it.x509, it])).values()];
  const search: Search = { policy, now, candidates, budget: { links: MAX_LINKS_TRIED }, pending: [], faults: [] };
  for (const certificate of own) if (await extend([certificate], 'signing', search)) return certificate;
  const [signer] = own as [Certificate];
  const cure =
    search.budget.links < 0
      ? ` within the limit of ${MAX_LINKS_TRIED} links tried. Send fewer certificates`
      : '. If you trust that CA, give it with --trust (the option trust)';
  throw (
    search.faults[0] ??
    new GeopresenceError(
      'untrusted-signer',
      `${describe(signer)}, issued by ${signer.issuer}, does not chain to a trusted root${cure}.`,
    )
  );
}
