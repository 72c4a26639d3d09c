import { GeopresenceError, messageOf } from '../../base/errors.js';
import type { Endpoint, Usage } from '../link/endpoint.js';
import { EventQueue } from './event-queue.js';
import type { EventStream, RejectedEvent } from './events.js';
import { Subscription, type SubscriptionOptions } from './subscription.js';

/** The events of some subscriptions, which all end when the stream is closed. */
export class SubscriptionStream<Event extends { readonly type: string; readonly presentity: string }>
  implements EventStream<Event>, Usage
{
  protected readonly endpoint: Endpoint;
  protected readonly queue = new EventQueue<Event>();
  readonly #subscriptions: Subscription[] = [];
  readonly #abort = (): void => void this.close();
  #signal?: AbortSignal;

  constructor(endpoint: Endpoint) {
    this.endpoint = endpoint;
  }

  start(subscriptions: readonly SubscriptionOptions[], signal: AbortSignal | undefined): this {
    if (signal?.aborted || subscriptions.length === 0) {
      this.queue.end();
      return this;
    }
    (this.#signal = signal)?.addEventListener('abort', this.#abort);
    this.endpoint.usages.add(this);
    for (const options of subscriptions) this.#subscriptions.push(new Subscription(this.endpoint, options));
    for (const subscription of this.#subscriptions) subscription.start();
    return this;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Event, undefined>> {
    return this.queue.next();
  }

  /** Called when a `for await` loop is left. It unsubscribes without waiting for the server's answer. */
  async return(): Promise<IteratorResult<Event, undefined>> {
    void this.close();
    return { done: true, value: undefined };
  }

  async close(): Promise<void> {
    this.abandon();
    await Promise.all(this.#subscriptions.splice(0).map((subscription) => subscription.end()));
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  end(): Promise<void> {
    return this.close();
  }

  abandon(): void {
    this.queue.clear();
    this.finish();
  }

  linkChanged(): void {}

  /** No more events will come. */
  protected finish(): void {
    this.#signal?.removeEventListener('abort', this.#abort);
    this.endpoint.usages.delete(this);
    this.queue.end();
  }
}

export const rejection = (presentity: string, error: unknown): RejectedEvent => ({
  type: 'rejected',
  presentity,
  code: error instanceof GeopresenceError ? error.code : 'unreadable-body',
  message: messageOf(error),
});
