import type { CanonicalAddress } from '../../base/address.js';
import { Refusal } from '../refusal.js';
import type { Preferences } from './preferences.js';

const MOST = 128;

const costOf = (preferences: Preferences | undefined): number =>
  preferences?.filter || preferences?.languages ? (preferences.filter?.triggers.flat().length ?? 0) || 1 : 0;

/**
 * Limits what each watcher asks of one presentity for itself alone. Every criterion is judged, and a body for every
 * filter or language list written and kept, at each update.
 */
export class Tailoring {
  #costs: Map<string, number> | undefined;

  /** Throws unless the watcher may have `next`, in place of `earlier` if that is given. */
  assertRoom(watcher: CanonicalAddress, next: Preferences | undefined, earlier?: Preferences): void {
    if ((this.#costs?.get(watcher) ?? 0) + costOf(next) - costOf(earlier) <= MOST) return;
    const message = `A user may hold ${MOST} filter criteria and language lists for one presentity.`;
    throw new Refusal(403, 'too-many-subscriptions', message);
  }

  count(watcher: CanonicalAddress, preferences: Preferences, change: 1 | -1): void {
    const cost = costOf(preferences);
    if (cost === 0) return;
    const costs = (this.#costs ??= new Map());
    const total = (costs.get(watcher) ?? 0) + change * cost;
    if (total > 0) costs.set(watcher, total);
    else costs.delete(watcher);
  }
}
