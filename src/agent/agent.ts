/// <reference lib="esnext.disposable" preserve="true" />
import { randomToken } from '../base/bytes.js';
import { GeopresenceError } from '../base/errors.js';
import { withScheme } from '../base/typed-address.js';
import { warnOfUnknown } from '../base/unknown-options.js';
import { checkId } from '../pidf/create.js';
import type { Geopriv, Presence } from '../pidf/model.js';
import type { Sealer } from '../smime/sealer.js';
import type { Unsealer } from '../smime/unsealer.js';
import { defer } from './deferred.js';
import { type ExtraHeaders, extraHeaders } from './extra-headers.js';
import type { Endpoint } from './link/endpoint.js';
import { Listeners } from './listeners.js';
import { FILTER_OPTIONS, WATCH_OPTIONS, WATCHERS_OPTIONS } from './option-names.js';
import { Publisher } from './publish/lifecycle.js';
import { leaveWithPage } from './publish/page.js';
import type { Publication, PublishOptions } from './publish/publication.js';
import { RequestSender } from './publish/send-publish.js';
import { expiresSeconds, type TimingOptions } from './timing.js';
import { type Listener, listening } from './watch/callback.js';
import type { EventStream, PresenceEvent, WatchEvent } from './watch/events.js';
import { firstPresence } from './watch/fetch.js';
import { BodyReader } from './watch/notify-body.js';
import type { WatchOptions } from './watch/options.js';
import { PresenceWatch, type Watch } from './watch/watch.js';
import { type WatcherInfoEvent, WatcherInfoStream, type WatchersOptions } from './watch/watcher-info.js';

export type ConnectionState = 'connected' | 'reconnecting' | 'closed';

export interface AgentOptions extends TimingOptions {
  /** Signs and encrypts what is published: see `createSealer` of geopresence/smime. */
  readonly sealer?: Sealer;
  /** Decrypts and verifies what is watched: see `createUnsealer` of geopresence/smime. */
  readonly unsealer?: Unsealer;
  /** Added to each PUBLISH and SUBSCRIBE. */
  readonly headers?: ExtraHeaders;
  /** Gets each SIP message as text, as in `trace: console.debug`. */
  readonly trace?: (direction: 'sent' | 'received', message: string) => void;
  /** What a trace shows that it otherwise leaves out. Bodies hold locations. */
  readonly traceIncludes?: readonly ('bodies' | 'credentials')[];
  /** Aborting closes the agent. */
  readonly signal?: AbortSignal;
}

/** How long closing waits for the server to confirm withdrawals. */
const FAREWELL_MS = 2000;

/** One identity's publications and watches, on one connection. Made by `connect` or `attach`. */
export class Agent {
  readonly #endpoint: Endpoint;
  readonly #options: AgentOptions;
  readonly #reader: BodyReader;
  readonly #listeners = new Listeners<ConnectionState>();
  readonly #abort = (): void => void this.close();
  readonly #headers: ExtraHeaders;
  readonly #stayAfterPage?: () => void;
  #closing?: Promise<void>;
  #wentOffline?: () => void;

  /** @internal */
  constructor(endpoint: Endpoint, options: AgentOptions) {
    this.#endpoint = endpoint;
    this.#options = options;
    this.#headers = extraHeaders(options.headers);
    this.#stayAfterPage = leaveWithPage(endpoint);
    this.#reader = new BodyReader(endpoint.timing.clock);
    endpoint.onLinkChange = () => (this.#closing ? this.#wentOffline?.() : this.#listeners.emit(this.state));
    options.signal?.addEventListener('abort', this.#abort);
  }

  get identity(): string {
    return this.#endpoint.identity;
  }

  get state(): ConnectionState {
    return this.#closing ? 'closed' : this.#endpoint.link.up ? 'connected' : 'reconnecting';
  }

  /** Returns a function that removes the listener. */
  onStateChange(listener: (state: ConnectionState) => void): () => void {
    return this.#listeners.add(listener);
  }

  /**
   * Resolves on the server's 2xx, and rejects with a `SipError` that has its status. While offline it waits. A received
   * location is passed on only if its rules allow that.
   *
   * @example
   * const publication = await alice.publish({ location: circle(48.2082, 16.3738, 25), retainFor: '10m' });
   */
  async publish(options: PublishOptions | Presence | Geopriv = {}): Promise<Publication> {
    this.#assertOpen();
    const { id: named, sealer, expires, headers, signal, ...content } = options as PublishOptions;
    // The id of a received location is that of someone else's tuple.
    const id = ('rules' in options ? undefined : named) ?? `t${randomToken(6)}`;
    signal?.throwIfAborted();
    const publisher = this.#publisher(id, { sealer, expires, headers });
    const aborted = defer();
    const withdraw = (): void => {
      aborted.reject(signal?.reason);
      void publisher.end();
    };
    signal?.addEventListener('abort', withdraw);
    void publisher.ended.then(() => signal?.removeEventListener('abort', withdraw));
    try {
      await Promise.race([publisher.update(content), aborted.promise]);
    } catch (error) {
      publisher.release();
      throw error;
    }
    return publisher;
  }

  /**
   * Takes down the publication with this id, whichever agent of this identity left it. Resolves with whether there was
   * one, or with undefined from a server that does not say; there a closed tuple takes its place.
   *
   * @example
   * await alice.withdraw('phone');
   */
  async withdraw(id: string): Promise<boolean | undefined> {
    this.#assertOpen();
    return this.#publisher(id, {}).withdrawLeftover();
  }

  /**
   * Subscribes at once, and again whenever need be. A refusal is a `state` event.
   *
   * @example
   * for await (const event of bob.watch('sip:alice@example.com')) {
   *   if (event.type === 'presence') draw(event.locations);
   *   if (event.type === 'expired') erase(event.id);
   * }
   * @example
   * const watch = bob.watch('sip:alice@example.com', (event) => render(event));
   */
  watch(presentities: string | readonly string[], listener: Listener<WatchEvent>, options?: WatchOptions): Watch;
  watch(presentities: string | readonly string[], options: WatchOptions, listener: Listener<WatchEvent>): Watch;
  watch(presentities: string | readonly string[], options?: WatchOptions): Watch;
  watch(presentities: string | readonly string[], ...rest: (WatchOptions | Listener<WatchEvent> | undefined)[]): Watch {
    this.#assertOpen();
    return listening(rest, (options: WatchOptions = {}) => {
      warnOfUnknown('watch', options, WATCH_OPTIONS);
      warnOfUnknown('filter', options.filter ?? {}, FILTER_OPTIONS);
      return PresenceWatch.open(this.#endpoint, this.#reader, [presentities].flat().map(withScheme), {
        ...options,
        unsealer: madeBy('createUnsealer', 'unseal', options.unsealer ?? this.#options.unsealer),
        headers: extraHeaders(this.#headers, options.headers),
      });
    });
  }

  /** The present state, once. Rejects if the server refuses, or the body cannot be read or trusted. */
  async fetch(presentity: string, options: Pick<WatchOptions, FetchOption> = {}): Promise<PresenceEvent> {
    return firstPresence(this.watch(presentity, { ...options, once: true }), options.signal);
  }

  /** Who watches this identity, and who waits for approval (RFC 3857). */
  watchers(listener: Listener<WatcherInfoEvent>, options?: WatchersOptions): EventStream<WatcherInfoEvent>;
  watchers(options?: WatchersOptions): EventStream<WatcherInfoEvent>;
  watchers(...given: (WatchersOptions | Listener<WatcherInfoEvent> | undefined)[]): EventStream<WatcherInfoEvent> {
    this.#assertOpen();
    return listening(given, (options: WatchersOptions = {}) => {
      warnOfUnknown('watchers', options, WATCHERS_OPTIONS);
      return WatcherInfoStream.open(this.#endpoint, { ...options, headers: this.#headers });
    });
  }

  /** Withdraws every publication and ends every watch. Takes two seconds at most, and never rejects. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #publisher(id: string, { sealer, expires, headers }: PublishOptions): Publisher {
    checkId(id);
    const sender = new RequestSender(this.#endpoint, id, expiresSeconds(expires), extraHeaders(this.#headers, headers));
    return new Publisher(this.#endpoint, id, sender, madeBy('createSealer', 'seal', sealer ?? this.#options.sealer));
  }

  async #close(): Promise<void> {
    const { link, timing, usages } = this.#endpoint;
    this.#options.signal?.removeEventListener('abort', this.#abort);
    const farewells = Promise.all([...usages].map((usage) => usage.end()));
    const giveUp = defer();
    this.#wentOffline = () => giveUp.resolve();
    const timer = timing.afterReal(FAREWELL_MS, this.#wentOffline);
    if (link.up) await Promise.race([farewells, giveUp.promise]);
    timer.cancel();
    this.#stayAfterPage?.();
    this.#endpoint.close();
    this.#listeners.emit('closed');
  }

  #assertOpen(): void {
    if (this.#closing) throw new GeopresenceError('agent-closed', 'This agent is closed. Connect again for a new one.');
  }
}

/** Refuses the options of a sealer or an unsealer, given in place of the thing itself. */
function madeBy<Made>(maker: string, method: keyof Made, given: Made | undefined): Made | undefined {
  if (!given || given[method]) return given;
  throw new GeopresenceError('invalid-option', `Give what ${maker} of geopresence/smime returns, not its options.`);
}

type FetchOption = 'filter' | 'language' | 'unsealer' | 'signal';
