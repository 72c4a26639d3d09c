import type { Duration } from '../../base/duration.js';
import type { Warning } from '../../base/errors.js';
import type { Geopriv, Presence } from '../../pidf/model.js';
import type { Sealer } from '../../smime/sealer.js';
import type { ExtraHeaders } from '../extra-headers.js';
import type { FollowOptions, PositionSource } from './follow.js';
import type { PublishContent } from './input.js';

export interface PublishOptions extends PublishContent {
  /** The id of the publication and its tuple, random by default. A later publication with the same id replaces this one. */
  readonly id?: string;
  /** Signs and encrypts. The default is the agent's. */
  readonly sealer?: Sealer;
  /** How long the server keeps the publication unless it is refreshed, which the agent does. The default is `1h`. */
  readonly expires?: Duration;
  /** Added to each PUBLISH, beside the agent's. */
  readonly headers?: ExtraHeaders;
  /** Aborting withdraws. */
  readonly signal?: AbortSignal;
}

/** Kept fresh, and published again after any outage, until it is withdrawn or released. */
export interface Publication {
  /** The id of its tuple in the presence document. */
  readonly id: string;
  /** The document that the server last accepted, less any location that is past its deadline. */
  readonly presence: Presence;
  /** The server's Warning headers for that document, such as `no-recipient`, and what writing left out. */
  readonly warnings: readonly Warning[];
  /** When the server drops it unless it is refreshed, in milliseconds since 1970. */
  readonly expiresAt: number;
  /** Never rejects. Resolves with the cause if the publication ended without being asked to, or stayed up unwithdrawn. */
  readonly ended: Promise<Error | undefined>;
  /**
   * Changes what is given and keeps the rest. Resolves when the server has accepted this or a later update, so while
   * offline it waits. If it is refused, the earlier content stays.
   */
  update(changes: PublishContent | Presence | Geopriv): Promise<void>;
  /**
   * Updates the location as a device moves. Resolves when the source, the signal or the publication ends. Once the
   * source has lost its position, the last one is no longer renewed.
   *
   * @example
   * await publication.follow(navigator.geolocation, { minDistance: 25, minInterval: '10s' });
   */
  follow(source: PositionSource, options?: FollowOptions): Promise<void>;
  /** Removes it from the server. While offline it waits. */
  withdraw(): Promise<void>;
  /** Withdraws, for `await using`. While offline it does not wait, and the withdrawal goes out later. */
  [Symbol.asyncDispose](): Promise<void>;
  /** Stops refreshing, and leaves it on the server until `expiresAt`. */
  release(): void;
  /** Calls back after each document that the server accepts. Returns a function that stops that. */
  onPublished(listener: () => void): () => void;
}
