// Certificate policies and their constraints (RFC 5280 §6.1, as RFC 9618 updates it).
//
// Any policy is acceptable here, so a path fails only if a CA requires a policy and the policy graph is empty. Each
// level of that graph follows from the one above and holds a policy once, so one set stands for it and nothing can blow up.
import { GeopresenceError } from '../../base/errors.js';
import { type Asn1, INTEGER, itemsOf, numberOf, type Octets, OID, primitive, required, withTag } from '../asn1/read.js';
import { perObject } from '../cache.js';
import type { Certificate } from '../certificates/certificate.js';
import { describe } from '../certificates/fitness.js';

// 2.5.29.32.0. Policies are compared as encoded, since one made from a UUID has no dotted form here.
const ANY_POLICY = '\x55\x1d\x20\0';

const policyAt = (node: Asn1, index: number): Octets => required(itemsOf(node)[index], OID).content;

const countOf = (node: Asn1 | undefined): number => (node ? numberOf({ ...node, tag: INTEGER }) : Infinity);

const termsOf = perObject(({ x509: { extensions } }: Certificate) => {
  const constraints = extensions.items('policyConstraints');
  return {
    policies: extensions.items('certificatePolicies').map((policy) => policyAt(policy, 0)),
    mappings: extensions.items('policyMappings').map((pair) => ({ from: policyAt(pair, 0), to: policyAt(pair, 1) })),
    requireExplicit: countOf(withTag(constraints, primitive(0))),
    inhibitMapping: countOf(withTag(constraints, primitive(1))),
    inhibitAny: countOf(extensions.get('inhibitAnyPolicy')),
  };
});

const violation = (certificate: Certificate, fault: string): GeopresenceError =>
  new GeopresenceError('policy-constraint', `${describe(certificate)} ${fault}. Ask its CA for one that fits.`);

/** §6.1.3 (d), (e): the policies that are valid at a certificate, given those that its issuer expects. */
function validPolicies(certificate: Certificate, expected: ReadonlySet<Octets>, allowAny: boolean): Set<Octets> {
  const { policies } = termsOf(certificate);
  const named = policies.filter((it) => it !== ANY_POLICY && (expected.has(it) || expected.has(ANY_POLICY)));
  return new Set(allowAny && policies.includes(ANY_POLICY) ? [...named, ...expected] : named);
}

/** §6.1.4 (a), (b): the policies that a CA expects of the next certificate. */
function expectedPolicies(ca: Certificate, valid: ReadonlySet<Octets>, allowMapping: boolean): Set<Octets> {
  const expected = new Set(valid);
  const { mappings } = termsOf(ca);
  for (const { from, to } of mappings) {
    if (from === ANY_POLICY || to === ANY_POLICY) throw violation(ca, 'maps a policy to or from anyPolicy');
    expected.delete(from);
  }
  for (const { from, to } of allowMapping ? mappings : []) {
    if (valid.has(from) || valid.has(ANY_POLICY)) expected.add(to);
  }
  return expected;
}

/** `path` runs from the root down. A root's own constraints bind too (RFC 5937). */
export function checkPolicies(path: readonly Certificate[]): void {
  let policies = new Set([ANY_POLICY]);
  // How many more certificates may come before each constraint takes effect.
  let [explicitIn, noMappingIn, noAnyIn] = [Infinity, Infinity, Infinity];
  for (const [index, certificate] of path.entries()) {
    const isLast = index === path.length - 1;
    const isRollover = certificate.x509.isSelfIssued && !isLast;
    if (index > 0) {
      policies = validPolicies(certificate, policies, noAnyIn > 0 || isRollover);
      if (!isLast) policies = expectedPolicies(certificate, policies, noMappingIn > 0);
    }
    const step = isRollover ? 0 : 1;
    const terms = termsOf(certificate);
    explicitIn = Math.min(explicitIn - step, terms.requireExplicit);
    noMappingIn = Math.min(noMappingIn - step, terms.inhibitMapping);
    noAnyIn = Math.min(noAnyIn - step, terms.inhibitAny);
  }
  // An empty graph stays empty and the count only falls, so one look at the end does for every step's.
  if (explicitIn <= 0 && policies.size === 0) {
    throw violation(path.at(-1)!, 'has no policy that its whole chain allows, and a CA requires one');
  }
}
