import { decodedBody, type MimeEntity } from '../../mime/entity.js';
import { readWatcherInfo, type Watcher, WATCHER_INFO_TYPE } from '../../pidf/watcher-info.js';
import type { Endpoint } from '../link/endpoint.js';
import { expiresSeconds } from '../timing.js';
import type { EventStream, RejectedEvent, StateEvent, SubscriptionStatus } from './events.js';
import type { WatchOptions } from './options.js';
import { rejection, SubscriptionStream } from './subscription-stream.js';

/** Everyone who watches this identity or waits to be allowed to. It replaces the list before. */
export interface WatchersEvent {
  readonly type: 'watchers';
  readonly presentity: string;
  readonly watchers: readonly Watcher[];
}

export type WatcherInfoEvent = WatchersEvent | RejectedEvent | StateEvent;
export type WatchersOptions = Pick<WatchOptions, 'once' | 'expires' | 'signal'>;

const EVENT = 'presence.winfo';

/** @internal Watcher information (RFC 3857). */
export class WatcherInfoStream extends SubscriptionStream<WatcherInfoEvent> {
  /** By the id that the server gave each subscription. */
  readonly #watchers = new Map<string, Watcher>();

  static open(endpoint: Endpoint, { once, expires, headers, signal }: WatchOptions): EventStream<WatcherInfoEvent> {
    const stream = new WatcherInfoStream(endpoint);
    const subscription = {
      target: endpoint.identity,
      event: EVENT,
      expires: once ? 0 : expiresSeconds(expires),
      headers: { ...headers, Event: EVENT, Accept: WATCHER_INFO_TYPE },
      onStatus: (status: SubscriptionStatus) => stream.#changed(status),
      onContent: (body: MimeEntity) => stream.#received(body),
    };
    return stream.start([subscription], signal);
  }

  #changed(status: SubscriptionStatus): void {
    this.queue.push({ type: 'state', presentity: this.endpoint.identity, ...status });
    if (status.state === 'terminated') this.finish();
  }

  #received(body: MimeEntity): void {
    const presentity = this.endpoint.identity;
    try {
      const info = body.body.length > 0 ? readWatcherInfo(decodedBody(body)) : undefined;
      // RFC 3858 §4: a partial document names only the watchers that have changed.
      if (info?.state !== 'partial') this.#watchers.clear();
      for (const watcher of info?.lists.flatMap((list) => list.watchers) ?? []) {
        if (watcher.status === 'terminated') this.#watchers.delete(watcher.id);
        else this.#watchers.set(watcher.id, watcher);
      }
      this.queue.push({ type: 'watchers', presentity, watchers: [...this.#watchers.values()] });
    } catch (error) {
      this.queue.push(rejection(presentity, error));
    }
  }
}
