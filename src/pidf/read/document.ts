// Reads PIDF, forgiving what it can with a warning. Start at `readPresence`. find-geopriv.ts first takes out every
// location, wherever it stands; holder.ts and geopriv.ts then read the parts, in the order that content-model.ts
// checks.
import { GeopresenceError, type Warning } from '../../base/errors.js';
import type { ShapeLimits } from '../../location/limits.js';
import { parseXml, type XmlLimits } from '../../xml/parse.js';
import { attribute, langOf, type XmlElement, type XmlNode } from '../../xml/tree.js';
import { Ids } from '../ids.js';
import type { Geopriv, Holder, HolderReference, PresenceDocument } from '../model.js';
import { PIDF } from '../namespaces.js';
import { hasScheme } from '../schema/datatypes.js';
import { checkExtensions } from '../schema/extensions.js';
import { withinRules } from '../usage-rules.js';
import { type Draft, readNote, readUri } from '../values.js';
import { brief, Place } from '../warnings.js';
import { checkNamespace, type ContentModel, isNeighbour, sortChildren } from './content-model.js';
import { extractGeoprivs, type FoundGeopriv, standsRight } from './find-geopriv.js';
import { readGeopriv, type Reading } from './geopriv.js';
import { identifyHolder, readHolder } from './holder.js';

export const MAX_LOCATIONS = 1000;

export interface ReadLimits extends XmlLimits, ShapeLimits {
  /** The most `geopriv` elements that one document may have. The default is 1,000. */
  readonly maxLocations?: number;
}

export interface ReadOptions {
  /** The time of receipt in milliseconds. Retention runs from it when a location has no expiry and no timestamp. */
  readonly now?: number;
  /** The `charset` parameter of the media type. */
  readonly charset?: string;
  readonly limits?: ReadLimits;
  /** `method` tokens registered since this release, which then raise no warning. */
  readonly extraMethods?: readonly string[];
}

const REFERENCE = 'RFC 3863 §4.1.1';

const MODEL: ContentModel<'tuple' | 'note'> = {
  reference: REFERENCE,
  namespace: PIDF,
  sequence: ['tuple', 'note', 'other'],
  repeatable: ['tuple', 'note'],
  attribute: 'entity',
};

/**
 * Reads a PIDF document (RFC 3863) with its locations (RFC 4119), forgiving what it can and listing that in `warnings`.
 * Expired locations are returned too: compare `rules.retentionExpiry` with the time before using one.
 *
 * @example
 * const { locations, warnings } = readPresence(body);
 */
export function readPresence(input: Uint8Array | string, options: ReadOptions = {}): PresenceDocument {
  const warnings: Warning[] = [];
  const root = parseXml(input, { warnings, charset: options.charset, limits: options.limits });
  return readPresenceElement(root, options, warnings);
}

/** As `readPresence`, for a document that is already parsed, perhaps from within another. */
export function readPresenceElement(
  root: XmlElement,
  options: ReadOptions,
  warnings: Warning[] = [],
): PresenceDocument {
  if (root.name !== 'presence') {
    const message = `The root element is <${brief(root.name)}>, not <presence>. Give a PIDF document.`;
    throw new GeopresenceError('not-pidf', message);
  }
  const { now = Date.now(), limits, extraMethods } = options;
  const reading: Reading = { now, limits, extraMethods, ids: new Ids() };
  const place = new Place(warnings);
  checkNamespace(root, PIDF, place, REFERENCE);
  const entity = readEntity(root, place);
  const { parts, rest } = takeApart(root, place, reading.ids, limits?.maxLocations ?? MAX_LOCATIONS);
  const { note, other } = sortChildren(rest, MODEL, place);

  const holders: Holder[] = [];
  const locations: Geopriv[] = [];
  for (const { node, reference, geoprivs } of parts) {
    const label = `${reference.kind}[${reference.id}]`;
    const holder = node ? readHolder(node, reference, place.at(label), reading.ids) : reference;
    holders.push(holder);
    const first = locations.length;
    for (const found of geoprivs) {
      const at = place.at(`${node ? label + found.path.slice(node.name.length) : found.path}/geopriv`);
      if (!standsRight(found)) {
        const message = "<geopriv> belongs in a tuple's status, or directly in a device or person.";
        at.warn('geopriv-misplaced', message, 'RFC 5491 §3');
      }
      let location = readGeopriv(found, holder, at, reading);
      const outer = found.outer === undefined ? undefined : locations[first + found.outer];
      if (outer) location = { ...location, rules: withinRules(location.rules, outer.rules) };
      locations.push(location);
    }
  }

  const document: Draft<PresenceDocument> = entity
    ? { entity, holders, locations, warnings }
    : { holders, locations, warnings };
  if (note) document.notes = note.map((each) => readNote(each, place, 'RFC 3863 §4.1.6'));
  const extensions = other?.filter((each) => !isHolder(each));
  if (extensions?.length) document.extensions = checkExtensions(extensions, PIDF, place, reading.ids);
  return document;
}

const isHolder = ({ name, namespace }: XmlElement): boolean =>
  (name === 'tuple' || name === 'device' || name === 'person') && isNeighbour(namespace);

interface Part {
  /** Without its locations. Undefined for the tuple that is made up for locations outside any holder. */
  readonly node?: XmlElement;
  readonly reference: HolderReference;
  readonly geoprivs: readonly FoundGeopriv[];
}

/** Separates the holders and their locations, in document order, from the rest. */
function takeApart(
  root: XmlElement,
  place: Place,
  ids: Ids,
  maxLocations: number,
): { parts: Part[]; rest: XmlElement } {
  const parts: Part[] = [];
  const children: XmlNode[] = [];
  const lang = langOf(root);
  let count = 0;
  for (const child of root.children) {
    const geoprivs: FoundGeopriv[] = [];
    if (typeof child !== 'string' && isHolder(child)) {
      const node = extractGeoprivs(child, geoprivs, lang, child.name);
      parts.push({ node, reference: identifyHolder(child, place, ids), geoprivs });
      // `readHolder` warns of a tuple in the wrong namespace, so it is put right here to avoid a second warning.
      children.push(child.name === 'tuple' && child.namespace !== PIDF ? { ...child, namespace: PIDF } : child);
    } else {
      children.push(...extractGeoprivs({ ...root, children: [child] }, geoprivs, lang, 'presence').children);
      if (geoprivs.length > 0) parts.push({ reference: { kind: 'tuple', id: ids.claim('location') }, geoprivs });
    }
    if ((count += geoprivs.length) > maxLocations) {
      const message = `The document has more than ${maxLocations} locations.`;
      throw new GeopresenceError('too-many-locations', message);
    }
  }
  return { parts, rest: { ...root, children } };
}

function readEntity(root: XmlElement, place: Place): string | undefined {
  const written = attribute(root, 'entity')?.trim();
  if (!written || written === '-') {
    place.warn('entity-missing', 'No entity says whose presence this is.', REFERENCE);
    return undefined;
  }
  if (hasScheme(written)) return readUri(written, 'entity', place, REFERENCE);
  place.warn('uri-invalid', `The entity "${brief(written)}" is not a URI such as pres:alice@example.com.`, REFERENCE);
  return /^<(.+)>$/.exec(written)?.[1] ?? written;
}
