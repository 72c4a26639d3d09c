import { hash } from 'node:crypto';
import type { Clock } from '../base/clock.js';
import { parseVia } from '../sip/headers.js';
import { TRANSACTION_MS } from '../transport/protocols.js';
import type { Answer, Exchange } from './exchange.js';
import { Refusal } from './refusal.js';

interface Original {
  readonly transaction: string;
  readonly ends: number;
  readonly answer: Promise<Answer | undefined>;
}

const MAX_KEPT = 50_000;

// Hashed, since a substring would hold on to the whole message.
const digestOf = (...parts: unknown[]): string => hash('sha256', parts.join(' '), 'base64');

const requestOf = ({ request, from, callId, cseq }: Exchange): string =>
  digestOf(request.method, from.uri, from.parameters.get('tag'), callId, cseq);

/** RFC 3261 §17.2.3. */
function transactionOf({ request }: Exchange): string {
  const via = parseVia(request.headers.get('via')!);
  return digestOf(via?.parameters.get('branch'), via?.host, via?.port);
}

/**
 * Whether a second copy would make a second publication or subscription, of which the sender would never learn. A
 * SUBSCRIBE can come by two paths only through a proxy.
 */
export function createsState({ request: { method, headers }, toTag }: Exchange): boolean {
  if (method === 'PUBLISH') return !headers.get('sip-if-match');
  return method === 'SUBSCRIBE' && toTag === undefined && headers.list('via').length > 1;
}

/** The recent requests that created state, whichever flow they came by. */
export class Duplicates {
  readonly #clock: Clock;
  readonly #originals = new Map<string, Original>();

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /**
   * Calls `serve` unless the request is a copy. A retransmission gets the first answer again, and a copy that came by
   * another path gets 482 (RFC 3261 §8.2.2.2). A refused request created nothing, so it may be tried again.
   */
  async once(exchange: Exchange, serve: () => Promise<void> | void): Promise<void> {
    const now = this.#clock.now();
    for (const [key, { ends }] of this.#originals) {
      if (ends > now && this.#originals.size < MAX_KEPT) break;
      this.#originals.delete(key);
    }
    const [key, transaction] = [requestOf(exchange), transactionOf(exchange)];
    for (let original; (original = this.#originals.get(key));) {
      const answer = await original.answer;
      if (!answer) continue;
      if (original.transaction === transaction) return exchange.repeat(answer);
      throw new Refusal(482, 'merged-request', 'This request has already come by another path.');
    }
    let settle!: (answer: Answer | undefined) => void;
    const answer = new Promise<Answer | undefined>((resolve) => (settle = resolve));
    this.#originals.set(key, { transaction, ends: now + TRANSACTION_MS, answer });
    try {
      await serve();
    } finally {
      if (!exchange.answer) this.#originals.delete(key);
      settle(exchange.answer);
    }
  }
}
