// When one publication replaces another: when they share a name. Its publisher may give it names in a header, outside
// any encryption, and a document that can be read gives it more. The older publication then goes as a whole.
import type { HolderReference, Presence } from './model.js';

/** Lists names, percent-encoded. A server that replaces by name says in `REPLACED_HEADER` how many publications went. */
export const NAMES_HEADER = 'Publication-Names';
export const REPLACED_HEADER = 'Publications-Replaced';

/** Says that an encrypted body names an external ruleset, which a server that cannot read the body cannot apply. */
export const RULESET_HEADER = 'Publication-Ruleset';

/** Well within what servers take as the head of a message. */
const MAX_HEADER_LENGTH = 4000;

/**
 * The ids that tell a document's source: those of its tuples, and of its devices unless they only accompany a tuple.
 * Every source describes the same person, so a person counts only where it alone carries the location.
 */
export function namesOf({ holders, locations }: Presence): string[] {
  const located = new Set(locations.map(({ holder }) => holder.id));
  const hasTuple = holders.some(({ kind }) => kind === 'tuple');
  const sources = holders.filter(
    ({ kind, id }) => kind === 'tuple' || (kind === 'device' && (!hasTuple || located.has(id))),
  );
  return (sources.length > 0 ? sources : holders.filter(({ id }) => located.has(id))).map(nameOf);
}

export const nameOf = ({ kind, id }: HolderReference): string => (kind === 'tuple' ? id : `${kind}/${id}`);

/** As many of the names as fit. One that is shared is enough to replace. */
export function writeNames(names: readonly string[]): string {
  const list = [...new Set(names)].map(encodeURIComponent).join(',');
  return list.length > MAX_HEADER_LENGTH ? list.slice(0, list.lastIndexOf(',', MAX_HEADER_LENGTH)) : list;
}

export const readNames = (items: readonly string[]): string[] => items.filter(Boolean).map(decoded);

function decoded(item: string): string {
  try {
    return decodeURIComponent(item);
  } catch {
    return item;
  }
}
