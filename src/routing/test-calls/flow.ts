import { createSocket } from 'node:dgram';
import { lookup } from 'node:dns/promises';
import { once } from 'node:events';
import { connect as connectTcp, isIP } from 'node:net';
import { connect as connectTls, type SecureContext } from 'node:tls';
import { type ClientOptions, WebSocket } from 'ws';
import { randomToken } from '../../base/bytes.js';
import type { SipMessage } from '../../sip/message.js';
import { parseMessage } from '../../sip/parse.js';
import { MessageStream } from '../../sip/stream.js';
import type { Target } from './target.js';

const MAX_MESSAGE_BYTES = 1_048_576;

/** The one path to the router. Nothing is ever sent to an address that a message names. */
export interface Flow {
  /** Our end, as Via and Contact give it. */
  readonly sentBy: string;
  send(message: Uint8Array): void;
  close(): void;
}

export interface FlowOptions {
  readonly secureContext: SecureContext;
  /** Gives up connecting. */
  readonly signal: AbortSignal;
  readonly onMessage: (message: SipMessage) => void;
  readonly onFailure: (error: unknown) => void;
}

const hostPort = (host = '', port = 0): string => `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
const closed = (): Error => new Error('it closed the connection');

/** One unreadable message spoils no other, where each comes alone. */
function receiveWhole(bytes: Uint8Array, { onMessage }: FlowOptions): void {
  let message: SipMessage;
  try {
    message = parseMessage(bytes);
  } catch {
    return;
  }
  onMessage(message);
}

async function connected(flow: Omit<Flow, 'sentBy'>, event: Promise<unknown>, sentBy: () => string): Promise<Flow> {
  try {
    await event;
    return { ...flow, sentBy: sentBy() };
  } catch (error) {
    flow.close();
    throw error;
  }
}

async function openUdp({ host, port }: Target, options: FlowOptions): Promise<Flow> {
  const addresses = await lookup(host, { all: true });
  // UDP cannot try one address after another, and IPv4 is what routers listen on.
  const { address, family } = addresses.find((each) => each.family === 4) ?? addresses[0]!;
  const socket = createSocket(family === 6 ? 'udp6' : 'udp4');
  socket.on('message', (bytes) => receiveWhole(bytes, options)).on('error', options.onFailure);
  socket.connect(port, address);
  const flow = {
    send: (message: Uint8Array) => socket.send(message, (error) => error && options.onFailure(error)),
    // The last ACK is still in the queue.
    close: () => void setImmediate(() => socket.close()),
  };
  return connected(flow, once(socket, 'connect', options), () =>
    hostPort(socket.address().address, socket.address().port),
  );
}

function openStream({ transport, host, port }: Target, options: FlowOptions): Promise<Flow> {
  const { secureContext, onMessage, onFailure } = options;
  const servername = isIP(host) ? undefined : host;
  const socket =
    transport === 'tls' ? connectTls({ host, port, servername, secureContext }) : connectTcp({ host, port });
  const stream = new MessageStream(MAX_MESSAGE_BYTES);
  socket.setNoDelay().on('error', onFailure);
  socket.on('close', () => onFailure(closed()));
  socket.on('data', (chunk: Buffer) => {
    try {
      for (const message of stream.push(chunk)) if (message !== 'ping') onMessage(message);
    } catch (error) {
      onFailure(error);
    }
  });
  const flow = {
    send: (message: Uint8Array) => void socket.write(message),
    close: () => (socket.connecting || socket.writableLength === 0 ? void socket.destroy() : socket.destroySoon()),
  };
  const event = once(socket, transport === 'tls' ? 'secureConnect' : 'connect', options);
  return connected(flow, event, () => hostPort(socket.localAddress, socket.localPort));
}

function openWebSocket({ url }: Target, options: FlowOptions): Promise<Flow> {
  const { secureContext, onFailure } = options;
  const settings = { secureContext, maxPayload: MAX_MESSAGE_BYTES, closeTimeout: 1000 } as ClientOptions;
  const socket = new WebSocket(url, 'sip', settings);
  socket.on('message', (bytes: Buffer) => receiveWhole(bytes, options));
  socket.on('error', onFailure).on('close', () => onFailure(closed()));
  const flow = { send: (message: Uint8Array) => socket.send(message, { binary: false }), close: () => socket.close() };
  // RFC 7118 appendix B.1.
  return connected(flow, once(socket, 'open', options), () => `${randomToken(6)}.invalid`);
}

export function openFlow(target: Target, options: FlowOptions): Promise<Flow> {
  if (target.transport === 'udp') return openUdp(target, options);
  return target.transport.startsWith('ws') ? openWebSocket(target, options) : openStream(target, options);
}
