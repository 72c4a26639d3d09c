import { randomUUID } from 'node:crypto';
import { Alarm, type Sleeper } from '../../base/timer-queue.js';
import { parseNameAddress } from '../../sip/headers.js';
import type { SipResponse } from '../../sip/message.js';
import type { Flow, FlowUser } from '../../transport/listen/flow.js';
import { T1_MS, T2_MS, TRANSACTION_MS, transportParameter } from '../../transport/protocols.js';
import type { Context } from '../context.js';
import type { Exchange } from '../exchange.js';
import { Refusal } from '../refusal.js';
import { NO_PAYLOAD, type Payload, wireText } from '../wire.js';
import type { Stranded } from './proxy-links.js';

/** Why NOTIFYs no longer reach a watcher. */
export interface Loss {
  readonly cause: 'connection-closed' | 'notify-unanswered' | 'notify-refused';
  readonly status?: number;
  /** Whether a last, short NOTIFY might still arrive. */
  readonly mayHear: boolean;
}

export interface DialogUser {
  readonly isLive: boolean;
  /** A NOTIFY may be sent again. */
  resume(): void;
  /** The latest NOTIFY did not arrive, or may not have. */
  repeat(): void;
  /** The watcher is lost, or has answered the final NOTIFY. */
  release(loss?: Loss): void;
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
// Of those, the ones that a proxy gives for a phone that may be back in a moment.
const PASSING = new Set([408, 480]);
/** After any other refusal the latest state is sent again, up to this many times in a row. */
const MOST_REPEATS = 7;
const LONGEST_HOLD_SECONDS = 300;

/** Copies text that will be kept. In V8 a substring holds on to the whole message that it was cut from. */
const copyOf = (text: string): string => Buffer.from(text).toString();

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
export class Dialog implements FlowUser, Sleeper, Stranded {
  /** Our tag. It cannot be guessed, since answers to NOTIFYs are not authenticated. */
  readonly id = copyOf(randomUUID());
  flow: Flow;
  readonly #context: Context;
  readonly #user: DialogUser;
  readonly #alarm: Alarm;
  readonly #remoteId: string;
  readonly #routeSet: readonly string[] | undefined;
  readonly #isSips: boolean;
  #remoteTarget = '';
  #remoteCSeq = -1;
  /** Every NOTIFY starts with this, up to the CSeq number in its branch. */
  #prefix = '';
  #sent = 0;
  #answered = 0;
  #timeout = Infinity;
  #waiting = false;
  #refusals = 0;
  /** After a refusal, nothing is sent until then. */
  #heldUntil: number | undefined;
  /** Set with the final NOTIFY: its Subscription-State, and for how long a proxy's next connection is awaited. */
  #closing: { readonly state: string; readonly until: number } | undefined;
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
    const nextHop = parseNameAddress(this.#routeSet?.[0] ?? headers.list('contact')[0] ?? '')?.uri;
    this.#isSips = /^sips:/i.test(exchange.request.uri) || /^sips:/i.test(nextHop ?? '');
    this.flow = exchange.flow;
    this.update(exchange, event);
  }

  /** RFC 3261 §12.1.1. In a SIPS URI, TLS is `transport=tcp` (§26.2.2). */
  get contact(): string {
    const { sentBy, transport } = this.flow;
    const parameter = transportParameter(this.#isSips && transport === 'TLS' ? 'tcp' : transport);
    return `<${this.#isSips ? 'sips' : 'sip'}:${sentBy};transport=${parameter}>`;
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
    this.#heldUntil = undefined;
    this.#leaveFlow();
    (this.flow = flow).attach(this);
    const [uri, routes] = route(target, this.#routeSet ?? []);
    const tag = toTag === undefined ? `;tag=${this.id}` : '';
    this.#prefix = wireText(
      `NOTIFY ${uri} SIP/2.0\r\nMax-Forwards: 70\r\n${routes.map((each) => `Route: ${each}\r\n`).join('')}` +
        `From: ${headers.get('to')}${tag}\r\nTo: ${headers.get('from')}\r\nCall-ID: ${callId}\r\n` +
        `Contact: ${this.contact}\r\nEvent: ${event}\r\nVia: SIP/2.0/${flow.transport} ${flow.sentBy}${BRANCH}${this.id}.`,
    );
  }

  /** Whether a NOTIFY may go now. If not, `resume` is called when it may. An urgent one does not wait for answers. */
  isReady(urgent: boolean): boolean {
    const window = this.flow.transport === 'UDP' ? 1 : WINDOW;
    const isDue = this.#retransmitAt === 0;
    const isBlocked = this.flow.congested || this.flow.closed || this.#heldUntil !== undefined;
    this.#waiting = isBlocked || (!urgent && !isDue && this.#sent - this.#answered >= window);
    return !this.#waiting;
  }

  notify(subscriptionState: string, payload: Payload, deadline: number): void {
    const now = this.#context.networkTimers.clock.now();
    if (this.#sent === this.#answered) {
      this.#timeout = now + TRANSACTION_MS;
      this.#interval = T1_MS;
    }
    this.#heldUntil = undefined;
    const cseq = ++this.#sent;
    const head = `${this.#prefix}${cseq}\r\nCSeq: ${cseq} NOTIFY\r\nSubscription-State: ${subscriptionState}\r\n`;
    this.flow.send(head, payload);
    this.#context.counters.notifies++;
    const isLossy = this.flow.transport === 'UDP';
    this.#retransmission = isLossy ? { head, payload, deadline } : undefined;
    this.#retransmitAt = isLossy ? now + this.#interval : Infinity;
    this.#alarm.noLaterThan(Math.min(this.#timeout, this.#retransmitAt));
  }

  answer(cseq: number, status: number, retryAfterSeconds?: number): void {
    if (status < 200 || !(cseq > this.#answered && cseq <= this.#sent)) return;
    if (FATAL.has(status)) return this.#user.release({ cause: 'notify-refused', status, mayHear: PASSING.has(status) });
    this.#answered = cseq;
    if (status < 300) this.#refusals = 0;
    if (cseq < this.#sent) {
      // Each NOTIFY has the whole state, so only the fate of the latest counts.
      this.#timeout = this.#context.networkTimers.clock.now() + TRANSACTION_MS;
    } else {
      this.#retransmission = undefined;
      if (status >= 300) return this.#hold(status, retryAfterSeconds);
      if (this.#closing) return this.#user.release();
    }
    if (this.#waiting) this.#user.resume();
  }

  /** Sends the final NOTIFY. The dialog stays until that is answered, in case it must be sent again. */
  close(state: string, payload: Payload, deadline: number, msLeft: number): void {
    this.#closing = { state, until: this.#context.networkTimers.clock.now() + msLeft };
    this.notify(state, payload, deadline);
  }

  dispose(): void {
    this.#answered = this.#sent;
    this.#retransmission = this.#heldUntil = undefined;
    this.#alarm.cancel();
    this.#leaveFlow();
  }

  wake(now: number): void {
    if (this.#heldUntil !== undefined) {
      return now < this.#heldUntil ? this.#alarm.noLaterThan(this.#heldUntil) : this.#repeat();
    }
    if (this.#answered === this.#sent) return;
    if (this.flow.closed) return this.#awaitProxy(now);
    if (now >= this.#timeout) return this.#user.release({ cause: 'notify-unanswered', mayHear: true });
    if (now >= this.#retransmitAt) this.#retransmit(now);
    this.#alarm.noLaterThan(Math.min(this.#timeout, this.#retransmitAt));
  }

  flowDrained(): void {
    if (this.#waiting) this.#user.resume();
  }

  flowClosed(): void {
    const goesOn = (this.#user.isLive || this.#closing) && this.#context.proxyLinks.rescue(this, this.flow);
    if (!goesOn) this.#user.release({ cause: 'connection-closed', mayHear: false });
  }

  moveTo(flow: Flow): void {
    this.#answered = this.#sent;
    (this.flow = flow).attach(this);
    this.#repeat();
  }

  #leaveFlow(): void {
    this.flow.detach(this);
    if (this.flow.closed) this.#context.proxyLinks.forget(this, this.flow);
  }

  /** A live subscription waits until it expires. One that has ended waits as long as its watcher believes in it. */
  #awaitProxy(now: number): void {
    if (!this.#closing) return;
    if (now < this.#closing.until) this.#alarm.noLaterThan(this.#closing.until);
    else this.#user.release();
  }

  #hold(status: number, seconds = 2 ** this.#refusals): void {
    if (++this.#refusals > MOST_REPEATS) return this.#user.release({ cause: 'notify-refused', status, mayHear: true });
    const wait = Math.max(T1_MS, 1000 * Math.min(seconds, LONGEST_HOLD_SECONDS));
    this.#heldUntil = this.#context.networkTimers.clock.now() + wait;
    this.#alarm.noLaterThan(this.#heldUntil);
  }

  #repeat(): void {
    this.#heldUntil = undefined;
    if (this.#closing) this.notify(this.#closing.state, NO_PAYLOAD, Infinity);
    else this.#user.repeat();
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
    const { settings, store } = this.#context;
    if (!last || last.deadline <= settings.clock.now()) this.#retransmission = undefined;
    // A node that is out of touch with its store may have missed a denial.
    else if (last.deadline === Infinity || store.available) this.flow.send(last.head, last.payload);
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
