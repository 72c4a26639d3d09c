import type { OutgoingRequestMessage } from 'sip.js/lib/core/messages/outgoing-request-message.js';
import type { Timer } from '../../base/clock.js';
import type { MimeEntity } from '../../mime/entity.js';
import { parseSeconds, parseToken } from '../../sip/headers.js';
import { entityOf, type SipRequest, type SipResponse } from '../../sip/message.js';
import type { OutgoingHeaders } from '../../sip/write.js';
import { type Call, type Endpoint, type Usage, withContent } from '../link/endpoint.js';
import { tagOf, TIMED_OUT } from '../link/transactions.js';
import { isPassing, isWorthWaiting, refusal } from '../sip-error.js';
import { renewalTime } from '../timing.js';
import { SubscriberDialog } from './dialog.js';
import type { SubscriptionStatus } from './events.js';

export interface SubscriptionOptions {
  readonly target: string;
  readonly event: string;
  /** Seconds. 0 fetches the state once (RFC 6665 §4.4.3). */
  readonly expires: number;
  /** Sent with every SUBSCRIBE, as is the body, so that a refresh never loses a filter or a rate. */
  readonly headers: OutgoingHeaders;
  readonly body?: MimeEntity;
  onStatus(status: SubscriptionStatus): void;
  /** The body is empty when the notifier has nothing to tell. */
  onContent(entity: MimeEntity): void;
}

/** How long a SUBSCRIBE waits for its NOTIFY (RFC 6665 §4.1.2.4). */
const TIMER_N = 32_000;
const MAX_TOO_BRIEF = 2;
/** A subscription that lasted this long was sound, so its successor need not back off. */
const STEADY_MS = 10_000;
const FINAL_REASONS = ['rejected', 'noresource', 'invariant'];
const AT_ONCE_REASONS = ['deactivated', 'timeout'];

/** Keeps a subscription alive, through as many dialogs as it takes (RFC 6665 §4.1). */
export class Subscription implements Usage {
  readonly #endpoint: Endpoint;
  readonly #options: SubscriptionOptions;
  #expires: number;
  #call?: Call;
  #dialog?: SubscriberDialog;
  /** The Record-Route of the 2xx to the first SUBSCRIBE, for a dialog whose NOTIFY has none. */
  #recordRoute?: string[];
  #state?: SubscriptionStatus['state'];
  #startedAt = 0;
  #failures = 0;
  /** Infinity while a SUBSCRIBE is unanswered, and 0 while one waits to be tried again. */
  #refreshAt = Infinity;
  /** The next SUBSCRIBE, be it a refresh or a new start. */
  #timer?: Timer;
  #timerN?: Timer;
  /** Whether `#timer` is a wait that the server asked for, which a new connection does not shorten. */
  #told = false;
  #leaving?: Promise<unknown>;

  constructor(endpoint: Endpoint, options: SubscriptionOptions) {
    this.#endpoint = endpoint;
    this.#options = options;
    this.#expires = options.expires;
  }

  start(): void {
    this.#endpoint.usages.add(this);
    this.linkChanged();
  }

  linkChanged(): void {
    if (this.#leaving) return this.abandon();
    if (this.#told && !this.#call) return;
    this.#reset();
    if (this.#endpoint.link.up) this.#begin();
    else this.#report({ state: 'retrying', reason: 'offline' });
  }

  verify(): void {
    if (!this.#dialog || this.#leaving || this.#refreshAt === Infinity || this.#refreshAt === 0) return;
    this.#timer?.cancel();
    void this.#subscribe(this.#call!);
  }

  end(): Promise<unknown> {
    if (this.#leaving) return this.#leaving;
    this.#timer?.cancel();
    // Without a dialog there is nothing to send: the 481 to its first NOTIFY ends the subscription.
    if (!this.#dialog) {
      this.abandon();
      return Promise.resolve();
    }
    this.#awaitNotify();
    return (this.#leaving = this.#endpoint.requests.send(() => this.#dialog && this.#request(0)));
  }

  abandon(): void {
    this.#leaving ??= Promise.resolve();
    this.#reset();
    this.#endpoint.usages.delete(this);
  }

  #begin(): void {
    const { awaitingNotify, link, timing } = this.#endpoint;
    this.#reset();
    if (!link.up) return;
    const call = (this.#call = this.#endpoint.newCall());
    const { target, event } = this.#options;
    this.#startedAt = timing.clock.now();
    awaitingNotify.set(call.callId, (first) => {
      if (tagOf(first, 'to') !== call.fromTag) return;
      // RFC 3856 §6.9: one dialog, however the SUBSCRIBE was forked.
      awaitingNotify.delete(call.callId);
      this.#dialog = new SubscriberDialog(this.#endpoint, first, {
        call,
        target,
        event,
        onNotify: (it) => this.#notified(it),
      });
    });
    void this.#subscribe(call);
  }

  async #subscribe(call: Call, tooBrief = 0): Promise<void> {
    const wanted = (): boolean => call === this.#call && !this.#leaving;
    const refreshing = this.#dialog !== undefined;
    this.#refreshAt = Infinity;
    const response = await this.#endpoint.requests.send(() => {
      if (!wanted()) return undefined;
      this.#awaitNotify();
      return this.#request(this.#expires);
    });
    if (!response || !wanted()) return;
    // RFC 5839 §7.1: no NOTIFY follows a 204.
    if (response.status >= 300 || response.status === 204) this.#timerN?.cancel();
    if (response.status < 300) {
      if (refreshing) this.#failures = 0;
      this.#recordRoute ??= response.headers.list('record-route');
      return this.#lasts(parseSeconds(response.headers.get('expires')) ?? this.#expires);
    }

    const least = parseSeconds(response.headers.get('min-expires')) ?? 0;
    if (response.status === 423 && this.#expires > 0 && least > this.#expires && tooBrief < MAX_TOO_BRIEF) {
      this.#expires = least;
      return this.#subscribe(call, tooBrief + 1);
    }
    this.#refused(response, refreshing ? call : undefined);
  }

  #request(expires: number): OutgoingRequestMessage {
    const { target, headers, body } = this.#options;
    const call = this.#call!;
    this.#dialog?.fallBackOnRoute(this.#recordRoute ?? []);
    const request =
      this.#dialog?.createOutgoingRequestMessage('SUBSCRIBE', { cseq: ++call.cseq }) ??
      this.#endpoint.makeRequest('SUBSCRIBE', target, call);
    const all = { ...headers, Contact: this.#endpoint.contact(), Expires: expires };
    return withContent(request, all, this.#leaving ? undefined : body);
  }

  #refused(response: SipResponse, refreshed?: Call): void {
    const error = refusal(`SUBSCRIBE to ${this.#options.target}`, response);
    const { code, message, status, retryAfter } = error;
    const detail = { reason: 'refused', code, message, status };
    if (refreshed && status >= 500 && isPassing(error)) {
      // RFC 6665 §4.1.2.2: the subscription still stands. If it runs out meanwhile, a 481 will say so.
      this.#timer?.cancel();
      this.#refreshAt = 0;
      this.#timer = this.#endpoint.timing.retry(this.#failures++, retryAfter, () => void this.#subscribe(refreshed));
    } else if (refreshed || (this.#expires > 0 ? isPassing(error) : isWorthWaiting(error, this.#failures))) {
      this.#restart(detail, retryAfter, refreshed !== undefined);
    } else {
      this.#terminate(detail);
    }
  }

  #notified(notify: SipRequest): void {
    const { token, parameters } = parseToken(notify.headers.get('subscription-state') ?? 'active');
    if (this.#leaving) return token === 'terminated' ? this.abandon() : undefined;
    const reason = parameters.get('reason')?.toLowerCase();
    const fetching = this.#expires === 0;
    const entity = entityOf(notify);
    if (token !== 'terminated') {
      // A fetch is over only with the NOTIFY that terminates it.
      if (!fetching) this.#timerN?.cancel();
      this.#lasts(parseSeconds(parameters.get('expires')) ?? Infinity);
      this.#report({ state: token === 'pending' ? 'pending' : 'active' });
      if (token !== 'pending' || entity.body.length > 0) this.#options.onContent(entity);
      return;
    }

    const fetched = fetching && this.#state !== 'pending' && (reason ?? 'timeout') === 'timeout';
    if (entity.body.length > 0 || (fetched && this.#state !== 'active')) this.#options.onContent(entity);
    if (fetching || FINAL_REASONS.includes(reason ?? '')) {
      return this.#terminate({ reason: fetched ? 'fetched' : (reason ?? 'unspecified') });
    }
    const atOnce = AT_ONCE_REASONS.includes(reason ?? '');
    const retryAfter = atOnce ? undefined : parseSeconds(parameters.get('retry-after'));
    this.#restart({ reason: reason ?? 'unspecified' }, retryAfter, atOnce);
  }

  /**
   * Schedules the refresh of a subscription that has this long left. It is only ever moved earlier: otherwise a stream
   * of NOTIFYs that each state the time left would put it off for ever.
   */
  #lasts(seconds: number): void {
    const { clock } = this.#endpoint.timing;
    const [call, now] = [this.#call!, clock.now()];
    const time = renewalTime(now, now + seconds * 1000);
    // The `expires` of a NOTIFY is rounded, so a small difference is not worth a new timer.
    if (this.#expires === 0 || time + Math.min(2000, seconds * 100) >= this.#refreshAt) return;
    this.#refreshAt = time;
    this.#timer?.cancel();
    this.#timer = clock.at(time, () => void this.#subscribe(call));
  }

  #awaitNotify(): void {
    this.#timerN?.cancel();
    this.#timerN = this.#endpoint.timing.afterReal(TIMER_N, () =>
      this.#leaving ? this.abandon() : this.#refused(TIMED_OUT),
    );
  }

  #restart(detail: Omit<SubscriptionStatus, 'state'>, retryAfter: number | undefined, atOnce: boolean): void {
    const { timing } = this.#endpoint;
    if (this.#dialog && timing.clock.now() - this.#startedAt >= STEADY_MS) this.#failures = 0;
    this.#reset();
    this.#report({ state: 'retrying', ...detail });
    const failures = this.#failures++;
    if (atOnce && failures === 0 && !retryAfter) return this.#begin();
    this.#told = Boolean(retryAfter);
    this.#timer = timing.retry(failures, retryAfter, () => this.#begin());
  }

  #terminate(detail: Omit<SubscriptionStatus, 'state'>): void {
    this.abandon();
    this.#report({ state: 'terminated', ...detail });
  }

  #report(status: SubscriptionStatus): void {
    if (status.state === this.#state) return;
    this.#state = status.state;
    this.#options.onStatus(status);
  }

  #reset(): void {
    this.#timer?.cancel();
    this.#timerN?.cancel();
    this.#dialog?.dispose();
    if (this.#call) this.#endpoint.awaitingNotify.delete(this.#call.callId);
    this.#call = this.#dialog = this.#recordRoute = undefined;
    this.#told = false;
  }
}
