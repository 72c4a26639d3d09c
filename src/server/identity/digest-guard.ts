import { hash, timingSafeEqual } from 'node:crypto';
import { randomToken } from '../../base/bytes.js';
import { DIGEST_ALGORITHMS, type DigestAlgorithm, digestResponse, parseDigest } from '../../sip/digest.js';
import { type Parameters, quote } from '../../sip/headers.js';
import type { Logger, User } from '../options.js';
import { Refusal } from '../refusal.js';
import type { Settings } from '../settings.js';
import { TokenBuckets } from '../token-buckets.js';
import { Nonces } from './nonces.js';

export interface Login {
  /** The request's Authorization values. */
  readonly credentials: readonly string[];
  readonly method: string;
  /** When given, the credentials must be for this URI. SIP gives none, as proxies rewrite it (RFC 8760 §2.6). */
  readonly uri?: string;
  readonly address: string;
  /** Whether many people share the address, so that one's failures must not lock out the rest. */
  readonly shared: boolean;
  /** Who the sender seems to be, which decides the algorithms offered. */
  readonly claimedUser: string | undefined;
  /** Picks and orders the algorithms of a challenge. Default: all, strongest first. */
  readonly offer?: (algorithms: readonly DigestAlgorithm[]) => readonly DigestAlgorithm[];
}

const HASHES: Record<DigestAlgorithm, (text: string) => string> = {
  MD5: (text) => hash('md5', text),
  'SHA-256': (text) => hash('sha256', text),
};

/** Digest authentication (RFC 7616, RFC 8760), for SIP and HTTP alike. */
export class DigestGuard {
  readonly #realm: string;
  readonly #algorithms: readonly DigestAlgorithm[];
  readonly #logger: Logger;
  readonly #ha1 = new Map<string, NonNullable<User['ha1']>>();
  /** Stands in for an unknown user's hash, so that the answer takes as long. */
  readonly #decoy = randomToken(16);
  readonly #nonces: Nonces;
  readonly #userFailures: TokenBuckets;
  readonly #addressFailures: TokenBuckets;

  constructor({ domain: realm = '', users, digestAlgorithms, limits, logger }: Settings) {
    this.#algorithms = DIGEST_ALGORITHMS.filter((algorithm) => digestAlgorithms.includes(algorithm));
    this.#realm = realm;
    this.#logger = logger;
    this.#nonces = new Nonces(limits.nonceSeconds);
    const failures = limits.failedLoginsPerMinute;
    this.#userFailures = new TokenBuckets(failures / 60, failures);
    this.#addressFailures = new TokenBuckets(failures / 6, failures * 10);
    for (const [name, { password, ha1 }] of Object.entries(users)) {
      const hashes = (username: string): NonNullable<User['ha1']> =>
        Object.fromEntries(
          DIGEST_ALGORITHMS.map((algorithm) => [
            algorithm,
            password === undefined
              ? ha1?.[algorithm]?.toLowerCase()
              : HASHES[algorithm](`${username}:${realm}:${password}`),
          ]),
        );
      this.#ha1.set(name, hashes(name));
      // Some phones log in with the whole address.
      if (password !== undefined) this.#ha1.set(`${name}@${realm}`, hashes(`${name}@${realm}`));
    }
  }

  /** The name of the user who sent the request. Throws the challenge if that is not proven. */
  authenticate(login: Login, now: number): string {
    const digest = login.credentials.map(parseDigest).find((found) => found?.parameters.get('realm') === this.#realm);
    // IMS phones open with an empty response, before any challenge (RFC 8760 §2.7).
    if (!digest?.parameters.get('response')) throw this.#challenge(login, now);
    const { algorithm, parameters } = digest;
    const user = parameters.get('username') ?? '';
    const name = user.split('@', 1)[0]!;
    const { address } = login;

    const key = `${address} ${name.slice(0, 128)}`;
    const wait = Math.max(this.#userFailures.wait(key, now), this.#addressFailures.wait(address, now));
    if (wait > 0) {
      throw new Refusal(503, 'too-many-logins', 'Too many failed logins. Wait, then retry.', { 'Retry-After': wait });
    }
    if (!this.#algorithms.includes(algorithm) || !this.#matches(user, algorithm, parameters, login)) {
      this.#userFailures.take(key, now);
      if (!login.shared) this.#addressFailures.take(address, now);
      // A name that is nobody's may be a password typed into the wrong box.
      this.#logger.warn({ address, user: this.#ha1.has(user) ? user : undefined }, 'login failed');
      throw this.#challenge(login, now);
    }
    // Without qop there is no count, so such a nonce is good once.
    const count = parameters.has('qop') ? parseInt(parameters.get('nc') ?? '', 16) || 0 : 1;
    if (!this.#nonces.use(parameters.get('nonce') ?? '', count, address, now)) throw this.#challenge(login, now, true);
    return name;
  }

  #matches(user: string, algorithm: DigestAlgorithm, parameters: Parameters, { method, uri }: Login): boolean {
    const value = (name: string): string => parameters.get(name) ?? '';
    const ha1 = this.#ha1.get(user)?.[algorithm] ?? this.#decoy;
    const counted = parameters.has('qop') ? { nc: value('nc'), cnonce: value('cnonce') } : undefined;
    const input = { ha1, method, uri: uri ?? value('uri'), nonce: value('nonce'), counted };
    const expected = Buffer.from(digestResponse(HASHES[algorithm], input));
    const given = Buffer.from(value('response').toLowerCase());
    return given.length === expected.length && timingSafeEqual(given, expected);
  }

  #challenge({ claimedUser, offer, address }: Login, now: number, stale = false): Refusal {
    const known = this.#ha1.get(claimedUser ?? '');
    const usable = this.#algorithms.filter((algorithm) => !known || known[algorithm]);
    const start = `Digest realm=${quote(this.#realm)}, nonce="${this.#nonces.issue(address, now)}", qop="auth"`;
    const offers = (offer?.(usable) ?? usable).map(
      (algorithm) => `${start}, algorithm=${algorithm}${stale ? ', stale=true' : ''}`,
    );
    return new Refusal(401, 'unauthorized', 'Log in with your user name and password.', { 'WWW-Authenticate': offers });
  }
}
