import type { SipMessage } from '../../sip/message.js';

export type Transport = 'WS' | 'WSS' | 'TCP' | 'TLS' | 'UDP';

/** The end of a message, ready for the wire: its content headers, the empty line and the body. */
export interface Payload {
  readonly bytes: Uint8Array;
  /** Only UTF-8 may go in a WebSocket text frame (RFC 7118 §4.2). */
  readonly isText: boolean;
}

export interface FlowUser {
  flowDrained(): void;
  flowClosed(): void;
}

/** The path that a request came by (RFC 5626 §2). Everything for its sender goes back the same way. */
export interface Flow {
  readonly transport: Transport;
  /** Names the peer among all flows. */
  readonly key: string;
  readonly remoteAddress: string;
  readonly remotePort: number;
  /** Our `host:port` on this flow. */
  readonly sentBy: string;
  /** Whether a web page opened it. A page is never a proxy, whatever its address. */
  readonly fromPage: boolean;
  readonly closed: boolean;
  /** While true, NOTIFYs wait for `flowDrained`. */
  readonly congested: boolean;

  send(head: string, payload: Payload): void;
  attach(user: FlowUser): void;
  detach(user: FlowUser): void;
}

/** What listeners hand their input to. None of it throws. */
export interface Receiver {
  receive(message: SipMessage, flow: Flow): void;
  /** `error` is what the parser threw. */
  refuse(error: unknown, flow: Flow): void;
}

export const NO_PAYLOAD: Payload = { bytes: Buffer.from('Content-Length: 0\r\n\r\n'), isText: true };

export const isEncrypted = (transport: string): boolean => transport === 'WSS' || transport === 'TLS';

/** An IPv4 address as itself, also when it came by an IPv6 socket. */
export const plainAddress = (address = ''): string => address.replace(/^::ffff:(?=\d+\.)/i, '');

export const hostAndPort = (host: string, port: number): string => `${host.includes(':') ? `[${host}]` : host}:${port}`;

/** One buffer for one write, with `margin` bytes left free in front. */
export function assemble(head: string, headBytes: number, payload: Payload, margin = 0): Buffer {
  const bytes = Buffer.allocUnsafe(margin + headBytes + payload.bytes.length);
  bytes.write(head, margin, headBytes === head.length ? 'latin1' : 'utf8');
  bytes.set(payload.bytes, margin + headBytes);
  return bytes;
}
