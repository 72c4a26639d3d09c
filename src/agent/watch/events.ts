import type { Activity } from '../../pidf/activities.js';
import type { Geopriv, HolderReference, PresenceDocument } from '../../pidf/model.js';
import type { Signer } from '../../smime/unsealer.js';

/** A location that came from someone else, and is bound by its `rules`. */
export interface ReceivedLocation extends Geopriv {
  /** Unique among the presentity's locations, and the same from one update to the next. */
  readonly id: string;
  /** The presentity. This is what tells `publish` that even a copy is not the caller's own. */
  readonly receivedFrom: string;
}

/** All that is now known of a presentity. It replaces the one before. */
export interface PresenceEvent extends PresenceDocument {
  readonly type: 'presence';
  readonly presentity: string;
  readonly locations: readonly ReceivedLocation[];
  /** What they are doing (RFC 4480), as far as their rules let this watcher see. */
  readonly activities: readonly Activity[];
  /** `unverified`: the signature matches the bytes, but the unsealer has no trusted roots to say whose it is. */
  readonly signature: 'none' | 'unverified' | 'verified';
  /** Present when `signature` is `verified`. */
  readonly signer?: Signer;
  readonly encrypted: boolean;
}

/** A location has reached its deadline. The application must discard it too. */
export interface ExpiredEvent {
  readonly type: 'expired';
  readonly presentity: string;
  /** The `id` of the location. */
  readonly id: string;
  readonly holder: HolderReference;
}

/** A body could not be read or trusted. What it does not confirm is taken away by a `presence` event. */
export interface RejectedEvent {
  readonly type: 'rejected';
  readonly presentity: string;
  readonly code: string;
  readonly message: string;
}

export interface SubscriptionStatus {
  /** `pending` awaits the presentity's approval. `retrying` heals by itself. `terminated` is final. */
  readonly state: 'active' | 'pending' | 'retrying' | 'terminated';
  /** A Subscription-State reason (RFC 6665 §4.1.3), or `offline`, `refused`, `fetched` or `unspecified`. */
  readonly reason?: string;
  /** With `refused`: the SIP status, and the code and message of its error. */
  readonly status?: number;
  readonly code?: string;
  readonly message?: string;
}

export interface StateEvent extends SubscriptionStatus {
  readonly type: 'state';
  readonly presentity: string;
}

export type WatchEvent = PresenceEvent | ExpiredEvent | RejectedEvent | StateEvent;

/** Events to read with `for await`. Leaving the loop closes the stream. */
export interface EventStream<Event> extends AsyncIterableIterator<Event> {
  /** Unsubscribes and ends the stream. Never rejects. */
  close(): Promise<void>;
  /** Closes, for `await using`. */
  [Symbol.asyncDispose](): Promise<void>;
}
