import { canonicalAddress } from '../../base/address.js';
import type { Holder, Presence } from '../../pidf/model.js';
import { RPID } from '../../pidf/namespaces.js';
import { textOf, type XmlElement } from '../../xml/tree.js';
import type { Components, Selector, Transformations } from '../access-rules/ruleset.js';
import { mapExtensions } from './place-hints.js';

const KINDS = { tuple: 'services', device: 'devices', person: 'persons' } as const;

/** Whether the watcher may see this tuple, device or person (RFC 5025 §3.3.1). */
export function providesHolder(granted: Transformations, holder: Holder, isLocated: boolean): boolean {
  // Rules that name no component at all, as pure RFC 6772 rules do, would otherwise have nowhere to put a location.
  if (!granted.services && !granted.devices && !granted.persons) {
    return holder.kind === 'tuple' || isLocated;
  }
  const components: Components = granted[KINDS[holder.kind]] ?? [];
  return components === 'all' || selects(components, holder);
}

const keyOf = (by: Selector['by'], value: string): string =>
  `${by} ${by === 'service-uri' ? canonicalAddress(value) : value}`;

// A grant's lists and a document may both be long, so each list is made into a set once.
const sets = new WeakMap<object, ReadonlySet<string>>();

function setOf<Item>(list: readonly Item[], key: (item: Item) => string): ReadonlySet<string> {
  if (!sets.has(list)) sets.set(list, new Set(list.map(key)));
  return sets.get(list)!;
}

function selects(selectors: readonly Selector[], { id, deviceID, contact, extensions = [] }: Holder): boolean {
  const wanted = setOf(selectors, ({ by, value }) => keyOf(by, value));
  const has = (by: Selector['by'], value: string | undefined): boolean =>
    value !== undefined && wanted.has(keyOf(by, value));
  return (
    has('occurrence-id', id) ||
    has('deviceID', deviceID) ||
    has('service-uri', contact?.uri) ||
    has('service-uri-scheme', /^[^:]*(?=:)/.exec(contact?.uri ?? '')?.[0]) ||
    extensions.some((each) => each.namespace === RPID && each.name === 'class' && has('class', textOf(each)))
  );
}

/** A holder or a document with only the attributes that are granted (RFC 5025 §3.3.2). The same object if all are. */
export function withAttributes<Owner extends Holder | Presence>(owner: Owner, granted: Transformations): Owner {
  if (granted.allAttributes) return owner;
  let result = mapExtensions(owner, (extension) => asGranted(extension, granted)) as Holder;
  if (result.notes && !provides(granted, 'note')) {
    const { notes: _hidden, ...rest } = result;
    result = rest;
  }
  if (result.kind === 'tuple' && result.deviceID !== undefined && !provides(granted, 'deviceID')) {
    const { deviceID: _hidden, ...rest } = result;
    result = rest;
  }
  return result as Owner;
}

const provides = ({ attributes = [] }: Transformations, name: string): boolean =>
  attributes.some((each) => each === name);

function asGranted(source: XmlElement, granted: Transformations): XmlElement | undefined {
  const { namespace, name } = source;
  if (namespace !== RPID) {
    const wanted =
      granted.unknownAttributes && setOf(granted.unknownAttributes, (each) => `${each.name} ${each.namespace}`);
    return wanted?.has(`${name} ${namespace}`) ? source : undefined;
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
