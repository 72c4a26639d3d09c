import { same } from '../../base/same.js';
import { writePresence } from '../../pidf/write.js';
import { applyFilter, isTriggered } from '../../privacy/filters/apply.js';
import { keep } from '../../privacy/usage-rules/retention.js';
import type { Presence } from '../../pidf/model.js';
import type { Exchange } from '../exchange.js';
import type { Preferences } from '../notify/preferences.js';
import { type Notification, type Registry, Subscription } from '../notify/subscription.js';
import { payloadOf, PIDF_HEADERS, toWire } from '../wire.js';
import { ANONYMOUS, placeFor, presenceAt } from './access.js';
import type { Reference } from './references.js';
import type { Place } from './wiremap.js';

/** A subscription to a location URI that stands for a row of the wiremap. Only a reload gives it news. */
export class RowSubscription extends Subscription {
  preferences: Preferences | undefined;
  readonly #reference: Reference;
  #sent: { readonly place: Place | undefined; readonly presence: Presence } | undefined;

  constructor(exchange: Exchange, event: string, reference: Reference, registry: Registry) {
    super(exchange, event, reference.requester ?? ANONYMOUS, registry);
    this.#reference = reference;
  }

  protected hasNews(now: number): boolean {
    if (!this.#sent) return true;
    if (same(this.#place()?.location, this.#sent.place?.location)) return false;
    const filter = this.preferences?.filter;
    return !filter || isTriggered(filter, this.#sent.presence, this.#view(now), now);
  }

  protected take(now: number): Notification {
    const presence = this.#view(now);
    this.#sent = { place: this.#place(), presence };
    const payload = payloadOf(toWire({ headers: PIDF_HEADERS, body: writePresence(presence) }));
    return { payload, deadline: keep(presence, now).deadline };
  }

  protected leave(): void {
    this.#sent = undefined;
  }

  #place(): Place | undefined {
    return placeFor(this.#reference.key, this.#reference.requester, this.registry.context);
  }

  #view(now: number): Presence {
    const [place, entity, filter] = [this.#place(), this.#reference.pseudonym, this.preferences?.filter];
    const presence = place
      ? presenceAt(place, entity, now, this.registry.context)
      : { entity, holders: [], locations: [] };
    return filter ? applyFilter(filter, presence) : presence;
  }
}
