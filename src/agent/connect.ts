import { loginName, parseAddress } from '../base/address.js';
import type { Duration } from '../base/duration.js';
import { connectionFailure, GeopresenceError, NOT_TLS } from '../base/errors.js';
import { withScheme } from '../base/typed-address.js';
import { warnOfUnknown } from '../base/unknown-options.js';
import type { DialOptions } from '../transport/dial/channel.js';
import { dialer, hasSockets } from '../transport/dial/dialer.js';
import { readTarget, type Target } from '../transport/dial/target.js';
import { transportParameter } from '../transport/protocols.js';
import { Agent, type AgentOptions } from './agent.js';
import { Endpoint } from './link/endpoint.js';
import { SocketLink } from './link/socket-link.js';
import { sipAddress } from './link/uri.js';
import { LOGIN_OPTIONS } from './option-names.js';
import { durationAtLeast, Timing } from './timing.js';
import { traced } from './trace.js';

/** PEM, for `wss:` and `tls:` on Node. A browser uses its own store. */
export interface TlsOptions {
  /** The roots to trust, in place of the system's. */
  readonly ca?: string | readonly string[];
  readonly cert?: string;
  readonly key?: string;
}

const MAX_MESSAGE_BYTES = 4 * 2 ** 20;

export interface ConnectOptions extends AgentOptions {
  /** A `ws:` or `wss:` URL. On Node also `tcp://HOST:PORT` or `tls://HOST:PORT`. */
  readonly server: string;
  /** Such as `sip:alice@example.com`. */
  readonly identity: string;
  readonly password?: string;
  /** For digest. The default is the user part of the identity. */
  readonly username?: string;
  /** After this much silence the link is probed. The default is `20s`. */
  readonly keepAlive?: Duration;
  /** How long to wait for a connection, and for the answer to a probe. The default is `8s`. */
  readonly timeout?: Duration;
  readonly tls?: TlsOptions;
}

/** The options of `connect`, with waits that may also be numbers of milliseconds. */
type NumericConnectOptions = Omit<ConnectOptions, 'keepAlive' | 'timeout'> & {
  readonly keepAlive?: Duration | number;
  readonly timeout?: Duration | number;
};

/**
 * Connects by WebSocket (RFC 7118), TCP or TLS. Rejects if the server cannot be reached now; once connected, the agent
 * reconnects by itself until it is closed.
 *
 * @example
 * const alice = await connect({ server: 'wss://sip.example.com', identity: 'sip:alice@example.com', password });
 */
export function connect(options: NumericConnectOptions): Promise<Agent>;
export function connect(options: ConnectOptions): Promise<Agent>;
export async function connect(options: NumericConnectOptions): Promise<Agent> {
  if (typeof options !== 'object') throw new GeopresenceError('invalid-option', 'connect takes { server, identity }.');
  warnOfUnknown('connect', options, LOGIN_OPTIONS);
  const { server, password, signal } = options;
  const written = withScheme(options.identity);
  const identity = sipAddress(written);
  const target = serverTarget(server);
  const timing = new Timing(options);
  const keepAlive = durationAtLeast('1ms', options.keepAlive ?? '20s', 'keepAlive');
  const timeout = durationAtLeast('1ms', options.timeout ?? '8s', 'timeout');
  const link = new SocketLink({
    protocol: target.transport.toUpperCase(),
    timing,
    keepAlive,
    timeout,
    dial: await dialer(target, { tls: options.tls as DialOptions['tls'], maxMessageBytes: MAX_MESSAGE_BYTES }),
    ask: () => endpoint.probe(),
  });
  const { user } = parseAddress(identity)!;
  const endpoint: Endpoint = new Endpoint({
    link: traced(link, options),
    timing,
    identity,
    credentials: { username: options.username ?? loginName(written) ?? user, password },
    viaHost: link.sentBy,
    longestSilence: keepAlive + timeout,
    contact: () => `<sip:${user}@${link.sentBy};transport=${transportParameter(target.transport)};ob>`,
  });

  signal?.throwIfAborted();
  const agent = new Agent(endpoint, options);
  try {
    await link.start();
  } catch (cause) {
    await agent.close();
    signal?.throwIfAborted();
    // The query is left out, since deployments put tokens there.
    const message = `Cannot reach ${server.toString().split('?')[0]}: ${withCure(connectionFailure(cause))}`;
    throw new GeopresenceError('server-unreachable', message, { cause });
  }
  return agent;
}

function withCure(failure: string): string {
  if (failure === NOT_TLS) return `${failure}. Check the scheme and the port.`;
  // A browser tells a page nothing of why a WebSocket failed.
  const origin = globalThis.location?.origin;
  if (origin) {
    return `${failure}. Check that a server listens there and takes pages from ${origin}, as "geopresence serve --origin ${origin}" does.`;
  }
  const cure = /certificate/.test(failure)
    ? 'Check the host name. For a private CA, give its PEM text as tls.ca, or its file as --ca.'
    : 'Check the URL and that a server listens there; "geopresence serve" starts one.';
  return `${failure}. ${cure}`;
}

function serverTarget(server: string): Target {
  const target = readTarget(server);
  const refusal = (message: string): Error => new GeopresenceError('invalid-server', message);
  if (!target) throw refusal('server must be a URL like wss://sip.example.com or tls://sip.example.com.');
  if (target.transport === 'udp') {
    throw refusal('The agent does not speak UDP, since a location seldom fits in one packet. Use tcp:// or tls://.');
  }
  if (!target.transport.startsWith('ws') && !hasSockets()) {
    throw refusal(`${target.transport}:// needs Node. In a browser, server must be a ws:// or wss:// URL.`);
  }
  return target;
}
