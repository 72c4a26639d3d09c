// The one rule for which certificates in a file are a person's. Encrypting, signing, pinning and the server all use it.
import { canonicalAddress, parseAddress } from '../../base/address.js';
import { GeopresenceError } from '../../base/errors.js';
import { type Certificate, fileOf } from './certificate.js';
import { describe, isInDate } from './fitness.js';

/** Those that pass the test. If none does, all of them, so that a later check can say what is wrong. */
export function preferring<T>(items: readonly T[], test: (item: T) => boolean): readonly T[] {
  const passing = items.filter(test);
  return passing.length > 0 ? passing : items;
}

function grouped<T>(items: readonly T[], keyOf: (item: T) => unknown): T[][] {
  const groups = new Map<unknown, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()];
}

const holderOf = ({ uris, x509 }: Certificate): string =>
  uris[0] ? canonicalAddress(uris[0]) : x509.subject.folded || x509.raw;

/** `openssl req -x509` marks a person's own certificate as a CA's, and a version 1 root has no such mark. */
const isPersonal = ({ authority, uris, x509 }: Certificate): boolean =>
  uris.some(parseAddress) || !(authority || (x509.isVersion1 && x509.isSelfIssued));

/** A file's certificates without the CAs, which are there to vouch for the others. */
export function withoutIssuers(file: readonly Certificate[]): readonly Certificate[] {
  const issuers = new Set(file.flatMap(({ x509 }) => (x509.isSelfIssued ? [] : x509.issuer.folded)));
  const leaves = preferring(file, ({ x509 }) => !issuers.has(x509.subject.folded));
  const people = leaves.filter(isPersonal);
  // Among nothing but CAs with no address, custom puts the owner first.
  return people.length > 0 ? people : leaves.filter((it) => holderOf(it) === holderOf(leaves[0]!));
}

/** For each person in each file that these came from, their certificates: old and renewed, to sign and to encrypt. */
export const ownersAmong = (certificates: readonly Certificate[]): Certificate[][] =>
  grouped(certificates, (it) => fileOf(it) ?? it).flatMap((file) => grouped(withoutIssuers(file), holderOf));

/** Refuses to choose between people. One key is one person's, under whatever names. */
export function checkOneHolder(certificates: readonly Certificate[]): void {
  const [first, second] = grouped(certificates, holderOf);
  if (!second || certificates.every(({ x509 }) => x509.key.spki === first![0]!.x509.key.spki)) return;
  throw new GeopresenceError(
    'certificate-ambiguous',
    `${describe(first![0]!)} and t${describe(second[0]!).slice(1)} would both do. Give a certificate file with only the one that is meant.`,
  );
}

/** The certificates of one person, from a file that should be theirs. */
export function certificatesFor(address: string, file: readonly Certificate[]): readonly Certificate[] {
  const own = preferring(withoutIssuers(file), ({ uris }) => uris.some((uri) => canonicalAddress(uri) === address));
  checkOneHolder(own);
  return own;
}

export const preferringInDate = (certificates: readonly Certificate[], now: number): readonly Certificate[] =>
  preferring(certificates, (certificate) => isInDate(certificate, now));
