import type { Socket } from 'node:net';
import { MessageStream } from '../../sip/stream.js';
import { plainAddress } from '../protocols.js';
import { Connection, type Network } from './connection.js';
import type { Payload } from './flow.js';

const PONG = '\r\n';
const PING = PONG + PONG;
const IDLE_INTERVALS = 10;

/** SIP over TCP or TLS. */
export class StreamConnection extends Connection {
  readonly #stream: MessageStream;

  constructor(socket: Socket, network: Network) {
    const transport = 'encrypted' in socket ? 'TLS' : 'TCP';
    super(socket, { transport, remoteAddress: plainAddress(socket.remoteAddress), mayBeProxy: true }, network);
    this.#stream = new MessageStream(network.limits.messageBytes);
    // A peer need not answer a server's ping, so TCP finds the dead ones.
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
    if (this.users.size === 0) return silentIntervals < IDLE_INTERVALS;
    // Proxies and NATs close a quiet connection, Kamailio after two minutes, and we could not open it again.
    this.write(PING);
    return true;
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
