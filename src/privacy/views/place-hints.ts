import type { Holder, Note, Presence } from '../../pidf/model.js';
import type { XmlElement, XmlNode } from '../../xml/tree.js';

// Location vocabularies, in every version and misspelling of their namespaces.
const PLACE_NAMESPACE = /opengis|geopriv|georss|geoloc|civic|\blocation|wgs84/i;
const PLACE_NAME = /^(place-type|place-is|time-offset|map|civicAddress|civicLoc|geopriv|location(-info)?|latitude)$/i;
// As a value of its own, or as a link within text.
const GEO_URI = /^\s*geo:|\bgeo:-?\d/i;
const GEO_LINKS = /(?:^\s*geo:\s*|\bgeo:(?=-?\d))(?:,\s+(?=-?\d)|\S)*/gi;

/** For a `note-well`, whose terms bind the recipient and so must stay. */
export const withoutGeoLinks = (note: Note): Note =>
  GEO_URI.test(note.text) ? { ...note, text: note.text.replace(GEO_LINKS, '[withheld]') } : note;

// The whole extension goes, since whatever wraps an address is likely to describe it.
function givesPlaceAway(node: XmlNode): boolean {
  if (typeof node === 'string') return GEO_URI.test(node);
  return (
    PLACE_NAMESPACE.test(node.namespace) ||
    PLACE_NAME.test(node.name) ||
    node.attributes.some(({ value }) => GEO_URI.test(value)) ||
    node.children.some(givesPlaceAway)
  );
}

/** A holder or document with each extension replaced, or dropped for undefined. The same object if none changes. */
export function mapExtensions<Owner extends Holder | Presence>(
  owner: Owner,
  change: (extension: XmlElement) => XmlElement | undefined,
): Owner {
  let result = owner;
  for (const name of ['extensions', 'statusExtensions'] as const) {
    const before = (owner as Holder)[name];
    const after = before?.map(change);
    if (!after || after.every((each, i) => each === before![i])) continue;
    const { [name]: _replaced, ...rest } = result as Holder;
    const left = after.filter((each) => each !== undefined);
    result = (left.length > 0 ? { ...rest, [name]: left } : rest) as Owner;
  }
  return result;
}

const unlessPlace = (extension: XmlElement): XmlElement | undefined =>
  givesPlaceAway(extension) ? undefined : extension;

function withoutOwnHints<Owner extends Holder | Presence>(owner: Owner): Owner {
  const result = mapExtensions(owner, unlessPlace);
  const { contact, notes } = result as Holder;
  const isLink = contact !== undefined && GEO_URI.test(contact.uri);
  if (!isLink && !notes?.some(({ text }) => GEO_URI.test(text))) return result;
  const { contact: _contact, notes: _notes, ...rest } = result as Holder;
  const left = notes?.filter(({ text }) => !GEO_URI.test(text)) ?? [];
  return { ...rest, ...(contact && !isLink && { contact }), ...(left.length > 0 && { notes: left }) } as Owner;
}

/**
 * The document without the extensions and `geo:` links that give a place away outside `geopriv`, where no usage rule
 * guards them. The same object if there are none.
 */
export function withoutPlaceHints<Document extends Presence>(presence: Document): Document {
  const holders = presence.holders.map(withoutOwnHints);
  const outer = withoutOwnHints(presence);
  return holders.every((holder, i) => holder === presence.holders[i]) ? outer : { ...outer, holders };
}
