import { hash } from 'node:crypto';
import type { Geopriv } from '../../../pidf/model.js';
import { deadlineOf, keep } from '../../../privacy/usage-rules/retention.js';
import { type Content, originOf, reduced } from '../publication.js';

/**
 * A piece of a publication with a key of its own, which Redis erases at the deadline. `whole` is the content as it came,
 * received bytes included, and goes with the first location. What is left then is `rest` and each `location:…`.
 */
export interface Part {
  readonly name: string;
  readonly value: string;
  readonly deadline: number;
}

type Stored = Omit<Content, 'deadline'>;

export function partsOf(content: Content): Part[] {
  const { id, presence, deadline, original, signed, encrypted, rulesets } = content;
  const parts: Part[] = [];
  const add = (name: string, value: Stored | Geopriv, until: number): unknown =>
    parts.push({ name, value: JSON.stringify(value), deadline: until });
  const common = { id, signed, encrypted, rulesets };
  if (id === originOf(content)) add('whole', { ...common, presence, original }, deadline);
  if (!presence) return parts;
  add('rest', { ...common, presence: keep(presence, Infinity).presence }, Infinity);

  // A name outlives its location, so it says nothing of the place. Those of one holder and deadline only go together,
  // so each keeps its name when others have gone.
  const counts = new Map<string, number>();
  for (const location of presence.locations) {
    const until = deadlineOf(location);
    const group = hash('sha256', `${location.holder.kind} ${location.holder.id} ${until}`).slice(0, 16);
    const count = (counts.get(group) ?? 0) + 1;
    counts.set(group, count);
    add(`location:${group}:${count}`, location, until);
  }
  return parts;
}

export function contentOfWhole(whole: string): Content {
  const stored = JSON.parse(whole) as Stored;
  return { ...stored, deadline: stored.presence ? keep(stored.presence, -Infinity).deadline : Infinity };
}

export function contentOfRest(rest: string, locations: readonly string[], now: number): Content {
  const content = contentOfWhole(rest);
  const presence = { ...content.presence!, locations: locations.map((text) => JSON.parse(text) as Geopriv) };
  return reduced(content, presence, now);
}
