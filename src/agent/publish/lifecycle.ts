import type { Timer } from '../../base/clock.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import type { Geopriv, Presence } from '../../pidf/model.js';
import { keep } from '../../privacy/usage-rules/retention.js';
import type { Sealer } from '../../smime/sealer.js';
import { defer, type Deferred } from '../deferred.js';
import type { Endpoint, Usage } from '../link/endpoint.js';
import { Listeners } from '../listeners.js';
import { isPassing, isWorthWaiting, SipError } from '../sip-error.js';
import { renewalTime } from '../timing.js';
import { type Draft, makeDraft, withoutExpired } from './compose-document.js';
import { type PublishBody, writeBody } from './encode-body.js';
import { follow, type FollowOptions, type PositionSource } from './follow.js';
import { type PublishContent, withChanges } from './input.js';
import type { Publication } from './publication.js';
import { type Accepted, type Outcome, PublishExchange } from './send-publish.js';

/** What the server must be told next. */
type Duty = 'refresh' | 'publish' | 'withdraw';

/** Content, and the promise that all who asked for it or for anything that it replaced are given. */
interface Version {
  draft: Draft;
  readonly accepted: Deferred;
}

const MAX_WITHDRAWAL_RETRIES = 3;

const endedError = (): GeopresenceError =>
  new GeopresenceError('publication-ended', 'This publication has ended. Call publish again for a new one.');

/** Brings the server to the latest content, one request at a time (RFC 3903 §4). */
export class Publisher implements Publication, Usage {
  readonly id: string;
  warnings: readonly Warning[] = [];
  expiresAt = 0;
  readonly #endpoint: Endpoint;
  readonly #exchange: PublishExchange;
  readonly #sealer?: Sealer;
  readonly #listeners = new Listeners<void>();
  readonly #ended = defer<Error | undefined>();
  readonly #stopped = new AbortController();
  /** What the server has, what is on its way there, and what is to follow. */
  #current?: Version;
  #sending?: Version;
  #next?: Version;
  #presence: Presence = { holders: [], locations: [] };
  #times = { deadline: Infinity, replaceAt: Infinity };
  #duty?: Duty;
  #withdrawal?: Deferred;
  #timer?: Timer;
  #busy = false;
  /** Why `#timer` holds requests back. A backoff may be cut short, but not a wait that the server asked for. */
  #pause?: 'backoff' | 'retry-after';
  #failures = 0;
  #timestamp = 0;
  #over = false;

  constructor(endpoint: Endpoint, id: string, expires: number, sealer: Sealer | undefined) {
    this.id = id;
    this.#endpoint = endpoint;
    this.#exchange = new PublishExchange(endpoint, expires);
    this.#sealer = sealer;
  }

  get presence(): Presence {
    return (this.#presence = keep(this.#presence, this.#now()).presence);
  }

  get ended(): Promise<Error | undefined> {
    return this.#ended.promise;
  }

  update(changes: PublishContent | Presence | Geopriv): Promise<void> {
    if (this.#stopped.signal.aborted) return Promise.reject(endedError());
    const latest = this.#latest();
    let draft: Draft;
    try {
      const earlier = latest ? withoutExpired(latest, this.#now()).content : {};
      draft = this.#draft(withChanges(earlier, changes));
    } catch (error) {
      return Promise.reject(error);
    }
    const { accepted } = (this.#next = { draft, accepted: this.#next?.accepted ?? defer() });
    this.#endpoint.usages.add(this);
    this.#require('publish');
    return accepted.promise;
  }

  follow(source: PositionSource, options: FollowOptions = {}): Promise<void> {
    return follow(source, options, {
      location: this.#latest()?.presence.locations[0],
      update: (location) => this.update({ location }),
      stopped: this.#stopped.signal,
      clock: this.#endpoint.timing.clock,
    });
  }

  withdraw(): Promise<void> {
    if (this.#over) return this.#withdrawal?.promise ?? Promise.resolve();
    const withdrawal = (this.#withdrawal ??= defer());
    this.#stopped.abort();
    this.#requireNow('withdraw');
    return withdrawal.promise;
  }

  release(): void {
    if (!this.#withdrawal) this.#finish();
  }

  onPublished(listener: () => void): () => void {
    return this.#listeners.add(listener);
  }

  linkChanged(): void {
    // The server may have restarted, so the whole document goes again.
    if (this.#endpoint.link.up) this.#requireNow('publish');
  }

  end(): Promise<unknown> {
    return this.withdraw().catch(() => {});
  }

  abandon(): void {
    const message = 'The server could not be reached, so the publication stays until it expires.';
    this.#finish(new GeopresenceError('withdrawal-failed', message));
  }

  #latest(): Draft | undefined {
    return (this.#next ?? this.#sending ?? this.#current)?.draft;
  }

  #now(): number {
    return this.#endpoint.timing.clock.now();
  }

  #draft(content: PublishContent): Draft {
    const now = this.#now();
    this.#timestamp = Math.max(now, this.#timestamp + 1);
    return makeDraft(content, { entity: this.#endpoint.identity, id: this.id, now, timestamp: this.#timestamp });
  }

  #requireNow(duty: Duty): void {
    if (this.#pause === 'backoff') this.#pause = undefined;
    this.#require(duty);
  }

  #require(duty: Duty): void {
    this.#duty = this.#withdrawal ? 'withdraw' : this.#duty === 'publish' ? 'publish' : duty;
    void this.#work();
  }

  async #work(): Promise<void> {
    if (this.#busy) return;
    this.#busy = true;
    while (this.#duty && !this.#over) {
      const duty = this.#duty;
      if (duty === 'withdraw' && !this.#exchange.established && !this.#exchange.mayHaveOrphan) this.#finish();
      if (this.#over || this.#pause || !this.#endpoint.link.up) break;
      this.#duty = undefined;
      this.#timer?.cancel();
      try {
        await (duty === 'withdraw' ? this.#withdraw() : this.#publish(duty));
      } catch (error) {
        this.#failed(error as Error);
      }
    }
    this.#busy = false;
  }

  async #publish(duty: Duty): Promise<void> {
    const now = this.#now();
    const whole = duty === 'publish' || now >= this.#times.replaceAt || !this.#exchange.established;
    const version = (this.#sending = this.#next ?? this.#current!);
    this.#next = undefined;
    version.draft = withoutExpired(version.draft, now);
    const body = whole ? await writeBody(version.draft, this.#sealer, now) : undefined;
    // A server that cannot read the body cannot drop it at its deadline, except through Expires.
    const limit = this.#sealer?.encrypts ? (body ?? this.#times).deadline : Infinity;
    const outcome = await this.#exchange.publish(body, limit, () => !this.#stopped.signal.aborted);
    if (this.#over) return;
    if (this.#isAccepted(outcome)) return this.#accepted(version, body, outcome, now);
    this.#takeBack();
    this.#require('publish');
  }

  async #withdraw(): Promise<void> {
    // A publication whose entity tag was lost cannot be removed, only hidden under a newer one with the same ids.
    const outcome = this.#exchange.mayHaveOrphan ? await this.#publishBlank() : await this.#exchange.remove();
    if (this.#isAccepted(outcome)) this.#finish();
    else this.#require('withdraw');
  }

  async #publishBlank(): Promise<Outcome> {
    const holders = [...this.#exchange.holdersSent.values()].map((it) => ({ ...it, basic: 'closed' as const }));
    const draft = this.#draft({ document: { holders, locations: [] } });
    return this.#exchange.publish(await writeBody(draft, this.#sealer, this.#now()), Infinity, () => !this.#over);
  }

  #isAccepted(outcome: Outcome): outcome is Accepted {
    if (outcome instanceof SipError) throw outcome;
    return typeof outcome === 'object';
  }

  #accepted(version: Version, body: PublishBody | undefined, { expires, warnings }: Accepted, sentAt: number): void {
    this.#current = version;
    this.#sending = undefined;
    this.#failures = 0;
    this.expiresAt = sentAt + expires * 1000;
    if (body) {
      this.#times = { deadline: body.deadline, replaceAt: body.replaceAt };
      this.#presence = body.presence;
      this.warnings = [...warnings, ...body.warnings];
      this.#listeners.emit();
    }
    version.accepted.resolve();
    this.#schedule();
  }

  #schedule(): void {
    const { deadline, replaceAt } = this.#times;
    // An encrypted publication that already lasts to its deadline, give or take rounding, has nothing to refresh.
    const capped = this.#sealer?.encrypts && this.expiresAt + 2000 >= deadline;
    const refreshAt = capped && replaceAt >= deadline ? Infinity : renewalTime(this.#now(), this.expiresAt);
    const time = Math.min(refreshAt, replaceAt);
    this.#timer = this.#endpoint.timing.clock.at(time, () => this.#require(capped ? 'publish' : 'refresh'));
  }

  /** The version that was being sent is still to be sent, unless a later one has come. */
  #takeBack(): void {
    const version = this.#sending;
    this.#sending = undefined;
    if (!version || version === this.#current) return;
    if (this.#next) version.accepted.resolve(this.#next.accepted.promise);
    else this.#next = version;
  }

  #failed(error: Error): void {
    if (this.#over) return;
    const update = this.#sending === this.#current ? undefined : this.#sending;
    const passing = error instanceof SipError && isPassing(error);
    const patient = passing && isWorthWaiting(error, this.#failures);
    if (!patient && !this.#current && !this.#withdrawal) return this.#finish(error);
    if (passing && (patient || this.#sending || this.#failures < MAX_WITHDRAWAL_RETRIES)) {
      // The caller hears of a long outage, and the content still goes out once it is over.
      if (update && !patient) {
        update.accepted.reject(error);
        this.#sending = { ...update, accepted: defer() };
      }
      this.#takeBack();
      return this.#wait(error.retryAfter);
    }
    if (!update) return this.#finish(error);
    update.accepted.reject(error);
    this.#sending = undefined;
    if (this.#exchange.established) this.#schedule();
    else this.#require('publish');
  }

  #wait(retryAfter: number | undefined): void {
    this.#pause = retryAfter ? 'retry-after' : 'backoff';
    this.#timer = this.#endpoint.timing.retry(this.#failures++, retryAfter, () => {
      this.#pause = undefined;
      this.#require('publish');
    });
  }

  #finish(error?: Error): void {
    if (this.#over) return;
    this.#over = true;
    this.#stopped.abort();
    this.#timer?.cancel();
    this.#endpoint.usages.delete(this);
    for (const version of [this.#sending, this.#next]) version?.accepted.reject(error ?? endedError());
    this.#current = this.#sending = this.#next = undefined;
    if (error) this.#withdrawal?.reject(error);
    else this.#withdrawal?.resolve();
    this.#ended.resolve(error);
  }
}
