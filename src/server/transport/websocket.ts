import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { type WebSocket, WebSocketServer } from 'ws';
import { leadingLineEnds, parseMessage } from '../../sip/parse.js';
import { Connection, type Network } from './connection.js';
import { assemble, type Payload } from './flow.js';

const GOING_AWAY = 1001;
const [FINAL_TEXT, FINAL_BINARY] = [0x81, 0x82];
const PONG: Payload = { bytes: Buffer.from('\r\n'), isText: true };

/** SIP over WebSocket (RFC 7118): one message a frame. */
class WebSocketConnection extends Connection {
  readonly #webSocket: WebSocket;

  constructor(webSocket: WebSocket, request: IncomingMessage, network: Network) {
    const { socket, headers } = request;
    super(socket, 'encrypted' in socket ? 'WSS' : 'WS', network, headers.origin !== undefined);
    this.#webSocket = webSocket;
    webSocket.on('message', (data) => this.#receive(data as Buffer));
    // Answered here rather than by ws, so that pongs too count against the queue's limit.
    webSocket.on('ping', (data) => this.hasRoom() && webSocket.pong(data));
    webSocket.on('error', ignore);
  }

  // Framed here (RFC 6455 §5.2) because ws writes header and payload apart, which costs a fifth more for each NOTIFY.
  send(head: string, payload: Payload): void {
    const headBytes = Buffer.byteLength(head);
    const length = headBytes + payload.bytes.length;
    const margin = length < 126 ? 2 : length < 65_536 ? 4 : 10;
    const frame = assemble(head, headBytes, payload, margin);
    frame[0] = payload.isText ? FINAL_TEXT : FINAL_BINARY;
    frame[1] = margin === 2 ? length : margin === 4 ? 126 : 127;
    if (margin === 4) frame.writeUInt16BE(length, 2);
    if (margin === 10) frame.writeBigUInt64BE(BigInt(length), 2);
    if (this.#webSocket.readyState === this.#webSocket.OPEN) this.write(frame);
  }

  end(): void {
    this.#webSocket.close(GOING_AWAY);
  }

  protected probe(silentIntervals: number): boolean {
    if (silentIntervals === 1) this.#webSocket.ping();
    return silentIntervals === 1;
  }

  #receive(bytes: Buffer): void {
    if (leadingLineEnds(bytes) === bytes.length) {
      if (bytes.length >= 4) this.send('', PONG);
      return;
    }
    try {
      this.network.receiver.receive(parseMessage(bytes), this);
    } catch (error) {
      this.network.receiver.refuse(error, this);
    }
  }
}

// A 'close' follows every error.
function ignore(): void {}

/** Returns the handler of an HTTP upgrade. */
export function webSocketAcceptor(network: Network): (request: IncomingMessage, socket: Socket, head: Buffer) => void {
  const server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    autoPong: false,
    maxPayload: network.limits.messageBytes,
    // A body in another character set is the XML reader's business, not a reason to hang up.
    skipUTF8Validation: true,
    handleProtocols: (offered) => offered.has('sip') && 'sip',
  });
  return (request, socket, head) =>
    server.handleUpgrade(request, socket, head, (webSocket) => new WebSocketConnection(webSocket, request, network));
}
