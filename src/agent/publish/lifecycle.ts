// Publishing (RFC 3903 §4). Start here: `Publisher` supplies the timers and requests for the state machine in
// states.ts. Content passes through author.ts, compose-document.ts, encode-body.ts and send-publish.ts, in that order;
// versions.ts holds it until the server has accepted it.
import type { Timer } from '../../base/clock.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { warnOfUnknown } from '../../base/unknown-options.js';
import type { Geopriv, Presence } from '../../pidf/model.js';
import { keep } from '../../privacy/usage-rules/retention.js';
import type { Sealer } from '../../smime/sealer.js';
import { defer } from '../deferred.js';
import type { Endpoint, Usage } from '../link/endpoint.js';
import { Listeners } from '../listeners.js';
import { FOLLOW_OPTIONS } from '../option-names.js';
import { SipError } from '../sip-error.js';
import { renewalTime } from '../timing.js';
import { Author } from './author.js';
import type { ComposedDocument } from './compose-document.js';
import { encodeBody, type EncodedBody } from './encode-body.js';
import { follow, type FollowOptions, type PositionSource } from './follow.js';
import type { PublishContent } from './input.js';
import type { Publication } from './publication.js';
import type { Accepted, Outcome, RequestSender } from './send-publish.js';
import { INITIAL, isLeaving, type LifecycleEvent, nextStep, recoveryFrom, type Step, transition } from './states.js';
import { Versions } from './versions.js';

const endedError = (): GeopresenceError =>
  new GeopresenceError('publication-ended', 'This publication has ended. Call publish again for a new one.');

/** Brings the server to the latest content, one request at a time. */
export class Publisher implements Publication, Usage {
  readonly id: string;
  warnings: readonly Warning[] = [];
  expiresAt = 0;
  readonly #endpoint: Endpoint;
  readonly #sender: RequestSender;
  readonly #sealer?: Sealer;
  readonly #author: Author;
  readonly #versions = new Versions();
  readonly #listeners = new Listeners<void>();
  readonly #ended = defer<Error | undefined>();
  readonly #withdrawn = defer();
  /** Aborted once no more updates are taken. */
  readonly #stopped = new AbortController();
  #state = INITIAL;
  /** The body that the server last accepted. */
  #published: Pick<EncodedBody, 'presence' | 'deadline' | 'replaceAt'> = {
    presence: { holders: [], locations: [] },
    deadline: Infinity,
    replaceAt: Infinity,
  };
  /** The next renewal, or the end of a wait. */
  #timer?: Timer;
  #failures = 0;
  #issuedAt = 0;

  constructor(endpoint: Endpoint, id: string, sender: RequestSender, sealer: Sealer | undefined) {
    this.id = id;
    this.#endpoint = endpoint;
    this.#sender = sender;
    this.#author = new Author(endpoint.identity, id);
    this.#sealer = sealer;
  }

  get presence(): Presence {
    const { presence } = keep(this.#published.presence, this.#now());
    this.#published = { ...this.#published, presence };
    return presence;
  }

  get ended(): Promise<Error | undefined> {
    return this.#ended.promise;
  }

  update(changes: PublishContent | Presence | Geopriv): Promise<void> {
    if (this.#stopped.signal.aborted) return Promise.reject(endedError());
    let accepted: Promise<void>;
    try {
      accepted = this.#versions.queue(this.#author.revise(this.#versions.latest, changes, this.#now()));
    } catch (error) {
      return Promise.reject(error);
    }
    this.#endpoint.usages.add(this);
    this.#handle('outdated');
    return accepted;
  }

  follow(source: PositionSource, options: FollowOptions = {}): Promise<void> {
    warnOfUnknown('follow', options, FOLLOW_OPTIONS);
    return follow(source, options, {
      location: this.#versions.latest?.presence.locations[0],
      update: (location) => this.update({ location }),
      lose: () => this.#versions.amend((composed) => this.#author.lose(composed)),
      stopped: this.#stopped.signal,
      clock: this.#endpoint.timing.clock,
    });
  }

  withdraw(): Promise<void> {
    if (this.#hasEnded()) return isLeaving(this.#state) ? this.#withdrawn.promise : Promise.resolve();
    this.#stopped.abort();
    this.#handle('withdraw');
    return this.#withdrawn.promise;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    const withdrawn = this.end();
    if (this.#endpoint.link.up) await withdrawn;
  }

  /** Sends a removal at once, out of turn, since the page is going. */
  suspend(): void {
    this.#sender.removeNow(this.#state.phase === 'sending');
  }

  /** The page is back. */
  resume(): void {
    this.#handle('outdated');
  }

  refresh(): void {
    this.#handle('expiring');
  }

  /** Takes down what another agent left under this id. Resolves with whether there was any, if the server says. */
  async withdrawLeftover(): Promise<boolean | undefined> {
    this.#sender.suspectOrphan();
    this.#endpoint.usages.add(this);
    await this.withdraw();
    const { replaced } = this.#sender;
    return replaced === undefined ? undefined : replaced > 0;
  }

  release(): void {
    if (!isLeaving(this.#state)) this.#finish();
  }

  onPublished(listener: () => void): () => void {
    return this.#listeners.add(listener);
  }

  linkChanged(): void {
    if (this.#endpoint.link.up) this.#handle('reconnected');
  }

  end(): Promise<unknown> {
    return this.withdraw().catch(() => {});
  }

  abandon(): void {
    const message = 'The server could not be reached, so the publication stays until it expires.';
    this.#finish(new GeopresenceError('withdrawal-failed', message));
  }

  #now(): number {
    return this.#endpoint.timing.clock.now();
  }

  #hasEnded(): boolean {
    return this.#state.phase === 'ended';
  }

  /** A server that does not replace by name shows every holder of an orphan that our own document does not hide. */
  #coveringOrphan(composed: ComposedDocument): ComposedDocument {
    if (!this.#sender.mayHaveOrphan || this.#sender.replaced !== undefined) return composed;
    const { presence } = composed;
    const ids = new Set(presence.holders.map(({ id }) => id));
    const covers = this.#sender.blanks.filter(({ id }) => !ids.has(id));
    return { ...composed, presence: { ...presence, holders: [...presence.holders, ...covers] } };
  }

  #encode(composed: ComposedDocument, now: number): Promise<EncodedBody> {
    this.#author.renewed(now);
    this.#issuedAt = Math.max(now, this.#issuedAt);
    return encodeBody(composed, this.#sealer, now, this.#issuedAt);
  }

  /** Moves the state machine, and then does what the new state calls for. */
  #handle(event: LifecycleEvent): void {
    this.#state = transition(this.#state, event);
    const mayBeOnServer = this.#sender.established || this.#sender.mayHaveOrphan;
    const step = nextStep(this.#state, { linkUp: this.#endpoint.link.up, mayBeOnServer });
    if (step === 'finish') this.#finish();
    else if (step) void this.#send(step);
  }

  async #send(step: Exclude<Step, 'finish'>): Promise<void> {
    this.#handle('sent');
    this.#timer?.cancel();
    try {
      await (step === 'withdraw' ? this.#remove() : this.#publish(step));
    } catch (error) {
      this.#recover(error as Error);
    }
    this.#handle('settled');
  }

  async #publish(step: 'refresh' | 'publish'): Promise<void> {
    const now = this.#now();
    const whole = step === 'publish' || now >= this.#published.replaceAt || !this.#sender.established;
    const composed = this.#versions.send(now);
    const body = whole ? await this.#encode(this.#coveringOrphan(composed), now) : undefined;
    // A server that cannot read the body cannot drop it at its deadline, except through Expires.
    const limit = this.#sealer?.encrypts ? (body ?? this.#published).deadline : Infinity;
    const outcome = await this.#sender.publish(body, limit, () => !this.#stopped.signal.aborted);
    if (this.#hasEnded()) return;
    if (outcome instanceof SipError) throw outcome;
    if (typeof outcome === 'object') return this.#accepted(body, outcome, now);
    // Nobody waits for a renewal, and the server once took its content, so that is tried for ever.
    if (this.#versions.inFlight === 'update') this.#sender.assertHeard();
    this.#versions.takeBack();
    this.#handle('outdated');
  }

  async #remove(): Promise<void> {
    // A publication whose entity tag was lost can only be replaced, by a blank one. That is then removed in its turn,
    // unless the server keeps the older one behind it, which would come back.
    const outcome = this.#sender.mayHaveOrphan ? await this.#publishBlank() : await this.#sender.remove();
    if (outcome instanceof SipError) throw outcome;
    if (typeof outcome === 'object' && this.#sender.mayHaveOrphan) return this.#finish();
    this.#sender.assertHeard();
    this.#handle('outdated');
  }

  async #publishBlank(): Promise<Outcome> {
    const holders = this.#sender.blanks;
    const blank = this.#author.revise(undefined, { document: { holders, locations: [] } }, this.#now());
    return this.#sender.publish(await this.#encode(blank, this.#now()), Infinity, () => !this.#hasEnded());
  }

  #accepted(body: EncodedBody | undefined, { expires, warnings }: Accepted, sentAt: number): void {
    this.#failures = 0;
    this.expiresAt = sentAt + expires * 1000;
    if (body) {
      // Not the body itself, whose bytes would keep a location past its deadline.
      this.#published = { presence: body.presence, deadline: body.deadline, replaceAt: body.replaceAt };
      this.warnings = [...warnings, ...body.warnings];
      this.#listeners.emit();
    }
    this.#versions.accept();
    this.#scheduleRenewal();
  }

  #scheduleRenewal(): void {
    const { deadline, replaceAt } = this.#published;
    // An encrypted publication that already lasts to its deadline, give or take rounding, has nothing to refresh.
    const capped = this.#sealer?.encrypts && this.expiresAt + 2000 >= deadline;
    const refreshAt = capped && replaceAt >= deadline ? Infinity : renewalTime(this.#now(), this.expiresAt);
    const time = Math.min(refreshAt, replaceAt);
    this.#timer = this.#endpoint.timing.clock.at(time, () => this.#handle(capped ? 'outdated' : 'expiring'));
  }

  #recover(error: Error): void {
    if (this.#hasEnded()) return;
    const { inFlight: carried = 'withdrawal', wasAccepted } = this.#versions;
    const recovery = recoveryFrom(error, this.#state, { carried, wasAccepted, failures: this.#failures });
    if (recovery === 'give-up') return this.#finish(error);
    if (recovery === 'drop-update') {
      this.#versions.drop(error);
      return this.#sender.established ? this.#scheduleRenewal() : this.#handle('outdated');
    }
    if (recovery === 'report-and-retry') this.#versions.report(error);
    this.#versions.takeBack();
    const { retryAfter } = error as SipError;
    this.#timer = this.#endpoint.timing.retry(this.#failures++, retryAfter, () => this.#handle('waited'));
    this.#handle(retryAfter ? 'retry-after' : 'back-off');
  }

  #finish(error?: Error): void {
    if (this.#hasEnded()) return;
    this.#handle('end');
    this.#stopped.abort();
    this.#timer?.cancel();
    this.#endpoint.usages.delete(this);
    this.#versions.clear(error ?? endedError());
    if (error) this.#withdrawn.reject(error);
    else this.#withdrawn.resolve();
    this.#ended.resolve(error);
  }
}
