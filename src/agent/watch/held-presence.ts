import type { Clock, Timer } from '../../base/clock.js';
import type { Warning } from '../../base/errors.js';
import { activitiesOf } from '../../pidf/activities.js';
import { keep } from '../../privacy/usage-rules/retention.js';
import { markReceived } from '../received.js';
import type { EventQueue } from './event-queue.js';
import type { PresenceEvent, ReceivedLocation, WatchEvent } from './events.js';
import { NOTHING_PUBLISHED, type Opened } from './notify-body.js';

const EXPIRED_ON_ARRIVAL: Warning = {
  code: 'location-discarded',
  message: 'A location arrived after its deadline and was discarded. If it was fresh, check the clocks at both ends.',
  reference: 'RFC 4119 §2.2.2',
};

export const withoutExpired = (event: WatchEvent, now: number): WatchEvent =>
  event.type === 'presence' ? keep(event, now).presence : event;

/** The latest presence of one presentity, each location held until its deadline and no longer. */
export class HeldPresence {
  readonly #presentity: string;
  readonly #queue: EventQueue<WatchEvent>;
  readonly #clock: Clock;
  readonly #onExpiry: () => void;
  #latest?: PresenceEvent;
  #timer?: Timer;
  #timerAt = Infinity;

  constructor(presentity: string, queue: EventQueue<WatchEvent>, clock: Clock, onExpiry: () => void) {
    this.#presentity = presentity;
    this.#queue = queue;
    this.#clock = clock;
    this.#onExpiry = onExpiry;
  }

  /** The locations held now. It checks the clock itself, since timers do not fire while a device sleeps. */
  locations(): readonly ReceivedLocation[] {
    if (this.#clock.now() >= this.#timerAt) this.#expire();
    return this.#latest?.locations ?? [];
  }

  replace(opened: Opened): void {
    // Called for its effect: a location past its deadline gets its `expired` event before this NOTIFY replaces it.
    this.locations();
    const presentity = this.#presentity;
    const { presence, expired, deadline } = keep(opened, this.#clock.now());
    this.#latest = {
      type: 'presence',
      presentity,
      ...presence,
      activities: activitiesOf(presence, this.#clock.now()),
      locations: markReceived(presence.locations, presentity),
      warnings: expired.length > 0 ? [...presence.warnings, EXPIRED_ON_ARRIVAL] : presence.warnings,
    };
    this.#queue.push(this.#latest);
    // A timer that is early finds nothing to do and sets the next, which is cheaper than a new one for each NOTIFY.
    if (deadline < this.#timerAt) this.#wakeAt(deadline);
  }

  /** Tells the application that nothing is known any longer, if anything was. */
  drop(): void {
    const { holders = [], notes, extensions } = this.#latest ?? {};
    if (holders.length > 0 || notes || extensions) this.replace(NOTHING_PUBLISHED);
  }

  clear(): void {
    this.#latest = undefined;
    this.#wakeAt(Infinity);
  }

  #expire(): void {
    const [presentity, now] = [this.#presentity, this.#clock.now()];
    const { presence, expired, deadline } = keep(this.#latest!, now);
    this.#latest = presence;
    this.#wakeAt(deadline);
    this.#queue.revise(presentity, (event) => withoutExpired(event, now));
    for (const { id, holder } of expired as ReceivedLocation[]) {
      this.#queue.push({ type: 'expired', presentity, id, holder });
    }
    this.#onExpiry();
  }

  #wakeAt(time: number): void {
    this.#timer?.cancel();
    this.#timerAt = time;
    this.#timer = time < Infinity ? this.#clock.at(time, () => this.#expire()) : undefined;
  }
}
