import type { CanonicalAddress } from '../../base/address.js';
import { Alarm, type Sleeper } from '../../base/timer-queue.js';
import type { Context } from '../context.js';
import type { Exchange } from '../exchange.js';
import { NO_PAYLOAD, type Payload } from '../wire.js';
import { AdaptivePace } from './adaptive-pace.js';
import { Dialog, type DialogUser, type Loss } from './dialog.js';
import { NO_RATES, type Rates } from './rates.js';

/** Why a subscription was terminated (RFC 6665 §4.1.3). */
export type Reason = 'timeout' | 'rejected' | 'deactivated' | 'probation' | 'noresource';

/** What the log says for each. */
const CAUSES: Record<Reason, string> = {
  timeout: 'expired',
  rejected: 'denied',
  deactivated: 'shutting-down',
  probation: 'internal-error',
  noresource: 'user-removed',
};

export interface Registry {
  readonly context: Context;
  /** It has ended, and not at the watcher's wish. */
  died(subscription: Subscription, cause: string, status?: number): void;
  forget(subscription: Subscription): void;
}

export interface Notification {
  readonly payload: Payload;
  /** The earliest retention-expiry in the payload. */
  readonly deadline: number;
}

export const NO_STATE: Notification = { payload: NO_PAYLOAD, deadline: Infinity };

/**
 * When a NOTIFY goes, for any event package (RFC 6665 §4.2). Nothing is ever queued: whenever the dialog and the rates
 * allow, the state of that moment is sent, so the last state always arrives and none arrives stale.
 */
export abstract class Subscription implements DialogUser, Sleeper {
  readonly dialog: Dialog;
  readonly watcher: CanonicalAddress;
  rates: Rates = NO_RATES;
  expires = 0;
  protected pending = false;
  protected readonly registry: Registry;
  protected readonly alarm: Alarm;
  #phase: 'live' | 'ending' | 'ended' = 'live';
  /** A NOTIFY is due whatever the state and the rates. */
  #owed = false;
  #sentAt = 0;
  #pace: AdaptivePace | undefined;

  constructor(exchange: Exchange, event: string, watcher: CanonicalAddress, registry: Registry) {
    this.watcher = watcher;
    this.registry = registry;
    this.alarm = new Alarm(registry.context.timers, this);
    this.dialog = new Dialog(exchange, event, this, registry.context);
  }

  /** Whether the state differs enough from what was last taken. */
  protected abstract hasNews(now: number): boolean;
  /** The state, which then counts as sent. Undefined if it is not ready; `resume` is called when it is. */
  protected abstract take(now: number): Notification | undefined;
  /** Called once, when no more state will be sent. */
  protected abstract leave(reason: Reason): void;

  get isLive(): boolean {
    return this.#phase === 'live';
  }

  /** Sets the expiry after each accepted SUBSCRIBE, and makes a NOTIFY due. With 0 seconds, it is the last. */
  renew(seconds: number, now: number): void {
    this.expires = now + seconds * 1000;
    if (seconds === 0) this.#phase = 'ending';
    else this.alarm.noLaterThan(this.expires);
    this.#owed = true;
  }

  /** Sends a NOTIFY if one is due and allowed now, or else sets the alarm for when it will be. */
  offer(now: number): void {
    if (this.#phase === 'live' && now >= this.expires) return this.terminate('timeout');
    if (this.#phase === 'ended') return;
    // First, since catching up with the clock may itself send a NOTIFY or end the subscription.
    const hasNews = this.hasNews(now);
    if (this.#isEnded()) return;
    const { shortest, parameters } = this.rates;
    const due = this.#owed ? now : this.#sentAt + (hasNews ? shortest : this.#longest());
    if (now < due && (!hasNews || shortest > 0)) return this.alarm.noLaterThan(due);
    const notification = this.dialog.isReady(this.#owed) && this.take(now);
    if (!notification) return;
    this.#owed = false;
    this.#sentAt = now;
    this.#pace?.count(now);
    if (this.#phase === 'ending') return this.terminate('timeout', notification);
    const state = `${this.pending ? 'pending' : 'active'};expires=${Math.ceil((this.expires - now) / 1000)}${parameters}`;
    this.dialog.notify(state, notification.payload, notification.deadline);
    this.alarm.noLaterThan(now + this.#longest());
  }

  terminate(reason: Reason, { payload, deadline }: Notification = NO_STATE, cause = CAUSES[reason]): void {
    if (this.isLive) this.registry.died(this, cause);
    if (!this.#end(reason)) return;
    // A fetch has no other way to learn that it got nothing for want of approval (RFC 6665 §4.1.3).
    const told = this.pending && reason === 'timeout' ? 'giveup' : reason;
    const msLeft = this.expires - this.registry.context.settings.clock.now();
    this.dialog.close(`terminated;reason=${told}`, payload, deadline, msLeft);
  }

  resume(): void {
    this.offer(this.registry.context.settings.clock.now());
  }

  repeat(): void {
    this.owe();
    this.resume();
  }

  release(loss?: Loss): void {
    if (loss && this.isLive) this.registry.died(this, loss.cause, loss.status);
    // A watcher that is still there would otherwise go on showing the last location that it got.
    if (this.#end('timeout') && loss?.mayHear) this.dialog.notify('terminated;reason=probation', NO_PAYLOAD, Infinity);
    this.dialog.dispose();
    this.registry.forget(this);
  }

  wake(now: number): void {
    if (this.#phase === 'live') this.alarm.noLaterThan(this.expires);
    this.offer(now);
  }

  /** The next NOTIFY goes at once, as for a change between pending and active (RFC 6446 §5.2). */
  protected owe(): void {
    this.#owed = true;
  }

  /** The most time from the last NOTIFY to the next. The history lasts through refreshes that keep the rate. */
  #longest(): number {
    const { shortest, longest, adaptive } = this.rates;
    if (adaptive !== this.#pace?.interval) this.#pace = adaptive ? new AdaptivePace(adaptive, this.#sentAt) : undefined;
    return this.#pace ? Math.min(longest, Math.max(shortest, this.#pace.timeout)) : longest;
  }

  #isEnded(): boolean {
    return this.#phase === 'ended';
  }

  #end(reason: Reason): boolean {
    if (this.#isEnded()) return false;
    this.#phase = 'ended';
    this.alarm.cancel();
    this.leave(reason);
    return true;
  }
}
