// SUBSCRIBE and NOTIFY. Start at `Notifier`, which takes each SUBSCRIBE. A presentity.ts holds a user's state, which
// goes through composition.ts (all devices), sight.ts (one permission) and view.ts (one format) to become a body.
// subscription.ts decides when to send it, and dialog.ts sends it.
import { type CanonicalAddress, canonicalAddress } from '../../base/address.js';
import type { Presence } from '../../pidf/model.js';
import { WATCHER_INFO_TYPE } from '../../pidf/watcher-info.js';
import { parseSeconds, parseToken } from '../../sip/headers.js';
import type { SipResponse } from '../../sip/message.js';
import type { Context } from '../context.js';
import { assertLongEnough, type Exchange } from '../exchange.js';
import { ANONYMOUS, bearerOf } from '../held/access.js';
import { openToken, type Reference, unknownReference } from '../held/references.js';
import { RowSubscription } from '../held/row-subscription.js';
import { tokenIn } from '../held/uris.js';
import type { Sender } from '../identity/directory.js';
import { Refusal } from '../refusal.js';
import type { PresentityState, StoreListener } from '../store/store.js';
import { transactionOf } from './dialog.js';
import { acceptance, type Bearer, plainPreferences, type Preferences, readPreferences } from './preferences.js';
import { type PresenceRegistry, PresenceSubscription } from './presence-subscription.js';
import { Presentities } from './presentities.js';
import type { Presentity } from './presentity.js';
import { type Rates, readRates } from './rates.js';
import { NO_STATE, type Reason, type Subscription } from './subscription.js';
import { WatcherInfoSubscription, WatcherLists } from './watcher-lists.js';

export const EVENT_PACKAGES = 'presence, presence.winfo';

const SLASH = 47;
const PLAIN_ANSWER = /^SIP\/2\.0 200 .*\r\nVia: [^;\r]*;branch=z9hG4bK([\w-]+)\.(\d+)/;

/** What a SUBSCRIBE asks for, as far as it is granted. */
interface Terms {
  /** The Event header of its NOTIFYs. */
  readonly event: string;
  readonly seconds: number;
  readonly rates: Rates;
  /** Absent for watcher information. */
  readonly preferences: Preferences | undefined;
}

export interface Fetched {
  readonly presence: Presence;
  /** Of the publications that it was made from, if any. */
  readonly epoch?: string;
}

const presentityOf = (subscription: Subscription): CanonicalAddress =>
  subscription instanceof PresenceSubscription ? subscription.presentity.uri : subscription.watcher;

/** Takes each SUBSCRIBE (RFC 6665 §4.2.1), and knows every subscription on this node. */
export class Notifier implements PresenceRegistry, StoreListener {
  readonly context: Context;
  readonly watcherLists: WatcherLists;
  readonly #presentities: Presentities;
  /** By the id of their dialog, which is the server's tag in it. */
  readonly #subscriptions = new Map<string, Subscription>();
  /** Of the subscriptions to a location URI. */
  readonly #tokens = new WeakMap<Subscription, string>();
  readonly #countByWatcher = new Map<string, number>();

  constructor(context: Context) {
    this.context = context;
    this.watcherLists = new WatcherLists(context);
    this.#presentities = new Presentities(context);
  }

  get size(): number {
    return this.#subscriptions.size;
  }

  async subscribe(exchange: Exchange, sender: Sender): Promise<void> {
    if (exchange.flow.closed) return;
    const [watcher] = sender;
    if (exchange.toTag !== undefined) return this.#refresh(exchange, sender, exchange.toTag);
    const uri = this.context.directory.presentity(exchange.request.uri);
    const terms = this.#terms(exchange, watcher);
    await this.#presentities.visit(uri, (presentity, now) => {
      if (exchange.flow.closed) return;
      this.#assertRoom(watcher);
      if (!terms.preferences && watcher !== uri) {
        throw new Refusal(403, 'not-the-presentity', 'Only a presentity may see who watches it.');
      }
      if (presentity.permissionOf(sender, now).handling === 'block') {
        throw new Refusal(403, 'access-denied', `${uri} has not allowed you to watch.`);
      }
      presentity.tailoring.assertRoom(watcher, terms.preferences);
      const subscription = terms.preferences
        ? new PresenceSubscription(exchange, terms.event, sender, presentity, this)
        : new WatcherInfoSubscription(exchange, terms.event, watcher, this.watcherLists, this);
      this.#open(exchange, subscription, terms, now);
    });
  }

  /** The token of the location URI that a SUBSCRIBE is for, if it is for one. A dialog stays what it began as. */
  tokenOf(exchange: Exchange): string | undefined {
    const subscription = exchange.toTag === undefined ? undefined : this.#subscriptions.get(exchange.toTag);
    return subscription ? this.#tokens.get(subscription) : tokenIn(exchange);
  }

  /** The holder of a location URI watches in the name of its requester, until the URI expires. */
  async subscribeByReference(exchange: Exchange, token: string): Promise<void> {
    const reference = await openToken(token, this.context);
    const [kind, value] = reference.key;
    const watcher = reference.requester ?? ANONYMOUS;
    if (exchange.flow.closed) return;
    if (exchange.toTag !== undefined) return this.#refresh(exchange, [watcher], exchange.toTag, reference);
    const terms = this.#terms(exchange, watcher, undefined, reference);
    const open = (presentity: Presentity | undefined, now: number): void => {
      if (exchange.flow.closed) return;
      if (presentity?.permissionOf([watcher], now).handling === 'block') throw unknownReference();
      this.#assertRoom(watcher);
      presentity?.tailoring.assertRoom(watcher, terms.preferences);
      const subscription = presentity
        ? new PresenceSubscription(exchange, terms.event, [watcher], presentity, this)
        : new RowSubscription(exchange, terms.event, reference, this);
      this.#tokens.set(subscription, token);
      exchange.sender = reference.requester;
      this.#open(exchange, subscription, terms, now);
    };
    if (kind === 'published') await this.#presentities.visit(canonicalAddress(value), open);
    else open(undefined, this.context.settings.clock.now());
  }

  /** What a SUBSCRIBE with `Expires: 0` would show the watcher. Undefined if they are blocked or must wait. */
  fetch(
    uri: CanonicalAddress,
    watcher: CanonicalAddress,
    isEncrypted: boolean,
    bearer?: Bearer,
  ): Promise<Fetched | undefined> {
    return this.#presentities.visit(uri, (presentity, now) => {
      const permission = presentity.permissionOf([watcher], now, bearer);
      if (permission.handling === 'confirm') this.watcherLists.leftWaiting(uri, watcher);
      if (permission.handling !== 'allow') return undefined;
      const presence = presentity.glance([watcher], permission, plainPreferences(isEncrypted), now);
      return { presence, epoch: presentity.epoch };
    });
  }

  wiremapChanged(): void {
    for (const each of this.#subscriptions.values()) if (each instanceof RowSubscription) each.resume();
  }

  /**
   * Handles a plain 200 to a NOTIFY without parsing it, since those are half of all that a server receives. Returns
   * false for any other message.
   */
  takePlainAnswer(bytes: Buffer): boolean {
    const text = bytes[3] === SLASH ? bytes.toString('latin1') : '';
    const match = PLAIN_ANSWER.exec(text);
    if (!match || text.includes('-rate')) return false;
    this.#subscriptions.get(match[1]!)?.dialog.answer(Number(match[2]), 200);
    return true;
  }

  /** Handles any other response to a NOTIFY. */
  answer(response: SipResponse): void {
    const [id, cseq] = transactionOf(response);
    const subscription = this.#subscriptions.get(id);
    const retryAfter = parseSeconds(/^\d+/.exec(response.headers.get('retry-after') ?? '')?.[0]);
    subscription?.dialog.answer(cseq, response.status, retryAfter);
    // RFC 6446 §9.3: a 2xx may change the rates.
    const event = response.headers.get('event');
    if (event && subscription?.isLive && response.status < 300 && /-rate\s*=/i.test(event)) {
      const secondsLeft = (subscription.expires - this.context.settings.clock.now()) / 1000;
      subscription.rates = readRates(parseToken(event).parameters, secondsLeft);
      subscription.resume();
    }
  }

  /** Tells every watcher to subscribe again at once, which another node can then take (RFC 6665 §4.1.3). */
  deactivate(): void {
    for (const subscription of this.#subscriptions.values()) subscription.terminate('deactivated');
  }

  /** Ends the subscriptions of users who were removed, or those to them. */
  expel(matches: (watcher: CanonicalAddress, presentity: CanonicalAddress) => boolean, reason: Reason): void {
    for (const each of this.#subscriptions.values()) {
      if (matches(each.watcher, presentityOf(each))) each.terminate(reason, NO_STATE, 'user-removed');
    }
  }

  /** Has these watchers subscribe again, since how their bodies are sealed was settled when they subscribed. */
  restart(hasOtherKeys: (watcher: CanonicalAddress) => boolean): void {
    for (const each of this.#subscriptions.values()) {
      if (hasOtherKeys(each.watcher)) each.terminate('deactivated', NO_STATE, 'keys-changed');
    }
  }

  died(subscription: Subscription, cause: string, status?: number): void {
    const { watcher, dialog } = subscription;
    const fields = {
      watcher,
      presentity: presentityOf(subscription),
      address: dialog.flow.remoteAddress,
      cause,
      status,
    };
    // A stop ends them all, and is logged once.
    this.context.settings.logger[cause === 'shutting-down' ? 'debug' : 'info'](fields, 'subscription ended');
  }

  forget({ dialog, watcher }: Subscription): void {
    if (!this.#subscriptions.delete(dialog.id)) return;
    const count = this.#countByWatcher.get(watcher)! - 1;
    if (count > 0) this.#countByWatcher.set(watcher, count);
    else this.#countByWatcher.delete(watcher);
  }

  tidy(presentity: CanonicalAddress): void {
    this.#presentities.tidy(presentity);
  }

  stateChanged(presentity: CanonicalAddress, state?: PresentityState): void {
    this.#presentities.changed(presentity, state);
  }

  watchersChanged(presentity: CanonicalAddress): void {
    this.watcherLists.changed(presentity);
  }

  resumed(): void {
    this.#presentities.allChanged();
    for (const each of this.#subscriptions.values()) if (each instanceof PresenceSubscription) each.report();
    this.watcherLists.allChanged();
  }

  #assertRoom(watcher: CanonicalAddress): void {
    const limit = this.context.settings.limits.subscriptionsPerUser;
    if ((this.#countByWatcher.get(watcher) ?? 0) < limit) return;
    throw new Refusal(403, 'too-many-subscriptions', `A user may hold ${limit} subscriptions.`);
  }

  #open(exchange: Exchange, subscription: Subscription, terms: Terms, now: number): void {
    const { dialog, watcher } = subscription;
    this.#subscriptions.set(dialog.id, subscription);
    this.#countByWatcher.set(watcher, (this.#countByWatcher.get(watcher) ?? 0) + 1);
    this.#grant(exchange, subscription, terms, now);
  }

  #refresh(exchange: Exchange, sender: Sender, tag: string, reference?: Reference): void {
    const [watcher] = sender;
    const subscription = this.#subscriptions.get(tag);
    const hasPreferences = subscription instanceof PresenceSubscription || subscription instanceof RowSubscription;
    const earlier = hasPreferences ? subscription.preferences : undefined;
    const terms = this.#terms(exchange, watcher, earlier, reference);
    const now = this.context.settings.clock.now();
    if (subscription instanceof PresenceSubscription) subscription.presentity.catchUp(now);
    if (!subscription?.isLive || subscription.watcher !== watcher || !subscription.dialog.owns(exchange, terms.event)) {
      throw new Refusal(481, 'unknown-subscription', 'There is no such subscription. Subscribe anew.');
    }
    if (subscription instanceof PresenceSubscription) {
      subscription.presentity.tailoring.assertRoom(watcher, terms.preferences, earlier);
      subscription.alsoKnownAs(sender);
    }
    subscription.dialog.update(exchange, terms.event);
    this.#grant(exchange, subscription, terms, now);
  }

  #terms(exchange: Exchange, watcher: CanonicalAddress, earlier?: Preferences, reference?: Reference): Terms {
    const { token, parameters } = parseToken(exchange.request.headers.get('event') ?? '');
    if (token !== 'presence' && (token !== 'presence.winfo' || reference)) {
      throw new Refusal(489, 'bad-event', 'Send "Event: presence".', { 'Allow-Events': EVENT_PACKAGES });
    }
    if (token === 'presence.winfo') acceptance(exchange.request, WATCHER_INFO_TYPE);
    const bearer = reference && bearerOf(reference);
    const preferences =
      token === 'presence' ? readPreferences(exchange, watcher, this.context, earlier, bearer) : undefined;
    const { limits, clock } = this.context.settings;
    const asked = exchange.expires(limits);
    assertLongEnough(asked, limits);
    const seconds = reference ? Math.min(asked, Math.floor((reference.expires - clock.now()) / 1000)) : asked;
    const id = parameters.get('id');
    return { event: id ? `${token};id=${id}` : token, seconds, rates: readRates(parameters, seconds), preferences };
  }

  #grant(exchange: Exchange, subscription: Subscription, { seconds, rates, preferences }: Terms, now: number): void {
    const recordRoute = exchange.request.headers.all('record-route');
    const headers = { 'Record-Route': recordRoute, Contact: subscription.dialog.contact, Expires: seconds };
    exchange.accept(headers, subscription.dialog.id);
    subscription.rates = rates;
    subscription.renew(seconds, now);
    if (subscription instanceof RowSubscription) subscription.preferences = preferences;
    if (subscription instanceof WatcherInfoSubscription) this.watcherLists.add(subscription);
    if (subscription instanceof PresenceSubscription) {
      subscription.reassess(now, preferences);
      subscription.report();
    }
    subscription.offer(now);
  }
}
