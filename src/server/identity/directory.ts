import type { IncomingMessage } from 'node:http';
import { type CanonicalAddress, canonicalAddress, canonicalHost, parseAddress } from '../../base/address.js';
import { type DigestAlgorithm, fromHttpOctets } from '../../sip/digest.js';
import { parseNameAddress } from '../../sip/headers.js';
import type { HeaderFields } from '../../sip/message.js';
import { plainAddress } from '../../transport/protocols.js';
import type { Exchange } from '../exchange.js';
import { Refusal } from '../refusal.js';
import type { Settings } from '../settings.js';
import { accountsOf } from './accounts.js';
import { addressRanges } from './addresses.js';
import { DigestGuard } from './digest-guard.js';

const NAME_A_PERSON = 'Name a person, as in sip:alice@example.com.';

/** Who sent a request: their address, and any others that a trusted proxy asserted for them. */
export type Sender = readonly [address: CanonicalAddress, ...aliases: CanonicalAddress[]];

/** Who is served here, and who sent a request. This is the edge, where URIs become canonical addresses. */
export class Directory {
  readonly #settings: Settings;
  readonly #users: ReadonlySet<CanonicalAddress>;
  readonly #guard: DigestGuard | undefined;
  readonly #isProxy: (address: string) => boolean;

  constructor(settings: Settings) {
    const accounts = accountsOf(settings);
    this.#settings = settings;
    this.#users = new Set(accounts.keys());
    this.#guard = accounts.size > 0 ? new DigestGuard(accounts, settings) : undefined;
    this.#isProxy = addressRanges(settings.trustedProxies);
  }

  isUser(uri: string): boolean {
    return this.#users.has(canonicalAddress(uri));
  }

  /** The presentity that a URI names. Throws 404 if it is not served here. */
  presentity(uri: string): CanonicalAddress {
    const address = parseAddress(uri);
    if (!address) {
      const status = /^(?:sips?|pres):/i.test(uri) ? 404 : 416;
      throw new Refusal(status, 'unknown-presentity', NAME_A_PERSON);
    }
    const presentity = canonicalAddress(uri);
    const { believesFrom, domain, trustedProxies } = this.#settings;
    if (believesFrom || this.#users.has(presentity)) return presentity;
    // A trusted proxy knows users that we do not.
    if (trustedProxies.length > 0 && (!domain || address.host === canonicalHost(domain))) return presentity;
    throw new Refusal(404, 'unknown-presentity', `No such user is served here. The domain is ${domain}.`);
  }

  /** Who sent a SIP request. Throws a challenge or 403 if that is not proven. */
  sender({ request: { headers, method }, flow, from }: Exchange): Sender {
    const claimed = canonicalAddress(from.uri);
    if (this.#settings.believesFrom) return [claimed];

    const shared = !flow.fromPage && this.#isProxy(flow.remoteAddress);
    if (shared) {
      // RFC 3325 §9.1: there may be a tel: URI beside the SIP one.
      const asserted = headers.list('p-asserted-identity').flatMap((value) => parseNameAddress(value)?.uri ?? []);
      const uri = asserted.find(parseAddress) ?? asserted[0];
      if (uri) return [canonicalAddress(uri), ...asserted.filter((other) => other !== uri).map(canonicalAddress)];
    }
    const login = {
      credentials: headers.all('authorization'),
      method,
      address: flow.remoteAddress,
      shared,
      claimed,
      offer: (algorithms: readonly DigestAlgorithm[]) => offerFor(headers, algorithms),
    };
    const sender = this.#digest().authenticate(login, this.#settings.clock.now());
    if (sender === claimed || parseAddress(claimed)?.host === 'anonymous.invalid') return [sender];
    throw new Refusal(403, 'identity-mismatch', `From must be ${sender}, who logged in.`);
  }

  /** The presentity that a URI names. Throws unless the HTTP request comes from them. */
  owner({ headersDistinct, method = '', url = '', socket }: IncomingMessage, uri: string): CanonicalAddress {
    if (!parseAddress(uri)) throw new Refusal(404, 'unknown-presentity', NAME_A_PERSON);
    const presentity = canonicalAddress(uri);
    if (this.#settings.believesFrom) return presentity;
    const address = plainAddress(socket.remoteAddress);
    const login = {
      credentials: (headersDistinct.authorization ?? []).map(fromHttpOctets),
      method,
      uri: fromHttpOctets(url),
      address,
      shared: this.#isProxy(address),
      claimed: presentity,
      overHttp: true,
    };
    if (this.#digest().authenticate(login, this.#settings.clock.now()) !== presentity) {
      throw new Refusal(403, 'not-the-presentity', 'Only their owner may read or change rules.');
    }
    return presentity;
  }

  #digest(): DigestGuard {
    if (this.#guard) return this.#guard;
    throw new Refusal(403, 'identity-unproven', 'This server has no logins, and believes only its trusted proxies.');
  }
}

/** The challenges, strongest first (RFC 8760 §2.3), except where that would lock out clients that know only MD5. */
function offerFor(headers: HeaderFields, algorithms: readonly DigestAlgorithm[]): readonly DigestAlgorithm[] {
  // baresip gives up at any challenge that it does not know.
  if (headers.get('user-agent')?.startsWith('baresip') && algorithms.includes('MD5')) return ['MD5'];
  // sip.js, on WebSocket, reads only the last challenge. SIPp, on the other transports, reads only the first.
  return /^SIP\/2\.0\/WS/i.test(headers.list('via').at(-1) ?? '') ? algorithms : algorithms.toReversed();
}
