import { canonicalAddress, parseAddress } from '../../base/address.js';
import type { Exception, RuleIdentity } from './ruleset.js';

/** One spelling for each watcher. An id with no scheme, as some softphones write it, is taken for a SIP address. */
export function identityKey(uri: string): string {
  if (/^tel:/i.test(uri)) return uri.toLowerCase().replace(/^[^;]*/, (number) => number.replace(/[-.()]/g, ''));
  return canonicalAddress(uri.includes(':') ? uri : `sip:${uri}`);
}

/** One spelling for each domain (RFC 4745 §7.1.3). */
export function domainKey(domain: string): string {
  if (!/[%\u0080-\uffff]/.test(domain)) return domain.toLowerCase();
  return URL.canParse(`http://${domain}`) ? new URL(`http://${domain}`).hostname : domain;
}

export function domainOf(uri: string): string | undefined {
  const host = parseAddress(uri)?.host;
  return host && domainKey(host);
}

interface Exceptions {
  readonly ids: ReadonlySet<string>;
  readonly domains: ReadonlySet<string>;
}

// A domain-wide rule gains an exception with each watcher who has a rule of their own, so the list can be long.
const indexes = new WeakMap<readonly Exception[], Exceptions>();

function indexOf(except: readonly Exception[]): Exceptions {
  let index = indexes.get(except);
  if (!index) {
    index = {
      ids: new Set(except.flatMap(({ id }) => (id ? [identityKey(id)] : []))),
      domains: new Set(except.flatMap(({ domain }) => (domain ? [domainKey(domain)] : []))),
    };
    indexes.set(except, index);
  }
  return index;
}

/** Whether a `one` or `many` takes in this watcher, given by its `identityKey`, with no regard to its extensions. */
export function namesWatcher(identity: Exclude<RuleIdentity, { type: 'unknown' }>, key: string): boolean {
  if (identity.type === 'one') return identityKey(identity.id) === key;
  const domain = domainOf(key);
  if (identity.domain !== undefined && domainKey(identity.domain) !== domain) return false;
  const { ids, domains } = indexOf(identity.except);
  return !ids.has(key) && !(domain !== undefined && domains.has(domain));
}
