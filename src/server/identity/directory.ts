import type { IncomingMessage } from 'node:http';
import { type CanonicalAddress, canonicalAddress, canonicalHost, parseAddress } from '../../base/address.js';
import type { TimerQueue } from '../../base/timer-queue.js';
import { type DigestAlgorithm, fromHttpOctets } from '../../sip/digest.js';
import { parseNameAddress } from '../../sip/headers.js';
import type { HeaderFields } from '../../sip/message.js';
import type { Flow } from '../../transport/listen/flow.js';
import type { Exchange } from '../exchange.js';
import type { Client } from '../http/client.js';
import { Refusal } from '../refusal.js';
import type { Settings } from '../settings.js';
import { addressRanges } from './addresses.js';
import { DigestGuard, type Login } from './digest-guard.js';
import { UnansweredChallenges } from './unanswered.js';
import type { Users } from './users.js';

const NAME_A_PERSON = 'Name a person, as in sip:alice@example.com.';

/** Who sent a request: their address, and any others that a trusted proxy asserted for them. */
export type Sender = readonly [address: CanonicalAddress, ...aliases: CanonicalAddress[]];

/** Who is served here, and who sent a request. This is the edge, where URIs become canonical addresses. */
export class Directory {
  readonly #settings: Settings;
  readonly #users: Users;
  readonly #guard: DigestGuard;
  readonly #unanswered: UnansweredChallenges;
  readonly #isListed: (address: string) => boolean;
  /** Kept for each flow, since the test of an address is slow. */
  readonly #proxies = new WeakMap<Flow, boolean>();

  constructor(settings: Settings, users: Users, networkTimers: TimerQueue) {
    this.#settings = settings;
    this.#users = users;
    this.#guard = new DigestGuard(users, settings);
    this.#unanswered = new UnansweredChallenges(networkTimers, settings.logger);
    this.#isListed = addressRanges(settings.trustedProxies);
  }

  /** Whether it is a user's address, or with `findUser` could be one. */
  isUser(uri: string): boolean {
    const address = canonicalAddress(uri);
    return this.#users.get(address) !== undefined || this.#users.mayFind(address);
  }

  /** Whether the flow comes from one of `trustedProxies`. */
  isProxy(flow: Flow): boolean {
    if (!flow.mayBeProxy || this.#settings.trustedProxies.length === 0) return false;
    if (!this.#proxies.has(flow)) this.#proxies.set(flow, this.#isListed(flow.remoteAddress));
    return this.#proxies.get(flow)!;
  }

  /** Those whom the request names, and who must be looked up before `sender` and `presentity` can answer. */
  toLookUp({ request: { uri, headers }, from }: Exchange): CanonicalAddress[] {
    if (!this.#settings.findUser) return [];
    const named = [
      canonicalAddress(from.uri),
      canonicalAddress(uri),
      ...this.#guard.named(headers.all('authorization')),
    ];
    return named.filter((address) => this.#users.needsLookup(address));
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
    if (believesFrom || this.#users.get(presentity)) return presentity;
    // A trusted proxy knows users that we do not.
    if (trustedProxies.length > 0 && (!domain || address.host === canonicalHost(domain))) return presentity;
    throw new Refusal(404, 'unknown-presentity', `No such user is served here. The domain is ${domain}.`);
  }

  /** Who sent a SIP request. Throws a challenge or 403 if that is not proven. */
  sender({ request: { headers, method }, flow, from }: Exchange): Sender {
    const claimed = canonicalAddress(from.uri);
    if (this.#settings.believesFrom) return [claimed];

    const shared = this.isProxy(flow);
    if (shared) {
      // RFC 3325 §9.1: there may be a tel: URI beside the SIP one.
      const asserted = headers.list('p-asserted-identity').flatMap((value) => parseNameAddress(value)?.uri ?? []);
      const uri = asserted.find(parseAddress) ?? asserted[0];
      if (uri) return [canonicalAddress(uri), ...asserted.filter((other) => other !== uri).map(canonicalAddress)];
    }
    const login = {
      credentials: headers.all('authorization'),
      method,
      connection: flow.transport === 'UDP' ? undefined : flow,
      address: flow.remoteAddress,
      shared,
      claimed,
      offer: (algorithms: readonly DigestAlgorithm[]) => offerFor(headers, algorithms),
    };
    const sender = this.#logIn(login, headers);
    if (sender === claimed || parseAddress(claimed)?.host === 'anonymous.invalid') return [sender];
    throw new Refusal(403, 'identity-mismatch', `From must be ${sender}, who logged in.`);
  }

  /** The presentity that a URI names. Throws unless the HTTP request comes from them. */
  async owner(request: IncomingMessage, client: Client, uri: string): Promise<CanonicalAddress> {
    if (!parseAddress(uri)) throw new Refusal(404, 'unknown-presentity', NAME_A_PERSON);
    const presentity = canonicalAddress(uri);
    if (this.#settings.believesFrom || (await this.#logInOverHttp(request, client, presentity)) === presentity)
      return presentity;
    throw new Refusal(403, 'not-the-presentity', 'Only their owner may read or change rules.');
  }

  /** Who sent an HTTP request. Throws unless that is proven. With no users it is whoever `From` says, or nobody. */
  async requester(request: IncomingMessage, client: Client): Promise<CanonicalAddress | undefined> {
    const from = `sip:${request.headers.from}`;
    const claimed = parseAddress(from) && canonicalAddress(from);
    return this.#settings.believesFrom
      ? claimed
      : this.#logInOverHttp(request, client, claimed ?? canonicalAddress(''));
  }

  /** As `presentity`, but it looks the user up first, and gives undefined for one who is not served here. */
  async served(uri: string): Promise<CanonicalAddress | undefined> {
    if (this.#users.needsLookup(canonicalAddress(uri))) await this.#users.lookUp(canonicalAddress(uri));
    try {
      return this.presentity(uri);
    } catch (error) {
      if (error instanceof Refusal) return undefined;
      throw error;
    }
  }

  async #logInOverHttp(
    request: IncomingMessage,
    { address, shared }: Client,
    claimed: CanonicalAddress,
  ): Promise<CanonicalAddress> {
    const { pathPrefix } = this.#settings;
    const { headersDistinct, method = '', url = '' } = request;
    const credentials = (headersDistinct.authorization ?? []).map(fromHttpOctets);
    for (const user of [claimed, ...this.#guard.named(credentials)]) {
      if (this.#users.needsLookup(user)) await this.#users.lookUp(user);
    }
    const login = {
      credentials,
      method,
      uris: [url, pathPrefix + url].map(fromHttpOctets),
      address,
      shared: shared || this.#isListed(address),
      claimed,
      overHttp: true,
    };
    return this.#authenticate(login);
  }

  #logIn(login: Login, headers: HeaderFields): CanonicalAddress {
    const { credentials, claimed, address } = login;
    if (credentials.length > 0) this.#unanswered.answered(claimed, address);
    else if (this.#users.get(claimed)) this.#unanswered.sent(claimed, address, headers.get('user-agent'));
    return this.#authenticate(login);
  }

  #authenticate(login: Login): CanonicalAddress {
    if (this.#users.mayLogIn) return this.#guard.authenticate(login, this.#settings.clock.now());
    throw new Refusal(403, 'identity-unproven', 'This server has no logins, and believes only its trusted proxies.');
  }
}

/** The challenges, strongest first (RFC 8760 §2.3), except where that would lock out clients that know only MD5. */
function offerFor(headers: HeaderFields, algorithms: readonly DigestAlgorithm[]): readonly DigestAlgorithm[] {
  // baresip gives up at any challenge that it does not know, and Twinkle reads only the last on every transport.
  if (/^(?:baresip|Twinkle)/.test(headers.get('user-agent') ?? '') && algorithms.includes('MD5')) return ['MD5'];
  // sip.js, on WebSocket, reads only the last challenge. SIPp, on the other transports, reads only the first.
  return /^SIP\/2\.0\/WS/i.test(headers.list('via').at(-1) ?? '') ? algorithms : algorithms.toReversed();
}
