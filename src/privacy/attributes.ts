import { sameAddress } from '../base/address.js';
import type { Geopriv, Holder, Presence } from '../pidf/model.js';
import { RPID } from '../pidf/namespaces.js';
import { textOf, type XmlElement, type XmlNode } from '../xml/tree.js';
import type { Components, PresenceAttribute, Selector, Transformations } from './ruleset.js';

const KINDS = { tuple: 'services', device: 'devices', person: 'persons' } as const;
// Location vocabularies, in every version and misspelling of their namespaces.
const PLACE_NAMESPACE = /opengis|geopriv|georss|geoloc|civic|location|wgs84/i;
const PLACE_NAME = /^(place-type|place-is|time-offset|map|civicAddress|civicLoc|geopriv|location(-info)?|latitude)$/i;
const GEO_URI = /^\s*geo:/i;

/** Whether the watcher may see this tuple, device or person (RFC 5025 §3.3.1). */
export function providesHolder(granted: Transformations, holder: Holder, locations: readonly Geopriv[]): boolean {
  // Rules that name no component at all, as pure RFC 6772 rules do, would otherwise have nowhere to put a location.
  if (!granted.services && !granted.devices && !granted.persons) {
    return holder.kind === 'tuple' || locations.some((location) => location.holder.id === holder.id);
  }
  const components: Components = granted[KINDS[holder.kind]] ?? [];
  return components === 'all' || components.some((selector) => selects(selector, holder));
}

function selects({ by, value }: Selector, holder: Holder): boolean {
  switch (by) {
    case 'occurrence-id':
      return holder.id === value;
    case 'deviceID':
      return holder.deviceID === value;
    case 'service-uri':
      return holder.contact !== undefined && sameAddress(holder.contact.uri, value);
    case 'service-uri-scheme':
      return holder.contact?.uri.startsWith(`${value}:`) === true;
    case 'class':
      return (holder.extensions ?? []).some(
        (each) => each.namespace === RPID && each.name === 'class' && textOf(each) === value,
      );
  }
}

/**
 * A holder or a document with only the attributes that are granted (RFC 5025 §3.3.2), and with `hidePlace`, none that
 * give place away. The same object if nothing goes.
 */
export function withAttributes<Owner extends Holder | Presence>(
  owner: Owner,
  granted: Transformations,
  hidePlace: boolean,
): Owner {
  const { kind, notes, deviceID, extensions, statusExtensions } = owner as Partial<Holder>;
  let result = owner;
  const set = (name: keyof Holder, before: unknown, after: unknown): void => {
    if (after === before) return;
    const { [name]: _replaced, ...rest } = result as Holder;
    result = (after === undefined ? rest : { ...rest, [name]: after }) as Owner;
  };
  if (!provides(granted, 'note')) set('notes', notes, undefined);
  if (kind === 'tuple' && !provides(granted, 'deviceID')) set('deviceID', deviceID, undefined);
  if (extensions) set('extensions', extensions, provided(extensions, granted, hidePlace));
  if (statusExtensions) set('statusExtensions', statusExtensions, provided(statusExtensions, granted, hidePlace));
  return result;
}

const provides = (granted: Transformations, name: string): boolean =>
  granted.allAttributes === true || granted.attributes?.includes(name as PresenceAttribute) === true;

function provided(
  elements: readonly XmlElement[],
  granted: Transformations,
  hidePlace: boolean,
): readonly XmlElement[] | undefined {
  const left = elements.flatMap((each) => (hidePlace && givesPlaceAway(each) ? [] : (asGranted(each, granted) ?? [])));
  if (left.length === 0) return elements.length === 0 ? elements : undefined;
  return left.length === elements.length && left.every((each, i) => each === elements[i]) ? elements : left;
}

function asGranted(source: XmlElement, granted: Transformations): XmlElement | undefined {
  const { namespace, name } = source;
  if (granted.allAttributes) return source;
  if (namespace !== RPID) {
    return granted.unknownAttributes?.some((each) => each.namespace === namespace && each.name === name)
      ? source
      : undefined;
  }
  if (name !== 'user-input') return name === 'service-class' || provides(granted, name) ? source : undefined;
  switch (granted.userInput) {
    case 'full':
      return source;
    case 'thresholds':
      return { ...source, attributes: source.attributes.filter((each) => each.name === 'idle-threshold') };
    case 'bare':
      return { ...source, attributes: [] };
    default:
      return undefined;
  }
}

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
