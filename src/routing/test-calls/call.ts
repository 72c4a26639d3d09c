import { randomToken } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import type { MimeEntity } from '../../mime/entity.js';
import { acceptChallenge, type DigestCredentials } from '../../sip/digest-client.js';
import { parseNameAddress } from '../../sip/headers.js';
import type { SipResponse } from '../../sip/message.js';
import type { OutgoingHeaders } from '../../sip/write.js';
import { type Link, newBranch, type Request } from './link.js';

/** How long a CANCEL or BYE is given to take effect. */
const ENDING_MS = 4000;
/** One for a proxy, and one for the answering point. */
const MAX_CHALLENGES = 2;

export interface CallOptions {
  readonly uri: string;
  readonly from: string;
  readonly callId: string;
  readonly headers: OutgoingHeaders;
  readonly body?: MimeEntity;
  readonly credentials?: DigestCredentials;
  readonly timeoutMs: number;
  readonly signal?: AbortSignal;
}

/** One INVITE that is ended whatever comes of it: by ACK, by ACK and BYE, or by CANCEL. */
export class Call {
  readonly #link: Link;
  readonly #options: CallOptions;
  readonly #identity: OutgoingHeaders;
  /** The ACK and the BYE for each 2xx, by its To: a forking proxy may bring several. */
  readonly #dialogs = new Map<string | undefined, { ack: Request; ended: Promise<boolean> }>();
  /** By header name. */
  readonly #authorizers = new Map<string, (method: string, uri: string) => string>();
  #sequence = 0;

  constructor(link: Link, options: CallOptions) {
    this.#link = link;
    this.#options = options;
    this.#identity = {
      From: `<${options.from}>;tag=${randomToken(6)}`,
      To: `<${options.uri}>`,
      'Call-ID': options.callId,
    };
  }

  /** The final response to the INVITE. */
  async place(): Promise<SipResponse> {
    const deadline = this.#link.clock.now() + this.#options.timeoutMs;
    for (let challenges = 0; ; challenges++) {
      this.#options.signal?.throwIfAborted();
      const response = await this.#invite(deadline);
      if (challenges === MAX_CHALLENGES || !this.#acceptChallenge(response)) return response;
    }
  }

  /** Whether every BYE so far was confirmed. */
  async ended(): Promise<boolean> {
    return (await Promise.all([...this.#dialogs.values()].map(({ ended }) => ended))).every(Boolean);
  }

  async #invite(deadline: number): Promise<SipResponse> {
    const link = this.#link;
    const { uri, headers, body, signal, timeoutMs } = this.#options;
    const invite = { ...this.#newRequest('INVITE', uri, { Contact: link.contact, ...headers }), body };
    const sequence = this.#sequence;
    const sameTransaction = (method: string, extra?: OutgoingHeaders): Request => ({
      method,
      uri,
      branch: invite.branch,
      headers: { ...this.#identity, CSeq: `${sequence} ${method}`, ...extra },
    });
    let isProceeding = false;
    let stopCancel: (() => void) | undefined;
    const cancel = (): void => {
      stopCancel?.();
      stopCancel = link.request(sameTransaction('CANCEL'), () => undefined);
    };
    let stopInvite: (() => void) | undefined;
    const final = new Promise<SipResponse>((resolve) => {
      stopInvite = link.request(invite, (response) => {
        if (response.status >= 300) link.send(sameTransaction('ACK', { To: response.headers.get('to') }));
        else if (response.status >= 200) this.#hangUp(response, invite, sequence);
        // A CANCEL that overtook the INVITE did nothing (RFC 3261 §9.1), so it goes again.
        else if (stopCancel && !isProceeding) cancel();
        isProceeding = true;
        if (response.status >= 200) resolve(response);
      });
    });

    const response = await this.#waitFor(final, deadline, signal);
    if (response) return response;
    link.broken.throwIfAborted();
    stopInvite?.();
    cancel();
    await this.#waitFor(final, link.clock.now() + ENDING_MS);
    stopCancel?.();
    signal?.throwIfAborted();
    const state = isProceeding ? 'no final answer' : 'no answer';
    throw new GeopresenceError(
      'sip-timeout',
      `The router gave ${state} in ${timeoutMs / 1000} s. The call was cancelled.`,
    );
  }

  #hangUp(response: SipResponse, invite: Request, sequence: number): void {
    const To = response.headers.get('to');
    const known = this.#dialogs.get(To);
    if (known) return this.#link.send(known.ack);
    const target = parseNameAddress(response.headers.list('contact')[0] ?? '')?.uri ?? invite.uri;
    const dialog = { To, Route: response.headers.list('record-route').reverse() };
    // RFC 3261 §13.2.2.4: the ACK repeats the INVITE's credentials.
    const credentials = Object.fromEntries([...this.#authorizers.keys()].map((name) => [name, invite.headers[name]]));
    const headers = { ...this.#identity, ...dialog, CSeq: `${sequence} ACK`, ...credentials };
    const ack = { method: 'ACK', uri: target, branch: newBranch(), headers };
    this.#link.send(ack);
    this.#dialogs.set(To, { ack, ended: this.#bye(target, dialog) });
  }

  async #bye(target: string, dialog: OutgoingHeaders): Promise<boolean> {
    const deadline = this.#link.clock.now() + ENDING_MS;
    for (let challenges = 0; challenges <= MAX_CHALLENGES; challenges++) {
      let stop: (() => void) | undefined;
      const final = new Promise<SipResponse>((resolve) => {
        stop = this.#link.request(
          this.#newRequest('BYE', target, dialog),
          (each) => each.status >= 200 && resolve(each),
        );
      });
      const response = await this.#waitFor(final, deadline);
      stop?.();
      // 481: the other side has hung up already.
      if (!response || !this.#acceptChallenge(response))
        return !!response && (response.status < 300 || response.status === 481);
    }
    return false;
  }

  #newRequest(method: string, uri: string, extra: OutgoingHeaders): Request {
    const credentials = Object.fromEntries(
      [...this.#authorizers].map(([name, authorize]) => [name, authorize(method, uri)]),
    );
    const headers = { ...this.#identity, CSeq: `${++this.#sequence} ${method}`, ...extra, ...credentials };
    return { method, uri, branch: newBranch(), headers };
  }

  #acceptChallenge({ status, headers }: SipResponse): boolean {
    const { credentials } = this.#options;
    if (!credentials || (status !== 401 && status !== 407)) return false;
    const session = acceptChallenge(
      headers.all(status === 401 ? 'www-authenticate' : 'proxy-authenticate'),
      credentials,
    );
    const name = status === 401 ? 'Authorization' : 'Proxy-Authorization';
    if (session) this.#authorizers.set(name, (method, uri) => session.authorize(method, uri));
    return session !== undefined;
  }

  /** Undefined at the deadline, on the signal, or when the link breaks. */
  #waitFor(final: Promise<SipResponse>, deadline: number, signal?: AbortSignal): Promise<SipResponse | undefined> {
    const signals = signal ? [this.#link.broken, signal] : [this.#link.broken];
    return new Promise((resolve) => {
      const settle = (response?: SipResponse): void => {
        timer.cancel();
        for (const each of signals) each.removeEventListener('abort', giveUp);
        resolve(response);
      };
      const giveUp = (): void => settle();
      const timer = this.#link.clock.at(deadline, giveUp);
      for (const each of signals) each.addEventListener('abort', giveUp);
      if (signals.some(({ aborted }) => aborted)) giveUp();
      void final.then(settle);
    });
  }
}
