import { isIPv6 } from 'node:net';
import { parseAddress } from '../base/address.js';
import { systemClock } from '../base/clock.js';
import { GeopresenceError } from '../base/errors.js';
import { DIGEST_ALGORITHMS } from '../sip/digest.js';
import { addressRanges, isLoopback } from './identity/addresses.js';
import { DEFAULT_LIMITS, type Limits, type Listener, type Logger, type ServerOptions } from './options.js';

type Optional =
  | 'tls'
  | 'publicHost'
  | 'origins'
  | 'domain'
  | 'smime'
  | 'data'
  | 'redis'
  | 'metrics'
  | 'findUser'
  | 'wiremap'
  | 'heldUrl';

/** The options with their defaults filled in. */
export interface Settings
  extends Required<Omit<ServerOptions, Optional | 'host' | 'port'>>, Pick<ServerOptions, Optional> {
  /** The main one first. */
  readonly listeners: readonly Required<Listener>[];
  readonly limits: Limits;
  /** With no users and no trusted proxy, anyone is who they say, so only this machine may connect. */
  readonly believesFrom: boolean;
}

const SILENT: Logger = { debug() {}, info() {}, warn() {}, error() {} };

export function settle(options: ServerOptions): Settings {
  const { host = '127.0.0.1', port = 5080, users = {}, trustedProxies = [] } = options;
  const hasUsers = Object.keys(users).length > 0 || options.findUser !== undefined;
  const listeners: Listener[] = [{ transport: 'ws', port }, ...(options.listeners ?? [])];
  const settings: Settings = {
    ...options,
    listeners: listeners.map((listener) => ({ ...listener, host: listener.host ?? host })),
    origins: options.origins?.map((origin) => originOf('origins', origin)),
    httpProxies: options.httpProxies ?? [],
    pathPrefix: options.pathPrefix?.replace(/\/$/, '') ?? '',
    domain: options.domain?.toLowerCase(),
    users,
    trustedProxies,
    believesFrom: !hasUsers && trustedProxies.length === 0,
    digestAlgorithms: options.digestAlgorithms ?? DIGEST_ALGORITHMS,
    defaultAccess: options.defaultAccess ?? (hasUsers ? 'pending' : 'open'),
    combine: options.combine ?? 'union',
    rules: options.rules ?? {},
    rulesetOrigins: options.rulesetOrigins?.map((origin) => originOf('rulesetOrigins', origin)) ?? [],
    limits: { ...DEFAULT_LIMITS, ...options.limits },
    wiremapReaders: options.wiremapReaders ?? [],
    routes: options.routes ?? {},
    logger: options.logger ?? SILENT,
    clock: options.clock ?? systemClock,
    networkClock: options.networkClock ?? systemClock,
  };
  check(settings);
  return settings;
}

function refuse(key: string, problem: string): never {
  throw new GeopresenceError('invalid-config', `${key}: ${problem}`);
}

function originOf(key: string, url: string): string {
  const origin = URL.canParse(url) ? new URL(url).origin : 'null';
  return origin === 'null' ? refuse(key, `"${url}" is not an origin such as https://example.com.`) : origin;
}

function check(settings: Settings): void {
  const { users, domain, limits, smime, publicHost } = settings;
  if (settings.findUser && !domain) refuse('domain', 'users need one, such as "example.com".');
  for (const key of ['trustedProxies', 'httpProxies'] as const) addressRanges(settings[key], key);
  if (!/^(?:\/[\w.~-]+)*$/.test(settings.pathPrefix)) refuse('pathPrefix', 'give a path such as "/geo".');
  if (publicHost && !/^[\w.-]+$/.test(publicHost) && !isIPv6(publicHost)) {
    refuse('publicHost', 'give a host name or address, with no port and no brackets. Each listener adds its own port.');
  }
  for (const [name, { password, ha1 }] of Object.entries(users)) {
    if (!domain) refuse('domain', 'users need one, such as "example.com".');
    if (!parseAddress(`sip:${name}@${domain}`)) refuse(`users.${name}`, 'give the part of the address before the @.');
    if (!password && !settings.digestAlgorithms.some((algorithm) => ha1?.[algorithm])) {
      refuse(`users.${name}`, `give a "password", or an "ha1" for ${settings.digestAlgorithms.join(' or ')}.`);
    }
  }
  for (const [name, value] of Object.entries(limits)) {
    if (!(value > 0)) refuse(`limits.${name}`, 'give a number above 0.');
  }
  if (limits.minExpiresSeconds > limits.maxExpiresSeconds)
    refuse('limits.minExpiresSeconds', 'it exceeds the maximum.');
  const { heldUrl } = settings;
  if (heldUrl !== undefined && !(/^https?:\/\/[^?#@]+$/.test(heldUrl) && URL.canParse(heldUrl))) {
    refuse('heldUrl', 'give a URL such as "https://sip.example.com/held".');
  }
  if (settings.rulesetOrigins.some((origin) => !origin.startsWith('https:'))) refuse('rulesetOrigins', 'use https.');
  if (smime?.key && !smime.certificate) refuse('smime.certificate', 'the key needs its certificate.');

  const cure = 'with no "users" and no "trustedProxies" anyone could pose as anyone. Configure one of them.';
  for (const { host, transport } of settings.listeners) {
    if (settings.believesFrom && !isLoopback(host))
      refuse('host', `refusing to listen on ${host}, beyond loopback: ${cure}`);
    if (transport === 'udp' && /^(?:0\.0\.0\.0|::)$/.test(host) && !settings.publicHost) {
      refuse('publicHost', `UDP on ${host} needs it, to tell phones where to send their refreshes.`);
    }
  }
}

/** Logs what is allowed, but seldom meant. */
export function warnOfOddities({ tls, listeners, believesFrom, origins = [], logger }: Settings): void {
  if (tls && !listeners.some(({ transport }) => transport === 'wss' || transport === 'tls')) {
    logger.warn({}, '"tls" is set but no listener uses it, so all is plain text; add a wss or tls one to "listeners"');
  }
  for (const origin of believesFrom ? origins.filter((each) => !isLoopback(new URL(each).hostname)) : []) {
    logger.warn({ origin }, 'with no users, pages from this origin can pose as anyone');
  }
}
