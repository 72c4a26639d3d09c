import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { hostAndPort, plainAddress, TRANSACTION_MS } from '../protocols.js';
import { parseVia } from '../../sip/headers.js';
import type { SipMessage, SipRequest } from '../../sip/message.js';
import { leadingLineEnds, MalformedMessage, parseMessage } from '../../sip/parse.js';
import { MessageTooLarge } from '../../sip/stream.js';
import type { Network } from './connection.js';
import type { Flow, Payload } from './flow.js';

const USUAL_HEAD_BYTES = 640;
// Each transaction keeps its request's headers, and anyone can begin one.
const MAX_KEPT_BYTES = 50_000 * USUAL_HEAD_BYTES;
const PONG = Buffer.from('\r\n');
const DEFAULT_PORT = 5060;

interface ServerTransaction {
  readonly ends: number;
  readonly bytes: number;
  /** The head of the response, once there is one. */
  response?: { readonly head: string; readonly payload: Payload };
}

/** The address that one datagram came from, and the port at which its sender listens. */
class DatagramFlow implements Flow {
  readonly transport = 'UDP';
  readonly mayBeProxy = true;
  readonly closed = false;
  readonly congested = false;
  readonly key: string;
  readonly remoteAddress: string;
  readonly remotePort: number;
  readonly sentBy: string;
  /** Takes the first message sent, which is the response. */
  transaction: ServerTransaction | undefined;
  readonly #transmit: (bytes: Uint8Array) => void;

  constructor(address: string, port: number, sentBy: string, transmit: (bytes: Uint8Array) => void) {
    this.remoteAddress = plainAddress(address);
    this.remotePort = port;
    this.key = hostAndPort(this.remoteAddress, port);
    this.sentBy = sentBy;
    this.#transmit = transmit;
  }

  send(head: string, payload: Payload): void {
    if (this.transaction && head.startsWith('SIP/2.0 ')) {
      this.transaction.response = { head, payload };
      this.transaction = undefined;
    }
    this.#transmit(Buffer.from(head + payload.bytes, 'latin1'));
  }

  // Nothing closes or drains.
  attach(): void {}
  detach(): void {}
}

/** SIP over UDP. A retransmitted request gets its first response again, and is not acted on twice. */
export class UdpListener {
  readonly socket: Socket;
  readonly #network: Network;
  readonly #transactions = new Map<string, ServerTransaction>();
  #keptBytes = 0;
  #sentBy: string | undefined;
  #open = true;

  constructor(host: string, network: Network) {
    this.#network = network;
    this.socket = createSocket(isIPv6(host) ? 'udp6' : 'udp4');
    this.socket.on('message', (bytes, remote) => this.#receive(bytes, remote)).on('close', () => (this.#open = false));
  }

  #receive(bytes: Buffer, remote: RemoteInfo): void {
    if (remote.port === 0) return;
    const { receiver, limits } = this.#network;
    if (leadingLineEnds(bytes) === bytes.length) {
      return bytes.length >= 4 ? this.#transmit(PONG, remote.address, remote.port) : undefined;
    }
    try {
      const message = parseMessage(bytes);
      if (bytes.length > limits.messageBytes) throw new MessageTooLarge(limits.messageBytes, message);
      const flow = this.#flowTo(remote, message);
      if (message.kind === 'response' || this.#isNew(message, bytes.length, flow)) receiver.receive(message, flow);
    } catch (error) {
      receiver.refuse(error, this.#flowTo(remote, error instanceof MalformedMessage ? error.partial : undefined));
    }
  }

  #flowTo({ address, port: source }: RemoteInfo, message: SipMessage | undefined): DatagramFlow {
    const port = (message?.kind === 'request' && portInVia(message)) || source;
    const { publicHost } = this.#network;
    this.#sentBy ??= hostAndPort(publicHost ?? this.socket.address().address, this.socket.address().port);
    return new DatagramFlow(address, port, this.#sentBy, (data) => this.#transmit(data, address, port));
  }

  // A datagram that cannot be sent counts as lost.
  #transmit(data: Uint8Array, address: string, port: number): void {
    if (this.#open) this.socket.send(data, port, address, () => {});
  }

  #isNew({ headers, body }: SipRequest, length: number, flow: DatagramFlow): boolean {
    const now = this.#network.timers.clock.now();
    for (const [key, { ends, bytes }] of this.#transactions) {
      if (ends > now && this.#keptBytes < MAX_KEPT_BYTES) break;
      this.#transactions.delete(key);
      this.#keptBytes -= bytes;
    }
    // Not the port, which a NAT may change between two copies. The address counts, since a challenge is for it alone.
    const key = [flow.remoteAddress, headers.get('via'), headers.get('call-id'), headers.get('cseq')].join(' ');
    const known = this.#transactions.get(key);
    if (known?.response) flow.send(known.response.head, known.response.payload);
    if (known) return false;
    const bytes = Math.max(USUAL_HEAD_BYTES, length - body.length);
    this.#transactions.set(key, (flow.transaction = { ends: now + TRANSACTION_MS, bytes }));
    this.#keptBytes += bytes;
    return true;
  }
}

/** RFC 3261 §18.2.2: where responses go, unless `rport` asks for the source port (RFC 3581). */
function portInVia({ headers }: SipRequest): number | undefined {
  const via = parseVia(headers.get('via') ?? '');
  if (!via || via.parameters.has('rport')) return undefined;
  const { port = DEFAULT_PORT } = via;
  return port < 65_536 ? port : undefined;
}
