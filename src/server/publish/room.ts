// A watcher gets all of a user's publications in one NOTIFY, and reads it under the default limits. So what is accepted
// is measured as it will be sent, which can be many times what was received.
import { composePresence } from '../../pidf/compose.js';
import type { Presence } from '../../pidf/model.js';
import { MAX_LOCATIONS } from '../../pidf/read/document.js';
import { writePresence } from '../../pidf/write.js';
import { MAX_BYTES, MAX_DEPTH } from '../../xml/parse.js';
import type { Limits } from '../options.js';
import { Refusal } from '../refusal.js';
import type { Content } from '../store/publication.js';

/** Writing moves a misplaced `geopriv` down into a tuple's status. */
export const READ_LIMITS = { maxDepth: MAX_DEPTH - 2 };

/** What a location may gain in a view, as when its point becomes a circle, or in an update that changes only values. */
const LOCATION_ALLOWANCE = 400;
/** As a multiple of the largest message. */
const MOST_PUBLISHED = 4;
/** Sealed bodies travel side by side with one for all the others, and a reader takes 100 parts. */
const MOST_SEALED = 99;
/** A document within both of these cannot grow to the limit, so the usual one need not be written to be measured. */
const SLIGHT = { bytes: 4096, locations: 4 };

const sizes = new WeakMap<Content, number>();

function sizeOf(content: Content): number {
  const { original, presence } = content;
  let size = sizes.get(content);
  if (size === undefined) {
    size = Math.max(original?.body.length ?? 0, presence ? writtenSize(presence) : 0);
    sizes.set(content, size);
  }
  return size;
}

/**
 * A location repeats the rules of one that it stood in, so a short document could take very long to write. The rules are
 * therefore weighed first, and no further than the limit.
 */
function writtenSize(presence: Presence): number {
  let weight = 0;
  for (const { rules } of presence.locations) {
    if ((weight += JSON.stringify(rules).length) > MAX_BYTES) return weight;
  }
  return writePresence(presence).length + presence.locations.length * LOCATION_ALLOWANCE;
}

const countOf = ({ presence }: Content): number => presence?.locations.length ?? 0;

const sum = (contents: readonly Content[], measure: (each: Content) => number): number =>
  contents.reduce((total, each) => total + measure(each), 0);

/** Composing can lengthen ids and prefixes, so near the limit the whole is written too. */
function sizeTogether(contents: readonly Content[]): number {
  const size = sum(contents, sizeOf);
  if (contents.length < 2 || size < MAX_BYTES / 2 || size > MAX_BYTES) return size;
  const documents = contents.flatMap(({ presence }) => presence ?? []);
  return Math.max(size, writtenSize(composePresence(documents[0]?.entity ?? '', documents)));
}

/** Throws unless a watcher could be sent, and could read, this content together with the others. */
export function assertRoom(content: Content, receivedBytes: number, others: readonly Content[], limits: Limits): void {
  if (others.length === 0 && receivedBytes <= SLIGHT.bytes && countOf(content) <= SLIGHT.locations) return;
  const all = [content, ...others];
  const check = (measure: (contents: readonly Content[]) => number, limit: number, unit: string): void => {
    if (measure(all) <= limit) return;
    const message = `A user's publications may have ${limit} ${unit} in all, as watchers are sent them.`;
    throw measure([content]) > limit
      ? new Refusal(413, 'too-large', `${message} Publish less.`)
      : new Refusal(403, 'too-many-publications', `${message} Remove one.`);
  };
  check((contents) => sum(contents, countOf), MAX_LOCATIONS, 'locations');
  check(
    (contents) => sum(contents, ({ signed, presence }) => Number(signed || !presence)),
    MOST_SEALED,
    'sealed bodies',
  );
  check(sizeTogether, Math.min(MAX_BYTES, MOST_PUBLISHED * limits.messageBytes), 'bytes');
}
