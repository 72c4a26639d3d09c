import { md5 } from '@noble/hashes/legacy.js';
import { sha256 } from '@noble/hashes/sha2.js';
import { encodeUtf8, randomToken, toHex } from '../base/bytes.js';
import { DIGEST_ALGORITHMS, digestResponse, parseDigest } from './digest.js';
import { quote } from './headers.js';

export interface DigestCredentials {
  readonly username: string;
  readonly password?: string;
  /** The MD5 hash of `user:realm:password`, for softphones that keep no password. */
  readonly ha1?: string;
}

/** An accepted challenge. It can answer request after request, until the server sends a new one. */
export interface DigestSession {
  /** Whether the server said that only the earlier nonce was wrong, not the password. */
  readonly stale: boolean;
  /** The value for Authorization or Proxy-Authorization. */
  authorize(method: string, uri: string): string;
}

/**
 * Takes the strongest challenge that can be answered, since some servers put MD5 first for the sake of older clients. Each
 * value may hold several, as `fetch` joins repeated headers with commas.
 */
export function acceptChallenge(values: readonly string[], credentials: DigestCredentials): DigestSession | undefined {
  const challenges = values
    .flatMap((joined) => joined.split(/,\s*(?=digest\s+\w+=)/i))
    .flatMap((value) => parseDigest(value) ?? [])
    .sort((a, b) => DIGEST_ALGORITHMS.indexOf(a.algorithm) - DIGEST_ALGORITHMS.indexOf(b.algorithm));
  for (const { algorithm, parameters } of challenges) {
    const [realm, nonce, qop, opaque] = ['realm', 'nonce', 'qop', 'opaque'].map((name) => parameters.get(name));
    if (realm === undefined || nonce === undefined) continue;
    if (qop !== undefined && !/(?:^|,)\s*auth\s*(?:,|$)/i.test(qop)) continue;

    // WebCrypto has no MD5, and is missing altogether on plain-HTTP pages.
    const hash = (text: string): string => toHex((algorithm === 'MD5' ? md5 : sha256)(encodeUtf8(text)));
    const { username, password } = credentials;
    const stored = algorithm === 'MD5' ? credentials.ha1 : undefined;
    const ha1 = password === undefined ? stored : hash(`${username}:${realm}:${password}`);
    if (!ha1) continue;

    let uses = 0;
    return {
      stale: parameters.get('stale')?.toLowerCase() === 'true',
      authorize(method, uri) {
        const nc = (++uses).toString(16).padStart(8, '0');
        const counted = qop === undefined ? undefined : { nc, cnonce: randomToken(8) };
        const response = digestResponse(hash, { ha1, method, uri, nonce, counted });
        return (
          `Digest username=${quote(username)}, realm=${quote(realm)}, nonce=${quote(nonce)}, uri=${quote(uri)}, ` +
          `response="${response}", algorithm=${algorithm}` +
          (counted ? `, qop=auth, nc=${nc}, cnonce="${counted.cnonce}"` : '') +
          (opaque === undefined ? '' : `, opaque=${quote(opaque)}`)
        );
      },
    };
  }
  return undefined;
}
