import { type CanonicalAddress, canonicalHost, sameAddress } from '../../base/address.js';
import { isLoopback } from '../identity/addresses.js';
import type { Settings } from '../settings.js';

const RULES_PATH = /^\/xcap\/pres-rules\/users\/([^/]+)\/index$/;

/** The user whose rules document this path names (RFC 5025 §9.7), as written. */
export function rulesOwner(path: string): string | undefined {
  const user = RULES_PATH.exec(path)?.[1];
  try {
    return user && decodeURIComponent(user);
  } catch {
    return undefined;
  }
}

/** Whether a URL names the presentity's own rules document on this server, which needs no fetch. */
export function isOwnRulesUrl(
  uri: string,
  presentity: CanonicalAddress,
  { domain, publicHost, listeners, pathPrefix }: Settings,
): boolean {
  if (!/^https?:/i.test(uri) || !URL.canParse(uri)) return false;
  const { hostname, pathname } = new URL(uri);
  const names = [domain, publicHost, ...listeners.map(({ host }) => host)];
  const isOurs = isLoopback(hostname) || names.some((name) => name && canonicalHost(name) === canonicalHost(hostname));
  const path = pathname.startsWith(`${pathPrefix}/`) ? pathname.slice(pathPrefix.length) : pathname;
  return isOurs && sameAddress(rulesOwner(path) ?? '', presentity);
}
