import { hash, timingSafeEqual } from 'node:crypto';
import { unescape } from 'node:querystring';
import { type CanonicalAddress, canonicalHost } from '../../base/address.js';
import { randomToken } from '../../base/bytes.js';
import {
  DIGEST_ALGORITHMS,
  type DigestAlgorithm,
  digestResponse,
  parseDigest,
  toHttpOctets,
} from '../../sip/digest.js';
import { type Parameters, quote } from '../../sip/headers.js';
import type { Logger, User } from '../options.js';
import { Refusal } from '../refusal.js';
import type { Settings } from '../settings.js';
import { TokenBuckets } from '../token-buckets.js';
import { addressOfUser } from './accounts.js';
import { Nonces } from './nonces.js';
import type { Users } from './users.js';

export interface Login {
  /** The request's Authorization values. */
  readonly credentials: readonly string[];
  readonly method: string;
  /** When given, the credentials must be for one of these. SIP gives none, as proxies rewrite it (RFC 8760 §2.6). */
  readonly uris?: readonly string[];
  /** Absent where the next request may be someone else's, as on UDP and HTTP. */
  readonly connection?: object;
  readonly address: string;
  /** Whether many people share the address, so that one's failures must not lock out the rest. */
  readonly shared: boolean;
  /** Who the sender seems to be, which decides the algorithms offered. */
  readonly claimed: CanonicalAddress;
  /** Whether the challenge goes into an HTTP header, where clients agree on nothing but ASCII. */
  readonly overHttp?: boolean;
  /** Picks and orders the algorithms of a challenge. Default: all, strongest first. */
  readonly offer?: (algorithms: readonly DigestAlgorithm[]) => readonly DigestAlgorithm[];
}

/** What a login was proven by. The next on its connection will mostly be too, which spares a hash. */
interface Proof {
  readonly algorithm: DigestAlgorithm;
  /** `user:realm:password`, or empty for a stored hash. */
  readonly a1: string;
  readonly ha1: string;
}

const HASHES: Record<DigestAlgorithm, (text: string) => string> = {
  MD5: (text) => hash('md5', text),
  'SHA-256': (text) => hash('sha256', text),
};

/** Digest authentication (RFC 7616, RFC 8760), for SIP and HTTP alike. */
export class DigestGuard {
  readonly #realm: string;
  readonly #asciiRealm: string;
  readonly #algorithms: readonly DigestAlgorithm[];
  readonly #logger: Logger;
  readonly #accounts: Users;
  /** Who has logged in on each connection, and not failed on it since. Others' failures do not lock them out. */
  readonly #loggedIn = new WeakMap<object, Map<CanonicalAddress, Proof>>();
  /** Stands in for an unknown user's password, so that the answer takes as long. */
  readonly #decoy = randomToken(16);
  readonly #nonces: Nonces;
  readonly #userFailures: TokenBuckets;
  readonly #addressFailures: TokenBuckets;

  constructor(accounts: Users, { domain: realm = '', digestAlgorithms, limits, logger }: Settings) {
    this.#accounts = accounts;
    this.#algorithms = DIGEST_ALGORITHMS.filter((algorithm) => digestAlgorithms.includes(algorithm));
    this.#realm = realm;
    this.#asciiRealm = /[^ -~]/.test(realm) ? canonicalHost(realm) : realm;
    this.#logger = logger;
    this.#nonces = new Nonces(limits.nonceSeconds);
    const failures = limits.failedLoginsPerMinute;
    this.#userFailures = new TokenBuckets(failures / 60, failures);
    this.#addressFailures = new TokenBuckets(failures / 6, failures * 10);
  }

  /** Whom the credentials name, unproven. */
  named(credentials: readonly string[]): CanonicalAddress[] {
    const digest = this.#ours(credentials);
    return digest ? [addressOfUser(userNameIn(digest.parameters), this.#realm)] : [];
  }

  /** The user who sent the request. Throws the challenge if that is not proven. */
  authenticate(login: Login, now: number): CanonicalAddress {
    const digest = this.#ours(login.credentials);
    // IMS phones open with an empty response, before any challenge (RFC 8760 §2.7).
    if (!digest?.parameters.get('response')) throw this.#challenge(login, now);
    const { algorithm, parameters } = digest;
    const name = userNameIn(parameters);
    const user = addressOfUser(name, this.#realm);
    const account = this.#accounts.get(user);
    const { address, connection, uris } = login;
    if (uris && parameters.has('uri')) assertFor(uris, parameters.get('uri')!);

    const loggedIn = connection && this.#loggedIn.get(connection);
    const earlier = loggedIn?.get(user);
    if (!earlier) this.#assertNotLockedOut(user, address, now);
    const proof = this.#algorithms.includes(algorithm) && this.#proof(name, account, digest, login, earlier);
    if (!proof) {
      loggedIn?.delete(user);
      this.#userFailures.take(keyOf(user, address), now);
      if (!login.shared) this.#addressFailures.take(address, now);
      // A name that is nobody's may be a password typed into the wrong box.
      this.#logger.warn({ address, user: account && name }, 'login failed');
      throw this.#challenge(login, now);
    }
    // Without qop there is no count, so such a nonce is good once.
    const count = parameters.has('qop') ? parseInt(parameters.get('nc') ?? '', 16) || 0 : 1;
    if (!this.#nonces.use(parameters.get('nonce') ?? '', count, address, now)) throw this.#challenge(login, now, true);
    if (connection && proof !== earlier)
      this.#loggedIn.set(connection, (loggedIn ?? new Map<CanonicalAddress, Proof>()).set(user, proof));
    return user;
  }

  #ours(credentials: readonly string[]): ReturnType<typeof parseDigest> {
    const isOurs = (realm?: string): boolean => realm === this.#realm || realm === this.#asciiRealm;
    return credentials.map(parseDigest).find((found) => isOurs(found?.parameters.get('realm')));
  }

  #assertNotLockedOut(user: CanonicalAddress, address: string, now: number): void {
    const wait = Math.max(this.#userFailures.wait(keyOf(user, address), now), this.#addressFailures.wait(address, now));
    if (wait === 0) return;
    throw new Refusal(503, 'too-many-logins', 'Too many failed logins. Wait, then retry.', { 'Retry-After': wait });
  }

  #proof(
    name: string,
    account: User | undefined,
    { algorithm, parameters }: { readonly algorithm: DigestAlgorithm; readonly parameters: Parameters },
    login: Login,
    earlier: Proof | undefined,
  ): Proof | undefined {
    const value = (key: string): string => parameters.get(key) ?? '';
    const counted = parameters.has('qop') ? { nc: value('nc'), cnonce: value('cnonce') } : undefined;
    const uri = parameters.get('uri') ?? login.uris?.[0] ?? '';
    const given = Buffer.from(value('response').toLowerCase());
    const tried = (proof: Proof): Proof | undefined => {
      const input = { ha1: proof.ha1, method: login.method, uri, nonce: value('nonce'), counted };
      const expected = Buffer.from(digestResponse(HASHES[algorithm], input));
      return given.length === expected.length && timingSafeEqual(given, expected) ? proof : undefined;
    };
    const stored = hashesOf(account)?.[algorithm];
    if (stored) return tried({ algorithm, a1: '', ha1: stored.toLowerCase() });
    // The client hashed the name as it sent it, and the password as its keyboard composes letters.
    const by = (password: string): Proof | undefined => {
      const a1 = `${name}:${value('realm')}:${password}`;
      const isKnown = earlier?.a1 === a1 && earlier.algorithm === algorithm;
      return tried(isKnown ? earlier : { algorithm, a1, ha1: HASHES[algorithm](a1) });
    };
    const password = account?.password || this.#decoy;
    return by(password) ?? by(password.normalize('NFC')) ?? by(password.normalize('NFD'));
  }

  #challenge({ claimed, overHttp, offer, address }: Login, now: number, stale = false): Refusal {
    const hashes = hashesOf(this.#accounts.get(claimed));
    const usable = this.#algorithms.filter((algorithm) => !hashes || hashes[algorithm]);
    // A stored hash is bound to the realm as it is configured.
    const realm = !overHttp ? this.#realm : hashes ? toHttpOctets(this.#realm) : this.#asciiRealm;
    const start = `Digest realm=${quote(realm)}, nonce="${this.#nonces.issue(address, now)}", qop="auth"`;
    const offers = (offer?.(usable) ?? usable).map(
      (algorithm) => `${start}, algorithm=${algorithm}${stale ? ', stale=true' : ''}`,
    );
    return new Refusal(401, 'unauthorized', 'Log in with your user name and password.', { 'WWW-Authenticate': offers });
  }
}

/** A password goes before them. An empty one, as a database may give, is none. */
const hashesOf = (account: User | undefined): User['ha1'] => (account?.password ? undefined : account?.ha1);

const keyOf = (user: CanonicalAddress, address: string): string => `${address} ${user.slice(0, 256)}`;

/** RFC 7616 §3.4.6. Escapes do not count, since nginx undoes them when it strips a prefix. */
function assertFor(uris: readonly string[], given: string): void {
  const path = unescape(given.replace(/^https?:\/\/[^/]*/i, ''));
  if (uris.some((uri) => unescape(uri) === path)) return;
  throw new Refusal(400, 'path-mismatch', 'The login is for another path. If a proxy strips one, set "pathPrefix".');
}

/** A name beyond ASCII may come as `username*=UTF-8''jos%C3%A9` (RFC 7616 §3.4). */
function userNameIn(parameters: Parameters): string {
  const escaped = /^utf-8'[^']*'(.*)$/i.exec(parameters.get('username*') ?? '')?.[1];
  return parameters.get('username') ?? unescape(escaped ?? '');
}
