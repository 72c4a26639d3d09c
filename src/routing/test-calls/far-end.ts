import type { Clock } from '../../base/clock.js';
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
      return place().finally(() => {
        this.#earlier.add(callId);
        for (const { invite } of this.#arrivals) this.#earlier.add(invite.headers.get('call-id'));
      });
    });
    this.#turn = result.catch(() => undefined);
    return result;
  }

  /** What has arrived in this turn: more than one call if the router forks. */
  async arrivals(mayBeLate: boolean): Promise<readonly AnsweredCall[]> {
    if (mayBeLate && this.#arrivals.length === 0) {
      await new Promise<void>((resolve) => {
        const timer = this.#clock.at(this.#clock.now() + LATE_MS, resolve);
        this.#onArrival = () => {
          timer.cancel();
          resolve();
        };
      });
    }
    await this.point.reported();
    return this.#arrivals;
  }
}
