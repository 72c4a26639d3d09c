import type { CanonicalAddress } from '../base/address.js';
import { parseNameAddress, parseSeconds } from '../sip/headers.js';
import type { SipMessage, SipRequest } from '../sip/message.js';
import { MalformedMessage, parseMessage, UnsupportedVersion } from '../sip/parse.js';
import { MessageTooLarge } from '../sip/stream.js';
import type { Flow, Receiver } from '../transport/listen/flow.js';
import type { Context } from './context.js';
import { createsState, Duplicates } from './duplicates.js';
import { Exchange, refusalLines, respond } from './exchange.js';
import type { Sender } from './identity/directory.js';
import type { Eviction } from './identity/eviction.js';
import { EVENT_PACKAGES, type Notifier } from './notify/notifier.js';
import { PUBLISHABLE } from './publish/admit.js';
import type { Compositor } from './publish/compositor.js';
import { Refusal, refusalFor, shuttingDown, tooManyRequests } from './refusal.js';
import { newTag } from './tags.js';
import { TokenBuckets } from './token-buckets.js';

const ALLOW = 'PUBLISH, SUBSCRIBE, REGISTER, OPTIONS';
const BURST_SECONDS = 10;

/** Checks what every request must pass (RFC 3261 §8.2), hands it on by method, and turns errors into responses. */
export class Dispatcher implements Receiver {
  closing = false;
  readonly #context: Context;
  readonly #compositor: Compositor;
  readonly #notifier: Notifier;
  readonly #eviction: Eviction;
  readonly #duplicates: Duplicates;
  readonly #rate: TokenBuckets;

  constructor(context: Context, compositor: Compositor, notifier: Notifier, eviction: Eviction) {
    const { requestsPerSecond } = context.settings.limits;
    this.#context = context;
    this.#compositor = compositor;
    this.#notifier = notifier;
    this.#eviction = eviction;
    this.#duplicates = new Duplicates(context.settings.networkClock);
    this.#rate = new TokenBuckets(requestsPerSecond, requestsPerSecond * BURST_SECONDS);
  }

  receive(message: SipMessage, flow: Flow): void {
    try {
      if (message.kind === 'response') this.#notifier.answer(message);
      else if (message.method !== 'ACK') void this.#serve(new Exchange(message, flow));
    } catch (error) {
      this.#reject(message, flow, this.#refusal(error));
    }
  }

  receiveFrame(bytes: Buffer, flow: Flow): void {
    try {
      if (!this.#notifier.takePlainAnswer(bytes)) this.receive(parseMessage(bytes), flow);
    } catch (error) {
      this.refuse(error, flow);
    }
  }

  refuse(error: unknown, flow: Flow): void {
    this.#context.counters.malformed++;
    const refusal = this.#refusal(error);
    if (error instanceof MalformedMessage && error.partial) this.#reject(error.partial, flow, refusal);
  }

  async #serve(exchange: Exchange): Promise<void> {
    const { request, flow } = exchange;
    const { directory, proxyLinks } = this.#context;
    const evictions = this.#eviction.count;
    let code: string | undefined;
    try {
      if (directory.isProxy(flow)) proxyLinks.heard(exchange);
      await (createsState(exchange)
        ? this.#duplicates.once(exchange, () => this.#handle(exchange))
        : this.#handle(exchange));
      if (this.#eviction.count !== evictions && exchange.sender) await this.#eviction.evictIfRemoved(exchange.sender);
    } catch (error) {
      const refusal = this.#refusal(error);
      code = refusal.code;
      exchange.refuse(refusal);
    }
    const { status } = exchange;
    if (status) this.#context.counters.countRequest(request.method, status);
    if (code)
      this.#context.settings.logger.debug(
        { method: request.method, status, code, address: flow.remoteAddress },
        'refused',
      );
  }

  #handle(exchange: Exchange): Promise<void> | void {
    const { method, headers } = exchange.request;
    if (this.closing) throw shuttingDown();
    if (headers.get('require') && method !== 'CANCEL') {
      throw new Refusal(420, 'bad-extension', 'No SIP extension is supported.', {
        Unsupported: headers.all('require'),
      });
    }
    const token = method === 'SUBSCRIBE' && this.#notifier.tokenOf(exchange);
    if (token) {
      // To hold a location URI is all the login that it needs (RFC 6753 §4.1).
      this.#charge(exchange.flow.key);
      return this.#notifier.subscribeByReference(exchange, token);
    }
    if (method === 'PUBLISH' || method === 'SUBSCRIBE' || method === 'REGISTER') {
      const unknown = this.#context.directory.toLookUp(exchange);
      return unknown.length > 0 ? this.#lookUpFirst(exchange, unknown) : this.#handleForUser(exchange);
    }
    this.#charge(exchange.flow.key);
    if (method === 'OPTIONS')
      return exchange.accept({ Allow: ALLOW, 'Allow-Events': EVENT_PACKAGES, Accept: PUBLISHABLE });
    if (method === 'CANCEL' || method === 'NOTIFY')
      throw new Refusal(481, 'unknown-subscription', 'Nothing here matches it.');
    throw new Refusal(405, 'method-not-allowed', 'This is a presence server, and routes no calls.', { Allow: ALLOW });
  }

  async #lookUpFirst(exchange: Exchange, addresses: readonly CanonicalAddress[]): Promise<void> {
    this.#charge(exchange.flow.key);
    await Promise.all(addresses.map((address) => this.#context.users.lookUp(address)));
    if (this.closing) throw shuttingDown();
    return this.#handleForUser(exchange);
  }

  #handleForUser(exchange: Exchange): Promise<void> | void {
    const sender = this.#sender(exchange);
    const { method } = exchange.request;
    if (method === 'PUBLISH') return this.#compositor.publish(exchange, sender[0]);
    return method === 'SUBSCRIBE' ? this.#notifier.subscribe(exchange, sender) : this.#register(exchange, sender[0]);
  }

  #sender(exchange: Exchange): Sender {
    try {
      const sender = this.#context.directory.sender(exchange);
      exchange.sender = sender[0];
      return sender;
    } finally {
      this.#charge(exchange.sender ?? exchange.flow.key);
    }
  }

  #charge(key: string): void {
    if (!this.#rate.take(key, this.#context.settings.networkClock.now())) throw tooManyRequests();
  }

  /** Softphones insist on registering. No binding is kept, since nothing is ever sent to one. */
  #register(exchange: Exchange, sender: CanonicalAddress): void {
    const { headers } = exchange.request;
    const { limits } = this.#context.settings;
    if (this.#context.directory.presentity(parseNameAddress(headers.get('to')!)!.uri) !== sender) {
      throw new Refusal(403, 'not-the-presentity', 'You may register only yourself.');
    }
    const seconds = exchange.expires(limits);
    const bindings = headers.list('contact').flatMap((value) => {
      const contact = parseNameAddress(value);
      const granted = Math.min(parseSeconds(contact?.parameters.get('expires')) ?? seconds, limits.maxExpiresSeconds);
      return contact && granted > 0 ? [`<${contact.uri}>;expires=${granted}`] : [];
    });
    exchange.accept({ Contact: bindings });
  }

  #refusal(error: unknown): Refusal {
    if (error instanceof MessageTooLarge) return new Refusal(413, 'too-large', error.message);
    if (error instanceof UnsupportedVersion) return new Refusal(505, error.code, error.message);
    const refusal = refusalFor(error);
    if (!refusal) this.#context.fault(error);
    return refusal ?? new Refusal(500, 'internal-error', 'The server failed. Its log says where.');
  }

  /** Answers what could not become an exchange, if it is a request that says where it came from. */
  #reject(message: SipMessage, flow: Flow, refusal: Refusal): void {
    if (!isAnswerable(message)) return;
    const tag = /;\s*tag\s*=/i.test(message.headers.get('to') ?? '') ? undefined : newTag();
    respond(message, flow, refusal.status, refusalLines(refusal), tag);
  }
}

const isAnswerable = (message: SipMessage): message is SipRequest =>
  message.kind === 'request' && message.method !== 'ACK' && message.headers.get('via') !== undefined;
