import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { WebSocket, WebSocketServer } from 'ws';
import { leadingLineEnds } from '../../sip/parse.js';
import { Batch } from './batch.js';
import { Connection, type Network } from './connection.js';
import type { Flow, Opener, Payload } from './flow.js';

const GOING_AWAY = 1001;
const [FINAL_TEXT, FINAL_BINARY] = [0x81, 0x82];
const PONG: Payload = { bytes: '\r\n', isText: true };

type Inbox = Batch<{ readonly bytes: Buffer; readonly flow: Flow }>;

/** SIP over WebSocket (RFC 7118): one message a frame. */
class WebSocketConnection extends Connection {
  readonly #webSocket: WebSocket;
  readonly #inbox: Inbox;

  constructor(webSocket: WebSocket, socket: Socket, opener: Opener, network: Network, inbox: Inbox) {
    super(socket, opener, network);
    this.#webSocket = webSocket;
    this.#inbox = inbox;
    webSocket.on('message', (data) => this.#receive(data as Buffer));
    // Answered here rather than by ws, so that pongs too count against the queue's limit.
    webSocket.on('ping', (data) => this.hasRoom() && webSocket.pong(data));
    webSocket.on('error', ignore);
  }

  // Framed here (RFC 6455 §5.2), so that a message is one write and several can share one.
  send(head: string, { bytes, isText }: Payload): void {
    if (this.#webSocket.readyState !== WebSocket.OPEN) return;
    this.write(frameHeader(isText ? FINAL_TEXT : FINAL_BINARY, head.length + bytes.length) + head + bytes);
  }

  end(): void {
    this.flush();
    this.#webSocket.close(GOING_AWAY);
  }

  protected probe(silentIntervals: number): boolean {
    if (silentIntervals === 1) this.#webSocket.ping();
    return silentIntervals === 1;
  }

  #receive(bytes: Buffer): void {
    if (leadingLineEnds(bytes) < bytes.length) this.#inbox.add({ bytes, flow: this });
    else if (bytes.length >= 4) this.send('', PONG);
  }
}

function frameHeader(kind: number, length: number): string {
  if (length < 126) return String.fromCharCode(kind, length);
  if (length < 65_536) return String.fromCharCode(kind, 126, length >> 8, length & 255);
  return String.fromCharCode(
    kind,
    127,
    0,
    0,
    0,
    0,
    length >>> 24,
    (length >> 16) & 255,
    (length >> 8) & 255,
    length & 255,
  );
}

// A 'close' follows every error.
function ignore(): void {}

export type AcceptWebSocket = (request: IncomingMessage, socket: Socket, head: Buffer, opener: Opener) => void;

/** Returns the handler of an HTTP upgrade. */
export function webSocketAcceptor(network: Network): AcceptWebSocket {
  const inbox: Inbox = new Batch(setImmediate, ({ bytes, flow }) => network.receiver.receiveFrame(bytes, flow));
  const server = new WebSocketServer({
    noServer: true,
    clientTracking: false,
    autoPong: false,
    maxPayload: network.limits.messageBytes,
    // A body in another character set is the XML reader's business, not a reason to hang up.
    skipUTF8Validation: true,
    handleProtocols: (offered) => offered.has('sip') && 'sip',
  });
  return (request, socket, head, opener) =>
    server.handleUpgrade(
      request,
      socket,
      head,
      (webSocket) => new WebSocketConnection(webSocket, socket, opener, network, inbox),
    );
}
