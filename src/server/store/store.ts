import type { CanonicalAddress } from '../../base/address.js';
import type { Ruleset } from '../../privacy/access-rules/ruleset.js';
import type { Publication } from './publication.js';

export interface StoredRules {
  readonly etag: string;
  /** Exactly as it was put. */
  readonly document: string;
  readonly ruleset: Ruleset;
}

export interface PresentityState {
  /** By when their content came, oldest first. Nothing in them has run out. */
  readonly publications: readonly Publication[];
  readonly rules: StoredRules | undefined;
}

/** A subscription as the presentity is told of it (RFC 3857 §4.7.1). */
export interface WatcherRecord {
  readonly id: string;
  readonly uri: CanonicalAddress;
  readonly status: 'pending' | 'active' | 'waiting';
  readonly event: 'subscribe' | 'approved' | 'timeout';
  readonly expires: number;
}

/** Hears of every change, whichever node made it. */
export interface StoreListener {
  /** What `load` gives has changed, other than by running out. A store that has the new state at hand passes it. */
  stateChanged(presentity: CanonicalAddress, state?: PresentityState): void;
  /** Its watcher records have changed, or its rules, which decide who is still waiting. */
  watchersChanged(presentity: CanonicalAddress): void;
  /** Changes may have been missed, so everything must be loaded again. */
  resumed(): void;
}

/**
 * Where publications, rules and watcher records live. Presentities are canonical addresses. Each call is atomic, and
 * rejects with the code `store-unavailable` when its outcome is unknown. A store erases each location at its deadline.
 */
export interface Store {
  readonly available: boolean;
  /** The secret that picks landmarks for coarsening. Were it to differ by node or restart, asking again would tell more. */
  readonly gridKey: string;
  listen(listener: StoreListener): void;
  /** Names each presentity of whom the store has lost a publication that came through this node. */
  onLoss(listener: (presentity: CanonicalAddress) => void): void;
  /** Says whether this node has watchers of the presentity. Other nodes' changes are sure to be told only then. */
  follow(presentity: CanonicalAddress, isFollowed: boolean): void;
  /**
   * Whether the state last told is known to be the latest, as it must be for a location to leave. After a false, the
   * listener is told the state again as soon as it is known.
   */
  vouchesFor(presentity: CanonicalAddress): boolean;
  /** If the result lacks the publication with `etag`, no node serves that one any longer. */
  load(presentity: CanonicalAddress, etag?: string): Promise<PresentityState>;

  /** Removes the publications that it replaces by name. False if `limit` others would be left. */
  add(presentity: CanonicalAddress, publication: Publication, limit: number): Promise<boolean>;
  /**
   * Replaces or removes the publication with this entity tag; false if there is none. New content moves it to the end,
   * and removes those that it replaces by name. Content with the same id, or one reduced from it, keeps its place.
   */
  replace(presentity: CanonicalAddress, etag: string, next: Publication | undefined): Promise<boolean>;

  /** Replaces or deletes the rules; false unless their entity tag is still `etag`. Resolves once they are durable. */
  replaceRules(presentity: CanonicalAddress, etag: string | undefined, next: StoredRules | undefined): Promise<boolean>;

  /** Best effort, and never throws: presence must not wait for watcher information. */
  putWatcher(presentity: CanonicalAddress, record: WatcherRecord): void;
  removeWatcher(presentity: CanonicalAddress, id: string): void;
  watchers(presentity: CanonicalAddress): Promise<readonly WatcherRecord[]>;

  close(): Promise<void>;
}
