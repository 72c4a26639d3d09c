import { Ids } from './ids.js';
import type { Geopriv, Holder, Presence } from './model.js';

/**
 * One document from the publications of several devices, given oldest first. Of two tuples with one id the newest wins.
 * Persons and devices all stay, under different ids, since each source tells only its own side of them. The newest come
 * first in the result, since a receiver uses the first location (RFC 5491 §3). A lone document is returned as it is.
 *
 * @example
 * const whole = composePresence('pres:alice@example.com', [fromDeskPhone, fromMobile]);
 */
export function composePresence(entity: string, documents: readonly Presence[]): Presence {
  if (documents.length === 1) return documents[0]!;
  const newestFirst = [...documents].reverse();
  const ids = new Ids();
  const tuples = new Set<string>();
  const holders: Holder[] = [];
  const locations: Geopriv[] = [];
  for (const document of newestFirst) {
    const kept = new Map<string, string>();
    for (const holder of document.holders) {
      if (holder.kind === 'tuple') {
        if (tuples.has(holder.id)) continue;
        tuples.add(holder.id);
      }
      const id = ids.claim(holder.id);
      kept.set(holder.id, id);
      holders.push(id === holder.id ? holder : { ...holder, id });
    }
    for (const location of document.locations) {
      const id = kept.get(location.holder.id);
      if (id === undefined) continue;
      locations.push(id === location.holder.id ? location : { ...location, holder: { ...location.holder, id } });
    }
  }
  const notes = distinct(newestFirst.flatMap((document) => document.notes ?? []));
  const extensions = distinct(newestFirst.flatMap((document) => document.extensions ?? []));
  return {
    entity,
    holders,
    locations,
    ...(notes.length > 0 && { notes }),
    ...(extensions.length > 0 && { extensions }),
  };
}

const distinct = <T>(items: readonly T[]): T[] => [
  ...new Map(items.map((item) => [JSON.stringify(item), item])).values(),
];
