import type { Socket } from 'node:net';
import { MessageStream } from '../../sip/stream.js';
import { Connection, type Network } from './connection.js';
import type { Payload } from './flow.js';

const PONG = '\r\n';
const IDLE_INTERVALS = 10;

/** SIP over TCP or TLS. */
export class StreamConnection extends Connection {
  readonly #stream: MessageStream;

  constructor(socket: Socket, network: Network) {
    super(socket, 'encrypted' in socket ? 'TLS' : 'TCP', network);
    this.#stream = new MessageStream(network.limits.messageBytes);
    // SIP gives a server no ping of its own, so TCP finds the dead peers.
    socket.setNoDelay(true).setKeepAlive(true, network.limits.keepAliveSeconds * 1000);
    socket.on('data', (chunk: Buffer) => this.#receive(chunk)).on('error', () => socket.destroy());
  }

  send(head: string, payload: Payload): void {
    this.write(head + payload.bytes);
  }

  end(): void {
    this.flush();
    this.socket.destroySoon();
  }

  protected probe(silentIntervals: number): boolean {
    return this.users.size > 0 || silentIntervals < IDLE_INTERVALS;
  }

  #receive(chunk: Buffer): void {
    if (!this.socket.writable) return;
    try {
      for (const message of this.#stream.push(chunk)) {
        if (message === 'ping') this.write(PONG);
        else this.network.receiver.receive(message, this);
      }
    } catch (error) {
      this.network.receiver.refuse(error, this);
      this.end();
    }
  }
}
