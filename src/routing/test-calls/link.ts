import { setMaxListeners } from 'node:events';
import type { SecureContext } from 'node:tls';
import { randomToken } from '../../base/bytes.js';
import type { Clock, Timer } from '../../base/clock.js';
import { connectionFailure, GeopresenceError } from '../../base/errors.js';
import type { MimeEntity } from '../../mime/entity.js';
import { parseCSeq, parseVia } from '../../sip/headers.js';
import type { SipMessage, SipResponse } from '../../sip/message.js';
import { parseMessage } from '../../sip/parse.js';
import { echoedHeaders, type OutgoingHeaders, writeMessage } from '../../sip/write.js';
import type { Channel } from '../../transport/dial/channel.js';
import { dialer } from '../../transport/dial/dialer.js';
import type { Target } from '../../transport/dial/target.js';
import { T1_MS, T2_MS, transportParameter } from '../../transport/protocols.js';

const MAX_MESSAGE_BYTES = 1_048_576;

export interface Request {
  readonly method: string;
  readonly uri: string;
  readonly branch: string;
  readonly headers: OutgoingHeaders;
  readonly body?: MimeEntity;
}

export const newBranch = (): string => `z9hG4bK${randomToken()}`;

/** Client transactions over one channel to the router (RFC 3261 §17.1). */
export class Link {
  readonly target: Target;
  readonly clock: Clock;
  /** Aborts, with a coded error, when the channel fails. */
  readonly broken: AbortSignal;
  readonly #breaker = new AbortController();
  /** Kept until the link closes, so that a repeated or late final response is still acknowledged. */
  readonly #transactions = new Map<string, (response: SipResponse) => void>();
  readonly #timers = new Set<Timer>();
  #channel?: Channel;
  // RFC 7118 appendix B.1, until a socket gives a real address.
  #sentBy = `${randomToken(6)}.invalid`;

  constructor(target: Target, clock: Clock) {
    this.target = target;
    this.clock = clock;
    this.broken = this.#breaker.signal;
    // Each call in flight listens.
    setMaxListeners(0, this.broken);
  }

  get contact(): string {
    return `<sip:routing-test@${this.#sentBy};transport=${transportParameter(this.target.transport)}>`;
  }

  async open(secureContext: SecureContext, timeoutMs: number, signal?: AbortSignal): Promise<void> {
    const onFailure = (error: unknown): void => this.#fail(error);
    const giveUp = (): void => onFailure('no connection was made in time');
    const timer = this.clock.at(this.clock.now() + timeoutMs, giveUp);
    signal?.addEventListener('abort', giveUp);
    try {
      const dial = await dialer(this.target, { tls: { secureContext }, maxMessageBytes: MAX_MESSAGE_BYTES });
      this.broken.throwIfAborted();
      const sentBy = await new Promise<string | undefined>((onOpen, reject) => {
        this.broken.addEventListener('abort', reject);
        this.#channel = dial({ onOpen, onFailure, onFrame: (bytes) => this.#receive(bytes) });
      });
      this.#sentBy = sentBy ?? this.#sentBy;
    } catch (error) {
      onFailure(error);
    } finally {
      timer.cancel();
      signal?.removeEventListener('abort', giveUp);
    }
    this.broken.throwIfAborted();
  }

  /** Sends once, as for an ACK. */
  send({ method, uri, branch, headers, body }: Request): void {
    const Via = `SIP/2.0/${this.target.transport.toUpperCase()} ${this.#sentBy};branch=${branch};rport`;
    this.#channel?.send(writeMessage(`${method} ${uri} SIP/2.0`, { Via, 'Max-Forwards': 70, ...headers }, body));
  }

  /** Sends, and on UDP repeats until an answer comes. The returned function stops the repeats sooner. */
  request(request: Request, onResponse: (response: SipResponse) => void): () => void {
    const isInvite = request.method === 'INVITE';
    let timer: Timer | undefined;
    const stop = (): void => {
      timer?.cancel();
      if (timer) this.#timers.delete(timer);
    };
    const transmit = (interval: number): void => {
      stop();
      this.send(request);
      if (this.target.transport !== 'udp' || !this.#channel) return;
      timer = this.clock.at(this.clock.now() + interval, () =>
        transmit(isInvite ? interval * 2 : Math.min(interval * 2, T2_MS)),
      );
      this.#timers.add(timer);
    };
    this.#transactions.set(`${request.branch} ${request.method}`, (response) => {
      if (isInvite || response.status >= 200) stop();
      onResponse(response);
    });
    transmit(T1_MS);
    return stop;
  }

  close(): void {
    this.#fail('the link was closed');
  }

  #fail(error: unknown): void {
    const message = `Cannot reach the SIP router at ${this.target.url}: ${connectionFailure(error)}.`;
    this.#breaker.abort(new GeopresenceError('sip-unreachable', message));
    for (const timer of this.#timers) timer.cancel();
    const channel = this.#channel;
    this.#channel = undefined;
    channel?.close();
  }

  #receive(bytes: Uint8Array): void {
    let message: SipMessage;
    try {
      message = parseMessage(bytes);
    } catch {
      // A keep-alive, or one unreadable message, which spoils no other.
      return;
    }
    if (message.kind === 'response') {
      const branch = parseVia(message.headers.get('via') ?? '')?.parameters.get('branch');
      this.#transactions.get(`${branch} ${parseCSeq(message.headers.get('cseq'))?.method}`)?.(message);
    } else if (message.method !== 'ACK') {
      // An answering point may hang up first (RFC 6881 §15).
      const status = /^(?:BYE|OPTIONS)$/.test(message.method) ? '200 OK' : '481 Call/Transaction Does Not Exist';
      this.#channel?.send(writeMessage(`SIP/2.0 ${status}`, echoedHeaders(message)));
    }
  }
}
