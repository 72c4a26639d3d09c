// The names that a CA may vouch for (RFC 5280 §4.2.1.10).
import { canonicalHost, parseAddress } from '../../base/address.js';
import { GeopresenceError } from '../../base/errors.js';
import { constructed, itemsOf, malformed, primitive, withTag } from '../asn1/read.js';
import { perObject } from '../cache.js';
import type { Certificate } from '../certificates/certificate.js';
import { describe } from '../certificates/fitness.js';
import {
  DIRECTORY_NAME,
  DNS_NAME,
  EMAIL,
  type GeneralName,
  IP_ADDRESS,
  isPrintable,
  OTHER_NAME,
  readGeneralName,
  sipDomainOf,
  URI,
} from '../certificates/general-name.js';

interface Subtree extends GeneralName {
  /** It has a minimum or maximum, which the profile forbids. */
  readonly isBounded: boolean;
}

const MAX_COMPARISONS = 16_384;

const subtreesOf = perObject(({ x509 }: Certificate) => {
  const fields = x509.extensions.items('nameConstraints');
  const read = (tag: number): Subtree[] =>
    (withTag(fields, constructed(tag))?.children ?? []).map((subtree) => {
      const [base, ...bounds] = itemsOf(subtree);
      if (!base) throw malformed('a name constraint is empty');
      return {
        ...readGeneralName(base),
        isBounded: bounds.some((it) => it.tag !== primitive(0) || it.content !== '\0'),
      };
    });
  return { permitted: read(0), excluded: read(1) };
});

function namesOf({ x509: { subject, altNames } }: Certificate): GeneralName[] {
  const emails = altNames.length > 0 ? [] : subject.emails.map((value) => ({ form: EMAIL, value }));
  return [...(subject.folded ? [{ form: DIRECTORY_NAME, value: subject.folded }] : []), ...altNames, ...emails];
}

/** Read as a signer's address is, so that no spelling passes here as one host and there as another. */
function hostOfUri(uri: string): string | undefined {
  const host = parseAddress(uri)?.host ?? sipDomainOf(uri) ?? /^[\w+.-]+:\/\/(?:[^/?#@]*@)?([^/?#:@]+)/.exec(uri)?.[1];
  return host && !/^\[|^[\d.]+$/.test(canonicalHost(host)) ? host : undefined;
}

/** A base with a leading dot stands for the hosts below it, and any other for itself. An empty one stands for all. */
function hostWithin(host: string, base: string): boolean {
  const [own, domain] = [canonicalHost(host), canonicalHost(base.replace(/^\./, ''))];
  return !base || (base.startsWith('.') ? own.endsWith(`.${domain}`) : own === domain);
}

function emailWithin(address: string, base: string): boolean | undefined {
  const [at, baseAt] = [address.lastIndexOf('@'), base.lastIndexOf('@')];
  if (at < 0) return undefined;
  return (
    (baseAt <= 0 || address.slice(0, at) === base.slice(0, baseAt)) &&
    hostWithin(address.slice(at + 1), base.slice(baseAt + 1))
  );
}

/** The base is an address followed by its mask. */
const addressWithin = (address: string, base: string): boolean =>
  base.length === 2 * address.length &&
  address
    .split('')
    .every((octet, i) => !((octet.charCodeAt(0) ^ base.charCodeAt(i)) & base.charCodeAt(address.length + i)));

/** Undefined if that cannot be told. */
function isWithin({ form, value }: GeneralName, { value: base, isBounded }: Subtree): boolean | undefined {
  if (isBounded) return undefined;
  if (form === DIRECTORY_NAME) return value.startsWith(base);
  if (form === IP_ADDRESS) return addressWithin(value, base);
  if (!isPrintable(value)) return undefined;
  if (form === EMAIL) return emailWithin(value, base);
  if (form === DNS_NAME) return hostWithin(value, base) || hostWithin(value, `.${base}`);
  // The base must be a host. Written as a URI it would match nothing, and so exclude nothing.
  const host = form === URI && !/[:/@]/.test(base) ? hostOfUri(value) : undefined;
  return host === undefined ? undefined : hostWithin(host, base);
}

/** A name that cannot be judged is refused. A form of name that the CA does not constrain is free. */
export function checkNameConstraints(ca: Certificate, certificate: Certificate): void {
  const { permitted, excluded } = subtreesOf(ca);
  const count = permitted.length + excluded.length;
  if (count === 0) return;
  const names = namesOf(certificate);
  if (names.length * count > MAX_COMPARISONS) {
    throw new GeopresenceError(
      'smime-limit',
      `Name constraints may take ${MAX_COMPARISONS} comparisons, and these take more.`,
    );
  }
  for (const name of names) {
    const { form, value } = name;
    const verdicts = (subtrees: readonly Subtree[]): (boolean | undefined)[] =>
      subtrees
        .filter((it) => it.form === form && (form !== OTHER_NAME || it.value === value))
        .map((it) => isWithin(name, it));
    const permits = verdicts(permitted);
    if ((permits.length === 0 || permits.includes(true)) && verdicts(excluded).every((it) => it === false)) continue;
    const shown =
      [EMAIL, DNS_NAME, URI].includes(form) && isPrintable(value) ? `the name ${value.slice(0, 200)}` : 'a name';
    throw new GeopresenceError(
      'name-constraint',
      `${describe(certificate)} has ${shown} that ${ca.subject} may not vouch for. Use one from a CA that may.`,
    );
  }
}
