// One port for a user agent that others call. A server, which has many ports and settings, uses listeners.ts itself.
import { hostname } from 'node:os';
import type { Clock } from '../../base/clock.js';
import { TimerQueue } from '../../base/timer-queue.js';
import type { SipMessage } from '../../sip/message.js';
import { MalformedMessage, parseMessage } from '../../sip/parse.js';
import { hostAndPort, plainAddress } from '../protocols.js';
import { Batch } from './batch.js';
import type { Network } from './connection.js';
import type { Flow } from './flow.js';
import { type ListenAddress, Listeners, type TlsIdentity, type WebHandlers } from './listeners.js';
import { webSocketAcceptor } from './websocket.js';

const LIMITS = { messageBytes: 1_048_576, queuedBytes: 4_194_304, keepAliveSeconds: 30 };
const MAX_CONNECTIONS = 1000;

export interface EndpointOptions {
  readonly clock: Clock;
  readonly tls?: TlsIdentity;
  /** `fault` is set for a message that was read only in part. It must not throw. */
  onMessage(message: SipMessage, flow: Flow, fault?: MalformedMessage): void;
}

export interface Endpoint {
  /** With the port that was taken. */
  readonly url: string;
  close(): Promise<void>;
}

export async function openEndpoint(address: ListenAddress, options: EndpointOptions): Promise<Endpoint> {
  const { transport, host } = address;
  const timers = new TimerQueue(options.clock, (error) => {
    throw error;
  });
  const refuse = (error: unknown, flow: Flow): void => {
    if (error instanceof MalformedMessage && error.partial) options.onMessage(error.partial, flow, error);
  };
  const network: Network = {
    receiver: {
      refuse,
      receive: (message, flow) => options.onMessage(message, flow),
      receiveFrame(bytes, flow) {
        try {
          options.onMessage(parseMessage(bytes), flow);
        } catch (error) {
          refuse(error, flow);
        }
      },
    },
    timers,
    connections: new Set(),
    outbox: new Batch(queueMicrotask, (connection) => connection.flush()),
    limits: LIMITS,
    // A datagram does not tell which of the machine's addresses it came to.
    publicHost: transport === 'udp' && ['0.0.0.0', '::'].includes(host) ? hostname() : undefined,
    dropped() {},
  };
  const accept = webSocketAcceptor(network);
  const web: WebHandlers = {
    request: (_, response) => response.writeHead(426, { Upgrade: 'websocket' }).end('This is SIP over WebSocket.\n'),
    upgrade: (request, socket, head) =>
      accept(request, socket, head, {
        transport: transport === 'wss' ? 'WSS' : 'WS',
        remoteAddress: plainAddress(socket.remoteAddress),
        mayBeProxy: false,
      }),
  };
  const listeners = new Listeners(network, web, MAX_CONNECTIONS);
  const close = (): Promise<void> => listeners.close().finally(() => timers.close());
  try {
    await listeners.open(address, options.tls);
  } catch (error) {
    await close();
    throw error;
  }
  return { url: `${transport}://${hostAndPort(host, listeners.bound[0]!.port)}`, close };
}
