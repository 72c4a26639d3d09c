import { parseAddress } from '../base/address.js';
import { randomToken } from '../base/bytes.js';
import type { Duration } from '../base/duration.js';
import { GeopresenceError, messageOf } from '../base/errors.js';
import { Agent, type AgentOptions } from './agent.js';
import { Endpoint } from './link/endpoint.js';
import { SocketLink } from './link/socket-link.js';
import { socketOpener, type TlsOptions } from './link/socket.js';
import { sipAddress } from './link/uri.js';
import { durationAtLeast, Timing } from './timing.js';

export interface ConnectOptions extends AgentOptions {
  /** A `ws:` or `wss:` URL. */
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

/**
 * Opens a SIP WebSocket (RFC 7118). Rejects if the server cannot be reached now; once connected, the agent reconnects
 * by itself until it is closed.
 *
 * @example
 * const alice = await connect({ server: 'wss://sip.example.com', identity: 'sip:alice@example.com', password });
 */
export async function connect(options: ConnectOptions): Promise<Agent> {
  const { server, password, signal } = options;
  const identity = sipAddress(options.identity);
  const scheme = /^(wss?):\/\/[^\s/@]+(?:[/?]\S*)?$/i.exec(server)?.[1];
  if (!scheme) throw new GeopresenceError('invalid-server', 'server must be a URL like wss://sip.example.com.');
  const timing = new Timing(options);
  const keepAlive = durationAtLeast('1ms', options.keepAlive ?? '20s', 'keepAlive');
  const timeout = durationAtLeast('1ms', options.timeout ?? '8s', 'timeout');
  const link = new SocketLink({
    protocol: scheme.toUpperCase(),
    timing,
    keepAlive,
    timeout,
    open: await socketOpener(server, options.tls),
    ask: () => endpoint.probe(),
  });
  const { user } = parseAddress(identity)!;
  // RFC 7118 §5.2: a WebSocket client has no address of its own to give.
  const viaHost = `${randomToken(6)}.invalid`;
  const endpoint: Endpoint = new Endpoint({
    link,
    timing,
    identity,
    credentials: { username: options.username ?? user, password },
    viaHost,
    longestSilence: keepAlive + timeout,
    contact: () => `<sip:${user}@${viaHost};transport=ws;ob>`,
  });

  signal?.throwIfAborted();
  const agent = new Agent(endpoint, options);
  try {
    await link.start();
  } catch (cause) {
    await agent.close();
    signal?.throwIfAborted();
    // The query is left out, since deployments put tokens there.
    const message = `Cannot reach ${server.split('?')[0]}: ${messageOf(cause)}. Check the URL and that a server listens there; "geopresence serve" starts one.`;
    throw new GeopresenceError('server-unreachable', message, { cause });
  }
  return agent;
}
