import type { Clock } from '../../base/clock.js';
import { difference, locationDifferences } from '../../emergency/differences.js';
import { readGeolocationRouting } from '../../emergency/geolocation-header.js';
import type { Presence } from '../../pidf/model.js';
import { readPresence } from '../../pidf/read/document.js';
import { writePresence } from '../../pidf/write.js';
import { type AnsweredCall, type AnsweringOptions, AnsweringPoint } from '../answering/answering-point.js';

/** A router may answer the caller first, and call onward after. */
const LATE_MS = 2000;

/**
 * The answering point behind the router. A border controller may rewrite all that tells one call from another, so
 * calls take turns, and what arrives during a turn belongs to it.
 */
export class FarEnd {
  readonly point: AnsweringPoint;
  readonly #clock: Clock;
  readonly #earlier = new Set<string | undefined>();
  #arrivals: AnsweredCall[] = [];
  #onArrival?: () => void;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(options: Omit<AnsweringOptions, 'onCall'> & { readonly clock: Clock }) {
    this.#clock = options.clock;
    this.point = new AnsweringPoint({
      ...options,
      onCall: (call) => {
        if (this.#earlier.has(call.invite.headers.get('call-id'))) return;
        this.#arrivals.push(call);
        this.#onArrival?.();
      },
    });
  }

  inTurn<Result>(callId: string, place: () => Promise<Result>): Promise<Result> {
    const result = this.#turn.then(() => {
      this.#arrivals = [];
      return place().finally(() => this.#earlier.add(callId));
    });
    this.#turn = result.catch(() => undefined);
    return result;
  }

  /** What has arrived in this turn. */
  async arrival(callId: string, mayBeLate: boolean): Promise<AnsweredCall | undefined> {
    if (mayBeLate && this.#arrivals.length === 0) {
      await new Promise<void>((resolve) => {
        const timer = this.#clock.at(this.#clock.now() + LATE_MS, resolve);
        this.#onArrival = () => {
          timer.cancel();
          resolve();
        };
      });
    }
    return this.#arrivals.find(({ invite }) => invite.headers.get('call-id') === callId) ?? this.#arrivals[0];
  }
}

/** How the location that the far end can use differs from the one that was sent, a sentence for each difference. */
export function differencesOf(sent: Presence, { invite, byValue, fetched, warnings }: AnsweredCall): string[] {
  const { headers, body } = invite;
  // As a receiver reads it, so that what writing rounds or orders is no difference.
  const before = readPresence(writePresence(sent)).locations;
  const after = [...byValue, ...fetched].flatMap(({ locations }) => locations);
  const hasHeader = headers.get('geolocation') !== undefined;
  const routing = readGeolocationRouting(headers.all('geolocation-routing'))
    ? 'yes'
    : headers.all('geolocation-routing').join(', ');
  return [
    ...Array.from({ length: Math.max(before.length, after.length) }, (_, i) =>
      locationDifferences(before[i], after[i]),
    ).flat(),
    ...(body.length === 0 ? ['The body was lost.'] : []),
    ...(hasHeader
      ? difference('Geolocation-Routing', 'yes', routing || undefined)
      : ['The Geolocation header was lost.']),
    ...(after.length === 0 ? warnings.map(({ message }) => message) : []),
  ];
}
