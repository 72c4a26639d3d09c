import { createSocket, type RemoteInfo, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import { hostAndPort, plainAddress, TRANSACTION_MS } from '../protocols.js';
import type { SipRequest } from '../../sip/message.js';
import { leadingLineEnds, parseMessage } from '../../sip/parse.js';
import { MessageTooLarge } from '../../sip/stream.js';
import type { Network } from './connection.js';
import type { Flow, Payload } from './flow.js';

const USUAL_HEAD_BYTES = 640;
// Each transaction keeps its request's headers, and anyone can begin one.
const MAX_KEPT_BYTES = 50_000 * USUAL_HEAD_BYTES;
const PONG = Buffer.from('\r\n');

interface ServerTransaction {
  readonly ends: number;
  readonly bytes: number;
  /** The head of the response, once there is one. */
  response?: { readonly head: string; readonly payload: Payload };
}

/** The address that one datagram came from. */
class DatagramFlow implements Flow {
  readonly transport = 'UDP';
  readonly fromPage = false;
  readonly closed = false;
  readonly congested = false;
  readonly key: string;
  readonly remoteAddress: string;
  readonly remotePort: number;
  readonly sentBy: string;
  /** Takes the first message sent, which is the response. */
  transaction: ServerTransaction | undefined;
  readonly #transmit: (bytes: Uint8Array) => void;

  constructor(remote: RemoteInfo, sentBy: string, transmit: (bytes: Uint8Array) => void) {
    this.remoteAddress = plainAddress(remote.address);
    this.remotePort = remote.port;
    this.key = hostAndPort(this.remoteAddress, remote.port);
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
    const { receiver, publicHost, limits } = this.#network;
    // A datagram that cannot be sent counts as lost.
    const transmit = (data: Uint8Array): void => {
      if (this.#open) this.socket.send(data, remote.port, remote.address, () => {});
    };
    if (leadingLineEnds(bytes) === bytes.length) return bytes.length >= 4 ? transmit(PONG) : undefined;
    this.#sentBy ??= hostAndPort(publicHost ?? this.socket.address().address, this.socket.address().port);
    const flow = new DatagramFlow(remote, this.#sentBy, transmit);
    try {
      const message = parseMessage(bytes);
      if (bytes.length > limits.messageBytes) throw new MessageTooLarge(limits.messageBytes, message);
      if (message.kind === 'response' || this.#isNew(message, bytes.length, flow)) receiver.receive(message, flow);
    } catch (error) {
      receiver.refuse(error, flow);
    }
  }

  #isNew({ headers, body }: SipRequest, length: number, flow: DatagramFlow): boolean {
    const now = this.#network.timers.clock.now();
    for (const [key, { ends, bytes }] of this.#transactions) {
      if (ends > now && this.#keptBytes < MAX_KEPT_BYTES) break;
      this.#transactions.delete(key);
      this.#keptBytes -= bytes;
    }
    const key = [flow.key, headers.get('via'), headers.get('call-id'), headers.get('cseq')].join(' ');
    const known = this.#transactions.get(key);
    if (known?.response) flow.send(known.response.head, known.response.payload);
    if (known) return false;
    const bytes = Math.max(USUAL_HEAD_BYTES, length - body.length);
    this.#transactions.set(key, (flow.transaction = { ends: now + TRANSACTION_MS, bytes }));
    this.#keptBytes += bytes;
    return true;
  }
}
