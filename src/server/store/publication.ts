import type { Presence } from '../../pidf/model.js';
import { keep } from '../../privacy/usage-rules/retention.js';
import type { Markup } from '../publish/markup.js';
import type { WireEntity } from '../wire.js';

/** What one PUBLISH said, after admission. */
export interface Content {
  /** Changes whenever anything below does, on every node alike. */
  readonly id: string;
  /** Absent for a body that the server cannot decrypt. */
  readonly presence?: Presence;
  /** The earliest deadline in `presence`, or Infinity. */
  readonly deadline: number;
  /** Received bytes that may go unchanged to a watcher who may have all of them. */
  readonly original?: WireEntity;
  readonly signed: boolean;
  readonly encrypted: boolean;
  /** The external rulesets that were obtained, as documents by their URI. */
  readonly rulesets?: Readonly<Record<string, string>>;
  /** Speeds up reading the next update. A store need not keep it. */
  readonly markup?: Markup;
}

export interface Publication {
  readonly etag: string;
  readonly expires: number;
  readonly content: Content;
  /** It replaces every other publication of the presentity that has one of these. See pidf/publication-names.ts. */
  readonly names?: readonly string[];
  /**
   * Shared by a presentity's publications of a location until the last of them is withdrawn, and then never used again.
   * A location URI works only within the epoch in which it was issued.
   */
  readonly epoch?: string;
}

const hasLocation = ({ presence }: Content): boolean => Boolean(presence?.locations.length);

/** One that an earlier release stored has none, and begins its own. */
export const epochOf = ({ epoch, content }: Publication): string | undefined =>
  epoch ?? (hasLocation(content) ? originOf(content) : undefined);

export function currentEpoch(publications: readonly Publication[]): string | undefined {
  const first = publications.find(epochOf);
  return first && epochOf(first);
}

/** The epoch of a new body, given the publications that stood before it. */
export const epochFor = (content: Content, earlier: readonly Publication[]): string | undefined =>
  hasLocation(content) ? (currentEpoch(earlier) ?? originOf(content)) : undefined;

/** The publications that `newer` does not replace. A store removes the others in the same step as it takes `newer`. */
export function unreplacedBy(newer: Pick<Publication, 'names'>, older: readonly Publication[]): readonly Publication[] {
  if (older.length === 0) return older;
  const taken = new Set(newer.names);
  return older.filter(({ names }) => !names?.some((name) => taken.has(name)));
}

/** The id of the content as it first came, before any reduction. */
export function originOf({ id }: Content): string {
  const end = id.indexOf('/');
  return end < 0 ? id : id.slice(0, end);
}

/** The content with fewer locations. The received bytes hold the others, so they go too. */
export function reduced(content: Content, presence: Presence, now: number): Content {
  const { signed, encrypted, rulesets } = content;
  const kept = keep(presence, now);
  const id = `${originOf(content)}/${kept.presence.locations.length}`;
  // A copy, since the strings of a parsed model are slices that keep its whole text alive.
  return { id, presence: structuredClone(kept.presence), deadline: kept.deadline, signed, encrypted, rulesets };
}

/** When a publication or a location next runs out. */
export function nextExpiry(publications: readonly Publication[]): number {
  let next = Infinity;
  for (const { expires, content } of publications) next = Math.min(next, expires, content.deadline);
  return next;
}

/** What may still be kept: the same array if nothing has run out. */
export function surviving(publications: readonly Publication[], now: number): readonly Publication[] {
  if (nextExpiry(publications) > now) return publications;
  return publications
    .filter(({ expires }) => expires > now)
    .map((publication) => {
      const { content } = publication;
      return content.deadline > now
        ? publication
        : { ...publication, content: reduced(content, content.presence!, now) };
    });
}
