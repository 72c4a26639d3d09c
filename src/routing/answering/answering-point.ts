// An answering point for tests: it takes a call's location (location.ts), answers with no media, and hangs up
// (incoming-call.ts). This file sorts the messages that arrive.
import { type Clock, systemClock } from '../../base/clock.js';
import { GeopresenceError } from '../../base/errors.js';
import { httpUrl } from '../../emergency/held/http.js';
import { parseCSeq, parseNameAddress } from '../../sip/headers.js';
import type { SipMessage, SipRequest } from '../../sip/message.js';
import { readListenTarget, type Target } from '../../transport/dial/target.js';
import { type Endpoint, openEndpoint } from '../../transport/listen/endpoint.js';
import type { Flow } from '../../transport/listen/flow.js';
import type { TlsIdentity } from '../../transport/listen/listeners.js';
import { IncomingCall, reply, tagOf } from './incoming-call.js';
import { type CallLocation, locationOfCall } from './location.js';

const MAX_CALLS = 1000;
/** How long calls are given to end when the answering point closes. */
const ENDING_MS = 4000;
const ALLOW = { Allow: 'INVITE, ACK, CANCEL, BYE, OPTIONS' };
const NO_SUCH_CALL = '481 Call/Transaction Does Not Exist';

export interface AnsweredCall extends CallLocation {
  readonly invite: SipRequest;
  /** 200, 424, or 487 if the caller gave up first. */
  readonly status: number;
}

export interface AnsweringOptions {
  /** The only origins from which a location by reference is fetched. */
  readonly origins?: readonly string[];
  /** For `tls://` and `wss://`. */
  readonly tls?: TlsIdentity;
  readonly clock?: Clock;
  onCall(call: AnsweredCall): void;
}

const isComplete = ({ headers }: SipRequest): boolean =>
  ['via', 'call-id'].every((name) => headers.get(name)) &&
  ['from', 'to'].every((name) => parseNameAddress(headers.get(name) ?? '')) &&
  parseCSeq(headers.get('cseq')) !== undefined;

export function listenAddress(url: string): Target {
  const address = readListenTarget(url);
  if (address) return address;
  const message = 'Listen at a URL like udp://127.0.0.1:5060, by ws, wss, tcp, tls or udp, with no user.';
  throw new GeopresenceError('invalid-sip-url', message);
}

export class AnsweringPoint {
  readonly #options: AnsweringOptions;
  readonly #clock: Clock;
  readonly #endpoints: Endpoint[] = [];
  /** By Call-ID and the top Via of the INVITE: a call may be tried again, or forked to here twice. */
  readonly #byTransaction = new Map<string, IncomingCall>();
  /** By the tag that this end gave the call. */
  readonly #byTag = new Map<string | undefined, IncomingCall>();
  readonly #reports = new Set<Promise<void>>();
  #isClosing = false;

  constructor(options: AnsweringOptions) {
    for (const origin of options.origins ?? []) httpUrl(origin, 'An origin');
    this.#options = options;
    this.#clock = options.clock ?? systemClock;
  }

  /** Returns the URL with the port that was taken. */
  async listen(url: string): Promise<string> {
    const endpoint = await openEndpoint(listenAddress(url), {
      clock: this.#clock,
      tls: this.#options.tls,
      onMessage: (message, flow, fault) => this.#receive(message, flow, fault),
    });
    this.#endpoints.push(endpoint);
    return endpoint.url;
  }

  /** Resolves once `onCall` has had every call so far. A reference takes a while to fetch. */
  async reported(): Promise<void> {
    await Promise.all(this.#reports);
  }

  /** Takes no more calls, and lets those in progress end. */
  async close(): Promise<void> {
    this.#isClosing = true;
    const calls = [...this.#byTag.values()];
    const timer = this.#clock.at(this.#clock.now() + ENDING_MS, () => calls.forEach((call) => call.end()));
    await Promise.all(calls.map(({ ended }) => ended));
    timer.cancel();
    await Promise.all(this.#endpoints.splice(0).map((endpoint) => endpoint.close()));
  }

  #receive(message: SipMessage, flow: Flow, fault?: Error): void {
    const { headers } = message;
    if (message.kind === 'response') {
      if (message.status >= 200) this.#byTag.get(tagOf(headers.get('from')))?.byeAnswered();
      return;
    }
    const tag = tagOf(headers.get('to'));
    const dialog = this.#byTag.get(tag);
    if (message.method === 'ACK') return dialog?.acknowledged(flow);
    if (fault || !isComplete(message)) return reply(message, flow, '400 Bad Request');
    const key = `${headers.get('call-id')} ${headers.list('via')[0]}`;
    const begun = this.#byTransaction.get(key);
    switch (message.method) {
      case 'INVITE':
        if (tag) return reply(message, flow, dialog ? '488 Not Acceptable Here' : NO_SUCH_CALL);
        return begun ? undefined : this.#take(message, flow, key);
      case 'CANCEL':
        reply(message, flow, begun ? '200 OK' : NO_SUCH_CALL, {}, begun?.tag);
        return begun?.refuse('487 Request Terminated');
      case 'BYE':
        reply(message, flow, dialog ? '200 OK' : NO_SUCH_CALL);
        return dialog?.end();
      default:
        return reply(message, flow, message.method === 'OPTIONS' ? '200 OK' : '405 Method Not Allowed', ALLOW);
    }
  }

  #take(invite: SipRequest, flow: Flow, key: string): void {
    if (this.#isClosing || this.#byTag.size >= MAX_CALLS) return reply(invite, flow, '503 Service Unavailable');
    const unsupported = invite.headers.list('require').filter((option) => !/^geolocation(?:-http)?$/i.test(option));
    if (unsupported.length > 0) return reply(invite, flow, '420 Bad Extension', { Unsupported: unsupported });
    const call = new IncomingCall(invite, flow, this.#clock);
    this.#byTransaction.set(key, call);
    this.#byTag.set(call.tag, call);
    void call.ended.then(() => this.#byTransaction.delete(key) && this.#byTag.delete(call.tag));
    const report = locationOfCall(invite, this.#options.origins ?? [], this.#clock).then((location) =>
      this.#options.onCall({ ...location, invite, status: call.answer(location.error) }),
    );
    this.#reports.add(report);
    void report.then(() => this.#reports.delete(report));
  }
}
