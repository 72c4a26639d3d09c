import type { OutgoingRequestMessage } from 'sip.js/lib/core/messages/outgoing-request-message.js';
import { acceptChallenge, type DigestCredentials, type DigestSession } from '../../sip/digest-client.js';
import type { SipResponse } from '../../sip/message.js';
import type { Core } from './transactions.js';

/** Called for each attempt, so that each has its own CSeq. Gives nothing if the request is no longer wanted. */
export type RequestMaker = () => OutgoingRequestMessage | undefined;

interface Exchange {
  readonly make: RequestMaker;
  readonly settle: (response?: SipResponse) => void;
  /** The status of each challenge that was answered. */
  readonly answered: number[];
}

const CHALLENGES: Record<number, [challenge: string, answer: string] | undefined> = {
  401: ['www-authenticate', 'Authorization'],
  407: ['proxy-authenticate', 'Proxy-Authorization'],
};
const MAX_CHALLENGES = 4;
/** Thousands of subscriptions start in step with the server's answers, and not as one burst. */
const MAX_IN_FLIGHT = 64;

/** The agent's requests: paced, and authenticated with digest. */
export class Requests {
  readonly #core: Core;
  readonly #credentials: DigestCredentials;
  /** By the header that carries the answer. Reusing a nonce saves each later request a round trip. */
  readonly #sessions = new Map<string, DigestSession>();
  readonly #inFlight = new Set<Exchange>();
  readonly #waiting: Exchange[] = [];

  constructor(core: Core, credentials: DigestCredentials) {
    this.#core = core;
    this.#credentials = credentials;
  }

  /** Resolves with the final response, or with nothing if the link went down or `make` gave nothing. */
  send(make: RequestMaker, urgent = false): Promise<SipResponse | undefined> {
    return new Promise((settle) => {
      const exchange = { make, settle, answered: [] };
      if (urgent) return this.#attempt(exchange);
      this.#waiting.push(exchange);
      this.#advance();
    });
  }

  /** Makes the next request fetch a new nonce. Returns whether the server had asked for credentials at all. */
  forgetNonces(): boolean {
    const wasChallenged = this.#sessions.size > 0;
    this.#sessions.clear();
    return wasChallenged;
  }

  /** The link is gone, and with it every answer. */
  abandon(): void {
    for (const { settle } of [...this.#inFlight, ...this.#waiting.splice(0)]) settle();
    this.#inFlight.clear();
    this.#sessions.clear();
  }

  #advance(): void {
    while (this.#inFlight.size < MAX_IN_FLIGHT && this.#waiting.length > 0) this.#attempt(this.#waiting.shift()!);
  }

  #attempt(exchange: Exchange): void {
    const message = exchange.make();
    if (!message) return exchange.settle();
    for (const [header, session] of this.#sessions) {
      message.setHeader(header, session.authorize(message.method, message.ruri.toRaw()));
    }
    this.#inFlight.add(exchange);
    this.#core.request(message, (response) => {
      this.#inFlight.delete(exchange);
      if (this.#acceptChallenge(response, exchange.answered)) this.#attempt(exchange);
      else exchange.settle(response);
      this.#advance();
    });
  }

  #acceptChallenge({ status, headers }: SipResponse, answered: number[]): boolean {
    const names = CHALLENGES[status];
    if (!names) return false;
    this.#sessions.delete(names[1]);
    const session = acceptChallenge(headers.all(names[0]), this.#credentials);
    // A second challenge means a wrong password, unless the server says that only the nonce was stale.
    if (!session || answered.length >= MAX_CHALLENGES || (answered.includes(status) && !session.stale)) return false;
    this.#sessions.set(names[1], session);
    answered.push(status);
    return true;
  }
}
