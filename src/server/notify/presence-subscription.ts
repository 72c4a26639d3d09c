import type { CanonicalAddress } from '../../base/address.js';
import { same } from '../../base/same.js';
import { PENDING } from '../../privacy/access-rules/permission.js';
import { isTriggered } from '../../privacy/filters/apply.js';
import { nextRenewal } from '../../privacy/views/renewal.js';
import type { Exchange } from '../exchange.js';
import type { Sender } from '../identity/directory.js';
import type { Payload } from '../wire.js';
import type { Preferences } from './preferences.js';
import type { Audience, Observer, Presentity } from './presentity.js';
import { NO_STATE, type Notification, type Reason, type Registry, Subscription } from './subscription.js';
import type { View } from './view.js';
import type { WatcherLists } from './watcher-lists.js';

export interface PresenceRegistry extends Registry {
  readonly watcherLists: WatcherLists;
  tidy(presentity: CanonicalAddress): void;
}

/** A subscription to the presence event package (RFC 3856). */
export class PresenceSubscription extends Subscription implements Observer {
  declare protected readonly registry: PresenceRegistry;
  readonly presentity: Presentity;
  #sender: Sender;
  #audience: Audience | undefined;
  #sent: View | undefined;
  #sealed: { readonly view: View; payload?: Payload } | undefined;
  #wasApproved = false;

  constructor(exchange: Exchange, event: string, sender: Sender, presentity: Presentity, registry: PresenceRegistry) {
    super(exchange, event, sender[0], registry);
    this.#sender = sender;
    this.presentity = presentity;
    presentity.observers.add(this);
  }

  get preferences(): Preferences | undefined {
    return this.#audience?.preferences;
  }

  /** Takes the addresses that a refresh asserts. One that asserts no others keeps those known, as proxies may skip that. */
  alsoKnownAs(sender: Sender): void {
    if (sender.length > 1) this.#sender = sender;
  }

  /** Finds the audience for the watcher's present permission. */
  reassess(now: number, preferences = this.preferences!): void {
    let permission = this.presentity.permissionOf(this.#sender, now, preferences.bearer);
    if (permission.handling === 'block') {
      // A rejected watcher never asks again (RFC 6665 §4.1.3), so one who is out only for the moment waits instead.
      if (!this.presentity.mayAdmit(this.#sender, now)) return this.terminate('rejected');
      permission = PENDING;
    }
    const earlier = this.#audience;
    this.#audience = this.presentity.join(this.#sender, permission, preferences, now);
    if (earlier) this.presentity.leave(this.watcher, earlier);
    // A new permission is news whatever the filter says.
    if (earlier?.sight !== this.#audience.sight && preferences.filter) this.#sent = undefined;

    const pending = permission.handling === 'confirm';
    if (pending === this.pending) return;
    this.pending = pending;
    this.#sent = undefined;
    if (!earlier) return;
    this.#wasApproved = !pending;
    this.owe();
    this.report();
  }

  /** Records this subscription in the store, from which the presentity's watcher information is made. */
  report(): void {
    if (!this.isLive) return;
    this.registry.context.store.putWatcher(this.presentity.uri, {
      id: this.dialog.id,
      uri: this.watcher,
      status: this.pending ? 'pending' : 'active',
      event: this.#wasApproved ? 'approved' : 'subscribe',
      expires: this.expires,
    });
  }

  override wake(now: number): void {
    if (this.#sent && this.#sent.deadline <= now) this.#sent = undefined;
    if (this.#sealed && this.#sealed.view.deadline <= now) this.#sealed = undefined;
    super.wake(now);
    if (this.#audience)
      this.alarm.noLaterThan(Math.min(this.#sent?.deadline ?? Infinity, this.#sealed?.view.deadline ?? Infinity));
  }

  protected hasNews(now: number): boolean {
    this.presentity.catchUp(now);
    if (this.pending || !this.#audience) return false;
    if (this.#sent && this.#stillServes(this.#sent, this.#audience, now)) return false;
    // Forget the old view now: the NOTIFY may have to wait, and a withdrawn location must not stay in memory meanwhile.
    this.#sent = undefined;
    return true;
  }

  protected take(): Notification | undefined {
    if (this.pending) return NO_STATE;
    const view = this.presentity.viewOf(this.#audience!);
    this.alarm.noLaterThan(view.deadline);
    // A node that was paused or cut off may have missed a denial. The store has it offered again once it has caught up.
    const hasLocation = view.deadline < Infinity || view.opaque.length > 0;
    if (hasLocation && !this.registry.context.store.vouchesFor(this.presentity.uri)) return undefined;
    const payload = view.payload ?? this.#seal(view);
    if (!payload) return undefined;
    this.#sent = view;
    this.#sealed = undefined;
    return { payload, deadline: view.deadline };
  }

  protected leave(reason: Reason): void {
    const { presentity, registry } = this;
    presentity.observers.delete(this);
    if (this.#audience) presentity.leave(this.watcher, this.#audience);
    this.#audience = this.#sent = this.#sealed = undefined;
    registry.context.store.removeWatcher(presentity.uri, this.dialog.id);
    if (this.pending && reason !== 'rejected') registry.watcherLists.leftWaiting(presentity.uri, this.watcher);
    registry.tidy(presentity.uri);
  }

  /** Whether the watcher can do with the view last sent: nothing has changed, or nothing that its filter asks for. */
  #stillServes(sent: View, audience: Audience, now: number): boolean {
    const view = this.presentity.viewOf(audience);
    if (view === sent) return true;
    if (!view.hasSameOpaque(sent)) return false;
    if (view.disclosed === sent.disclosed) return true;
    const { filter, bearer } = audience.preferences;
    if (bearer && same(view.presence, sent.presence)) return true;
    if (!filter || isTriggered(filter, sent.presence, view.presence, now)) return false;
    // The watcher's copy must not run out while the source, unmoved, has a later deadline.
    this.alarm.noLaterThan(nextRenewal(sent.presence, now));
    return true;
  }

  /**
   * Returns the sealed payload, or starts sealing and calls `resume` when done. One sealing runs at a time, and its
   * result is used only if the view is still the current one.
   */
  #seal(view: View): Payload | undefined {
    if (this.#sealed && (this.#sealed.view === view || !this.#sealed.payload)) return this.#sealed.payload;
    const sealed: { view: View; payload?: Payload } = (this.#sealed = { view });
    const { seals, fault } = this.registry.context;
    view
      .seal(this.watcher, seals)
      .then((payload) => {
        sealed.payload = payload;
        this.resume();
      })
      .catch((error: unknown) => {
        fault(error);
        this.terminate('probation');
      });
    return undefined;
  }
}
