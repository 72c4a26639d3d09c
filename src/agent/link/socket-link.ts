import { encodeUtf8 } from '../../base/bytes.js';
import type { Timer } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Timing } from '../timing.js';
import type { Link, LinkListener } from './link.js';
import { discard, type Socket } from './socket.js';

export interface SocketLinkOptions {
  readonly protocol: string;
  readonly open: () => Socket;
  readonly timing: Timing;
  /** Milliseconds of silence before the link is probed. */
  readonly keepAlive: number;
  /** Milliseconds to wait for a connection, or for the answer to a probe. */
  readonly timeout: number;
  /** Sends a request, for servers that do not answer a double CRLF. */
  readonly ask: () => void;
}

/** The agent's own WebSocket. Once it has been up, it reconnects until it is closed. */
export class SocketLink implements Link {
  readonly protocol: string;
  up = false;
  readonly #options: SocketLinkOptions;
  #listener?: LinkListener;
  #socket?: Socket;
  /** Whichever is next: giving up on connecting, a keep-alive step, or reconnecting. */
  #timer?: Timer;
  #first?: { resolve(): void; reject(cause: Error): void };
  #failures = 0;
  #openedAt = 0;
  #heardAt = 0;

  constructor(options: SocketLinkOptions) {
    this.protocol = options.protocol;
    this.#options = options;
  }

  listen(listener: LinkListener): void {
    this.#listener = listener;
  }

  /** Rejects if the first attempt fails, since that is more often a wrong address than a passing fault. */
  start(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#first = { resolve, reject };
      this.#connect();
    });
  }

  send(message: string): void {
    if (this.up) this.#socket?.send(message);
  }

  close(): void {
    this.#release();
    this.#first?.reject(new Error('the attempt was given up'));
  }

  #connect(): void {
    this.#after(this.#options.timeout, () => this.#fail('it did not answer in time'));
    let socket: Socket;
    try {
      socket = this.#socket = this.#options.open();
    } catch (error) {
      return this.#fail(messageOf(error));
    }
    socket.onerror = ({ message }) => this.#fail(message || 'the connection failed');
    socket.onclose = () => this.#fail('it closed the connection');
    socket.onmessage = ({ data }) => {
      this.#heardAt = this.#options.timing.realNow();
      this.#listener?.receive(
        typeof data === 'string' ? encodeUtf8(data) : ArrayBuffer.isView(data) ? data : new Uint8Array(data),
      );
    };
    socket.onopen = () => {
      this.up = true;
      this.#openedAt = this.#heardAt = this.#options.timing.realNow();
      this.#first?.resolve();
      this.#first = undefined;
      this.#keepAlive();
      this.#listener?.change();
    };
  }

  // RFC 7118 §6 allows the CRLF ping of RFC 5626, which is the only one that a browser can send.
  #keepAlive(): void {
    const { keepAlive, timeout, ask, timing } = this.#options;
    const heardAt = this.#heardAt;
    const ifSilentFor = (milliseconds: number, act: () => void): void =>
      this.#after(milliseconds, () => (this.#heardAt === heardAt ? act() : this.#keepAlive()));
    ifSilentFor(heardAt + keepAlive - timing.realNow(), () => {
      this.send('\r\n\r\n');
      ifSilentFor(timeout / 2, () => {
        ask();
        ifSilentFor(timeout / 2, () => this.#fail('it stopped answering'));
      });
    });
  }

  #fail(cause: string): void {
    const { timing } = this.#options;
    const wasUp = this.up;
    this.#release();
    if (this.#first) return this.#first.reject(new Error(cause));
    // A server that accepts and drops at once must be backed off from too.
    if (wasUp && timing.realNow() - this.#openedAt >= timing.maxBackoff / 4) this.#failures = 0;
    this.#timer = timing.retry(this.#failures++, undefined, () => this.#connect());
    if (wasUp) this.#listener?.change();
  }

  #release(): void {
    this.up = false;
    this.#timer?.cancel();
    if (this.#socket) discard(this.#socket);
    this.#socket = undefined;
  }

  #after(milliseconds: number, callback: () => void): void {
    this.#timer?.cancel();
    this.#timer = this.#options.timing.afterReal(milliseconds, callback);
  }
}
