import type { Geopriv, Presence } from '../../pidf/model.js';
import { type ComposedDocument, composeDocument, unrenewed, withoutExpired } from './compose-document.js';
import { changesIn, type PublishContent, withChanges } from './input.js';

/** Makes each version of one publication from the one before, and knows how old its location is. */
export class Author {
  readonly #entity: string;
  readonly #id: string;
  /** When the location was given. */
  #timestamp = 0;
  /** The last time from which its retention was counted. */
  #renewedAt = 0;
  /** Whether its source has lost the position since. */
  #isLost = false;

  constructor(entity: string, id: string) {
    this.#entity = entity;
    this.#id = id;
  }

  /** Throws if the changes cannot be published. */
  revise(
    latest: ComposedDocument | undefined,
    given: PublishContent | Presence | Geopriv,
    now: number,
  ): ComposedDocument {
    let changes = changesIn(given);
    const earlier = latest && withoutExpired(latest, now);
    let kept = earlier?.content ?? {};
    if (earlier && 'location' in changes && changes.document === undefined) {
      // An empty list stands in place of a document's locations, where undefined would let them show again.
      changes = { ...changes, location: changes.location ?? [] };
      if (!earlier.hasOwnDocument) kept = { ...kept, document: undefined };
    }
    // A new note or rule makes the location no fresher.
    const isFresh = !earlier?.presence.locations.length || (changes.location ?? changes.document) !== undefined;
    const timestamp = isFresh ? Math.max(now, this.#timestamp + 1) : this.#timestamp;
    const content = withChanges(kept, changes);
    const composed = composeDocument(content, { entity: this.#entity, id: this.#id, now, timestamp });
    if (isFresh) [this.#timestamp, this.#renewedAt, this.#isLost] = [timestamp, now, false];
    return this.#isLost ? this.lose(composed) : composed;
  }

  /** A body is being sent, with its relative retention counted from now. */
  renewed(now: number): void {
    if (!this.#isLost) this.#renewedAt = now;
  }

  /** The source has lost its position, so the location keeps the deadline that it has until another is given. */
  lose(composed: ComposedDocument): ComposedDocument {
    this.#isLost = true;
    return unrenewed(composed, this.#renewedAt);
  }
}
