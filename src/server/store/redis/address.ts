import { isIP } from 'node:net';
import type { RedisOptions } from 'ioredis';
import { GeopresenceError } from '../../../base/errors.js';

export interface Endpoint {
  readonly host?: string;
  readonly port?: number;
}

export interface RedisAddress {
  /** Hosts and ports, which is all that a log or a message may show. */
  readonly name: string;
  /** The server, or the Sentinels that know it. */
  readonly where: Endpoint | Pick<RedisOptions, 'sentinels' | 'name' | 'sentinelPassword' | 'sentinelTLS'>;
  readonly db: number;
  readonly access: Pick<RedisOptions, 'username' | 'password' | 'tls' | 'enableTLSForSentinelMode'>;
}

const SHAPE = /^(rediss?:\/\/(?:[^/?#]*@)?)([^/?#]+)((?:\/\d*)?(?:\?[^#]*)?)$/i;

/** `key` names the setting in a refusal, which never quotes the URL. */
export function parseRedisUrl(text: string, key: string): RedisAddress {
  try {
    const [, start, hosts, end] = SHAPE.exec(text.trim()) ?? [];
    const address = hosts && addressOf(hosts.split(',').map((host) => new URL(start + host + end)));
    if (address) return address;
  } catch {
    // The parser's own error holds the password.
  }
  throw new GeopresenceError(
    'invalid-config',
    `${key}: give redis://[USER:PASSWORD@]HOST[:PORT][/DB], or rediss:// for TLS. For Sentinels, list their hosts with commas and add ?sentinel=NAME. Percent-encode the password.`,
  );
}

/** The URLs differ only in host and port. */
function addressOf(urls: readonly URL[]): RedisAddress | undefined {
  const { protocol, username, password, pathname, search } = urls[0]!;
  // A plus is itself, as in the other password, and not a form's space.
  const searchParams = new URLSearchParams(search.replaceAll('+', '%2B'));
  const { sentinel, sentinelPassword } = Object.fromEntries(searchParams);
  const allowed = sentinel ? ['sentinel', 'sentinelPassword'] : [];
  if ([...searchParams.keys()].some((name) => !allowed.includes(name))) return undefined;
  if (urls.some(({ hostname }) => !hostname) || (urls.length > 1 && !sentinel)) return undefined;

  const portOf = (url: URL): number => Number(url.port || (sentinel ? 26_379 : 6379));
  const endpoints = urls.map((url) => ({ host: url.hostname.replace(/^\[|\]$/g, ''), port: portOf(url) }));
  const { host } = endpoints[0]!;
  const tls = protocol === 'rediss:' ? { servername: sentinel || isIP(host) ? undefined : host } : undefined;
  return {
    name: urls.map((url) => `${url.hostname}:${portOf(url)}`).join(),
    where: sentinel ? { sentinels: endpoints, name: sentinel, sentinelPassword, sentinelTLS: tls } : endpoints[0]!,
    db: Number(pathname.slice(1)),
    access: {
      username: decodeURIComponent(username) || undefined,
      password: decodeURIComponent(password) || undefined,
      tls,
      enableTLSForSentinelMode: tls !== undefined,
    },
  };
}
