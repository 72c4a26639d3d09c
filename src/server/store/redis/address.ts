import { isIP } from 'node:net';
import type { RedisOptions } from 'ioredis';
import { GeopresenceError } from '../../../base/errors.js';

export interface RedisAddress {
  /** Host and port, which is all that a log or a message may show. */
  readonly name: string;
  readonly host: string;
  readonly port: number;
  readonly db: number;
  readonly access: Pick<RedisOptions, 'username' | 'password' | 'tls'>;
}

/** `key` names the setting in a refusal, which never quotes the URL. */
export function parseRedisUrl(text: string, key: string): RedisAddress {
  try {
    const url = new URL(text.trim());
    const isValid = /^rediss?:$/.test(url.protocol) && /^\/?\d*$/.test(url.pathname + url.search + url.hash);
    if (isValid && url.hostname) return addressOf(url);
  } catch {
    // The parser's own error holds the password.
  }
  throw new GeopresenceError(
    'invalid-config',
    `${key}: give redis://[USER:PASSWORD@]HOST[:PORT][/DB], or rediss:// for TLS. Percent-encode the password.`,
  );
}

function addressOf(url: URL): RedisAddress {
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = Number(url.port || 6379);
  const access = {
    username: decodeURIComponent(url.username) || undefined,
    password: decodeURIComponent(url.password) || undefined,
    tls: url.protocol === 'rediss:' ? { servername: isIP(host) ? undefined : host } : undefined,
  };
  return { name: `${url.hostname}:${port}`, host, port, db: Number(url.pathname.slice(1)), access };
}
