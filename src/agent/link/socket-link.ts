import { randomToken } from '../../base/bytes.js';
import type { Timer } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { Channel, Dial } from '../../transport/dial/channel.js';
import type { Timing } from '../timing.js';
import type { Link, LinkListener } from './link.js';

export interface SocketLinkOptions {
  readonly protocol: string;
  readonly dial: Dial;
  readonly timing: Timing;
  /** Milliseconds of silence before the link is probed. */
  readonly keepAlive: number;
  /** Milliseconds to wait for a connection, or for the answer to a probe. */
  readonly timeout: number;
  /** Sends a request, for servers that do not answer a double CRLF. */
  readonly ask: () => void;
}

/** The agent's own connection. Once it has been up, it reconnects until it is closed. */
export class SocketLink implements Link {
  readonly protocol: string;
  up = false;
  /** Our end, for Via and Contact. A WebSocket has no address to give, and keeps this name (RFC 7118 §5.2). */
  sentBy = `${randomToken(6)}.invalid`;
  readonly #options: SocketLinkOptions;
  #listener?: LinkListener;
  #channel?: Channel;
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
    if (this.up) this.#channel?.send(message);
  }

  close(): void {
    this.#release();
    this.#first?.reject(new Error('the attempt was given up'));
  }

  #connect(): void {
    this.#after(this.#options.timeout, () => this.#fail('it did not answer in time'));
    try {
      // A channel that was given up may still speak.
      const channel: Channel = this.#options.dial({
        onOpen: (sentBy) => channel === this.#channel && this.#opened(sentBy),
        onFrame: (bytes) => channel === this.#channel && this.#heard(bytes),
        onFailure: (error) =>
          channel === this.#channel && this.#fail(messageOf(error).trim() || 'the connection failed'),
      });
      this.#channel = channel;
    } catch (error) {
      this.#fail(messageOf(error));
    }
  }

  #opened(sentBy = this.sentBy): void {
    this.up = true;
    this.sentBy = sentBy;
    this.#openedAt = this.#heardAt = this.#options.timing.realNow();
    this.#first?.resolve();
    this.#first = undefined;
    this.#keepAlive();
    this.#listener?.change();
  }

  #heard(bytes: Uint8Array): void {
    this.#heardAt = this.#options.timing.realNow();
    this.#listener?.receive(bytes);
  }

  // The CRLF ping of RFC 5626. RFC 7118 §6 allows it on a WebSocket too, where a browser can send no other.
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
    const channel = this.#channel;
    this.#channel = undefined;
    channel?.destroy();
  }

  #after(milliseconds: number, callback: () => void): void {
    this.#timer?.cancel();
    this.#timer = this.#options.timing.afterReal(milliseconds, callback);
  }
}
