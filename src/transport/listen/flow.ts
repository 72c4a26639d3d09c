import type { SipMessage } from '../../sip/message.js';

export type Transport = 'WS' | 'WSS' | 'TCP' | 'TLS' | 'UDP';

/** The end of a message: its content headers, the empty line and the body, one character for each byte. */
export interface Payload {
  readonly bytes: string;
  readonly isText: boolean;
}

/** Who opened a connection. Behind an HTTP proxy, that is not the other end of the socket. */
export type Opener = Pick<Flow, 'transport' | 'remoteAddress' | 'mayBeProxy'>;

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
  /** False if a web page opened it, or an HTTP proxy forwarded it: neither is a SIP proxy, whatever its address. */
  readonly mayBeProxy: boolean;
  readonly closed: boolean;
  /** While true, NOTIFYs wait for `flowDrained`. */
  readonly congested: boolean;

  /** `head` is the start line and the other headers, one character for each byte. */
  send(head: string, payload: Payload): void;
  attach(user: FlowUser): void;
  detach(user: FlowUser): void;
}

/** What listeners hand their input to. None of it throws. */
export interface Receiver {
  receive(message: SipMessage, flow: Flow): void;
  /** One whole message, not yet parsed. */
  receiveFrame(bytes: Buffer, flow: Flow): void;
  /** `error` is what the parser threw. */
  refuse(error: unknown, flow: Flow): void;
}

export const isEncrypted = (transport: string): boolean => transport === 'WSS' || transport === 'TLS';
