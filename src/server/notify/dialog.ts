import { randomUUID } from 'node:crypto';
import { Alarm, type Sleeper } from '../../base/timer-queue.js';
import { parseNameAddress } from '../../sip/headers.js';
import type { SipResponse } from '../../sip/message.js';
import type { Flow, FlowUser } from '../../transport/listen/flow.js';
import { T1_MS, T2_MS, TRANSACTION_MS, transportParameter } from '../../transport/protocols.js';
import type { Context } from '../context.js';
import type { Exchange } from '../exchange.js';
import { Refusal } from '../refusal.js';
import { type Payload, wireText } from '../wire.js';

export interface DialogUser {
  /** A NOTIFY may be sent again. */
  resume(): void;
  /** The watcher is gone, or has answered the last NOTIFY. */
  release(): void;
}

interface Retransmission {
  readonly head: string;
  readonly payload: Payload;
  /** The earliest retention-expiry in the payload, after which it must not be sent again. On `settings.clock`. */
  readonly deadline: number;
}

/**
 * How many NOTIFYs may be unanswered. Beyond that the server waits for answers, and then sends only the latest state.
 */
const WINDOW = 8;
const BRANCH = ';branch=z9hG4bK';
// The responses to a NOTIFY that end the subscription: those of RFC 6665 §4.2.2, and 408 from a proxy that timed out.
const FATAL = new Set([404, 405, 408, 410, 416, 480, 481, 482, 483, 484, 485, 489, 501, 604]);

/** Copies text that will be kept. In V8 a substring holds on to the whole message that it was cut from. */
const copyOf = (text: string): string => Buffer.from(text).toString();

export const contactOf = ({ sentBy, transport }: Flow): string =>
  `<sip:${sentBy};transport=${transportParameter(transport)}>`;

/**
 * The dialog and CSeq that a response belongs to. Both are written into the Via branch of each NOTIFY, so no table of
 * transactions is needed.
 */
export function transactionOf({ headers }: SipResponse): [id: string, cseq: number] {
  const via = headers.get('via') ?? '';
  const start = via.indexOf(BRANCH) + BRANCH.length;
  const dot = via.indexOf('.', start);
  return [via.slice(start, dot), parseInt(via.slice(dot + 1), 10)];
}

/** The notifier's side of a dialog (RFC 3261 §12), with its NOTIFY transactions (§17.1.2). */
export class Dialog implements FlowUser, Sleeper {
  /** Our tag. It cannot be guessed, since answers to NOTIFYs are not authenticated. */
  readonly id = copyOf(randomUUID());
  flow: Flow;
  readonly #context: Context;
  readonly #user: DialogUser;
  readonly #alarm: Alarm;
  readonly #remoteId: string;
  readonly #routeSet: readonly string[] | undefined;
  #remoteTarget = '';
  #remoteCSeq = -1;
  /** Every NOTIFY starts with this, up to the CSeq number in its branch. */
  #prefix = '';
  #sent = 0;
  #answered = 0;
  #timeout = Infinity;
  #waiting = false;
  #closing = false;
  #retransmission: Retransmission | undefined;
  #retransmitAt = Infinity;
  #interval = T1_MS;

  constructor(exchange: Exchange, event: string, user: DialogUser, context: Context) {
    const { headers } = exchange.request;
    if (!headers.get('contact')) throw new Refusal(400, 'malformed-sip', 'A SUBSCRIBE needs a Contact header.');
    this.#context = context;
    this.#user = user;
    this.#alarm = new Alarm(context.networkTimers, this);
    this.#remoteId = copyOf(remoteIdOf(exchange, event));
    this.#routeSet = headers.get('record-route') ? headers.list('record-route').map(copyOf) : undefined;
    this.flow = exchange.flow;
    this.update(exchange, event);
  }

  owns(exchange: Exchange, event: string): boolean {
    return !this.#closing && this.#remoteId === remoteIdOf(exchange, event);
  }

  /** Sends later NOTIFYs to the Contact of this SUBSCRIBE, over the connection that it came on. */
  update({ request: { headers }, flow, cseq, toTag, callId }: Exchange, event: string): void {
    if (cseq < this.#remoteCSeq) throw new Refusal(500, 'out-of-order', 'A later request of this dialog came first.');
    const [contact] = headers.list('contact');
    const target = contact === undefined ? this.#remoteTarget : parseNameAddress(contact)?.uri;
    if (!target) throw new Refusal(400, 'malformed-sip', 'The Contact header is malformed.');
    this.#remoteCSeq = cseq;
    this.#remoteTarget = copyOf(target);
    if (flow.key !== this.flow.key) this.#answered = this.#sent;
    this.flow.detach(this);
    (this.flow = flow).attach(this);
    const [uri, routes] = route(target, this.#routeSet ?? []);
    const tag = toTag === undefined ? `;tag=${this.id}` : '';
    this.#prefix = wireText(
      `NOTIFY ${uri} SIP/2.0\r\nMax-Forwards: 70\r\n${routes.map((each) => `Route: ${each}\r\n`).join('')}` +
        `From: ${headers.get('to')}${tag}\r\nTo: ${headers.get('from')}\r\nCall-ID: ${callId}\r\n` +
        `Contact: ${contactOf(flow)}\r\nEvent: ${event}\r\nVia: SIP/2.0/${flow.transport} ${flow.sentBy}${BRANCH}${this.id}.`,
    );
  }

  /** Whether a NOTIFY may go now. If not, `resume` is called when it may. An urgent one does not wait for answers. */
  isReady(urgent: boolean): boolean {
    const window = this.flow.transport === 'UDP' ? 1 : WINDOW;
    const isDue = this.#retransmitAt === 0;
    this.#waiting = this.flow.congested || (!urgent && !isDue && this.#sent - this.#answered >= window);
    return !this.#waiting;
  }

  notify(subscriptionState: string, payload: Payload, deadline: number): void {
    const now = this.#context.networkTimers.clock.now();
    if (this.#sent === this.#answered) {
      this.#timeout = now + TRANSACTION_MS;
      this.#interval = T1_MS;
    }
    const cseq = ++this.#sent;
    const head = `${this.#prefix}${cseq}\r\nCSeq: ${cseq} NOTIFY\r\nSubscription-State: ${subscriptionState}\r\n`;
    this.flow.send(head, payload);
    this.#context.counters.notifies++;
    const isLossy = this.flow.transport === 'UDP';
    this.#retransmission = isLossy ? { head, payload, deadline } : undefined;
    this.#retransmitAt = isLossy ? now + this.#interval : Infinity;
    this.#alarm.noLaterThan(Math.min(this.#timeout, this.#retransmitAt));
  }

  answer(cseq: number, status: number): void {
    if (status < 200 || !(cseq > this.#answered && cseq <= this.#sent)) return;
    if (FATAL.has(status)) return this.#user.release();
    this.#answered = cseq;
    if (cseq < this.#sent) this.#timeout = this.#context.networkTimers.clock.now() + TRANSACTION_MS;
    else this.#retransmission = undefined;
    if (this.#closing && cseq === this.#sent) this.#user.release();
    else if (this.#waiting) this.#user.resume();
  }

  /** Call after the final NOTIFY. On UDP the dialog stays until that is answered, in case it must be sent again. */
  close(): void {
    this.#closing = true;
    if (!this.#retransmission) this.#user.release();
  }

  dispose(): void {
    this.#answered = this.#sent;
    this.#retransmission = undefined;
    this.#alarm.cancel();
    this.flow.detach(this);
  }

  wake(now: number): void {
    if (this.#answered === this.#sent) return;
    if (now >= this.#timeout) return this.#user.release();
    if (now >= this.#retransmitAt) this.#retransmit(now);
    this.#alarm.noLaterThan(Math.min(this.#timeout, this.#retransmitAt));
  }

  flowDrained(): void {
    if (this.#waiting) this.#user.resume();
  }

  flowClosed(): void {
    this.#user.release();
  }

  // If a newer state is waiting, it is sent in place of the retransmission. A `#retransmitAt` of 0 makes `isReady` let
  // it through, and is overwritten if it went.
  #retransmit(now: number): void {
    this.#interval = Math.min(2 * this.#interval, T2_MS);
    this.#retransmitAt = 0;
    if (this.#waiting) this.#user.resume();
    if (this.#retransmitAt !== 0) return;
    this.#retransmitAt = now + this.#interval;
    const last = this.#retransmission;
    if (last && last.deadline > this.#context.settings.clock.now()) this.flow.send(last.head, last.payload);
    else this.#retransmission = undefined;
  }
}

const remoteIdOf = ({ callId, from }: Exchange, event: string): string =>
  `${callId} ${from.parameters.get('tag')} ${event}`;

/** The Request-URI and Route values (RFC 3261 §12.2.1.1): a first hop without `lr` is a strict router. */
function route(target: string, routeSet: readonly string[]): [uri: string, routes: readonly string[]] {
  const first = routeSet[0] === undefined ? undefined : parseNameAddress(routeSet[0])?.uri;
  if (first === undefined || /;lr(?:[=;]|$)/i.test(first)) return [target, routeSet];
  return [first, [...routeSet.slice(1), `<${target}>`]];
}
