import { type CanonicalAddress, canonicalAddress, canonicalHost, parseAddress } from '../../base/address.js';
import type { Exception, RuleIdentity } from './ruleset.js';

/** Whom a rule's `id` names. One with no scheme, as some softphones write it, is taken for a SIP address. */
export const identityKey = (id: string): CanonicalAddress => canonicalAddress(id.includes(':') ? id : `sip:${id}`);

export const domainOf = (address: CanonicalAddress): string | undefined => parseAddress(address)?.host;

interface Exceptions {
  readonly ids: ReadonlySet<CanonicalAddress>;
  readonly domains: ReadonlySet<string>;
}

// A domain-wide rule gains an exception with each watcher who has a rule of their own, so the list can be long.
const indexes = new WeakMap<readonly Exception[], Exceptions>();

function indexOf(except: readonly Exception[]): Exceptions {
  let index = indexes.get(except);
  if (!index) {
    index = {
      ids: new Set(except.flatMap(({ id }) => (id ? [identityKey(id)] : []))),
      domains: new Set(except.flatMap(({ domain }) => (domain ? [canonicalHost(domain)] : []))),
    };
    indexes.set(except, index);
  }
  return index;
}

/**
 * Whether a `one` or `many` takes in a watcher, with no regard to its extensions. Of several addresses any one matches,
 * and any one excepts (RFC 5025 §3.1.1.2).
 */
export function namesWatcher(
  identity: Exclude<RuleIdentity, { type: 'unknown' }>,
  addresses: readonly CanonicalAddress[],
): boolean {
  if (identity.type === 'one') return addresses.includes(identityKey(identity.id));
  const own = addresses.flatMap((address) => domainOf(address) ?? []);
  if (identity.domain !== undefined && !own.includes(canonicalHost(identity.domain))) return false;
  const { ids, domains } = indexOf(identity.except);
  return !addresses.some((address) => ids.has(address)) && !own.some((domain) => domains.has(domain));
}

interface Members {
  readonly spellings: ReadonlyMap<CanonicalAddress, readonly string[]>;
  readonly groups: readonly Extract<RuleIdentity, { type: 'many' }>[];
}

const members = new WeakMap<readonly RuleIdentity[], Members>();

/** Leaves out the identities that are not wholly understood, which match nobody. */
function membersOf(identities: readonly RuleIdentity[]): Members {
  let known = members.get(identities);
  if (!known) {
    const understood = identities.filter((each) => each.type !== 'unknown' && !each.extensions);
    const spellings = new Map<CanonicalAddress, string[]>();
    for (const { id } of understood.filter((each) => each.type === 'one')) {
      const address = identityKey(id);
      if (!spellings.get(address)?.push(id)) spellings.set(address, [id]);
    }
    members.set(identities, (known = { spellings, groups: understood.filter((each) => each.type === 'many') }));
  }
  return known;
}

/** Those whom an identity condition names one by one, each with the ways in which it spells them. */
export const spellingsIn = (identities: readonly RuleIdentity[]): Members['spellings'] =>
  membersOf(identities).spellings;

/** Whether an identity condition holds for a watcher. */
export function listsWatcher(identities: readonly RuleIdentity[], addresses: readonly CanonicalAddress[]): boolean {
  const { spellings, groups } = membersOf(identities);
  if (addresses.some((address) => spellings.has(address))) return true;
  return addresses.length > 0 && groups.some((group) => namesWatcher(group, addresses));
}
