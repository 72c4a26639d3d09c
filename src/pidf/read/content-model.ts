import { element, type XmlElement } from '../../xml/tree.js';
import { SCHEMA_INSTANCE } from '../namespaces.js';
import { brief, type Place } from '../warnings.js';
import { GEOPRIV_MARK } from './find-geopriv.js';

/** What the schema says of an element with element content. */
export interface ContentModel<Name extends string> {
  readonly reference: string;
  /** The namespace of the children. */
  readonly namespace: string;
  /** The children in order. `other` is where extensions stand. */
  readonly sequence: readonly (Name | 'other')[];
  readonly repeatable?: readonly Name[];
  readonly required?: readonly Name[];
  /** Misspelt names in use, each with the name that is meant. */
  readonly aliases?: ReadonlyMap<string, Name>;
  readonly attribute?: string;
}

export type Children<Name extends string> = { [Key in Name | 'other']?: XmlElement[] };

/**
 * Whether a namespace is empty or the IETF's. A known name in one of those is taken for a sender's mistake, while in a
 * vendor's own namespace it is an extension.
 */
export const isNeighbour = (namespace: string): boolean => /^(?:$|urn:ietf:)/i.test(namespace);

/** Groups an element's children by their meaning, and warns of each way in which they depart from the model. */
export function sortChildren<Name extends string>(
  parent: XmlElement,
  model: ContentModel<Name>,
  place: Place,
): Children<Name> {
  const { sequence, namespace, reference } = model;
  const found: Children<Name> = {};
  let reached = 0;
  let isOrdered = true;
  checkAttributes(parent, model.attribute, place, reference);
  for (const child of parent.children) {
    if (typeof child === 'string') {
      if (child.trim()) place.warn('stray-text', 'Text stands where only elements may, and was ignored.', reference);
      continue;
    }
    let index = sequence.indexOf((model.aliases?.get(child.name) ?? child.name) as Name);
    const isOwn = index >= 0 && (child.namespace === namespace || child.namespace === parent.namespace);
    if (index < 0 || !(isOwn || isNeighbour(child.namespace))) index = sequence.indexOf('other');
    const name = sequence[index]!;
    const count = child === GEOPRIV_MARK ? 0 : (found[name] ??= []).push(child);
    if (name !== 'other') {
      if (child.name !== name) place.warn('element-name', `<${child.name}> was read as <${name}>.`, reference);
      checkNamespace(child, namespace, place, reference);
      if (count === 2 && !model.repeatable?.includes(name)) {
        place.warn('element-repeated', `<${name}> may stand only once.`, reference);
      }
    }
    if (index < reached && isOrdered) {
      isOrdered = false;
      const order = sequence.map((each) => (each === 'other' ? 'extensions' : each)).join(', ');
      place.warn('element-order', `<${brief(child.name)}> is out of order. The order is: ${order}.`, reference);
    }
    reached = index;
  }
  for (const name of model.required ?? []) {
    if (!found[name]) place.warn('element-missing', `The required <${name}> is missing.`, reference);
  }
  return found;
}

export function checkNamespace(node: XmlElement, namespace: string, place: Place, reference: string): void {
  if (node.namespace === namespace) return;
  const actual = brief(node.namespace) || 'no namespace';
  place.warn('wrong-namespace', `<${node.name}> is in ${actual}, and belongs in ${namespace}.`, reference);
}

export function checkAttributes(owner: XmlElement, allowed: string | undefined, place: Place, reference: string): void {
  for (const { namespace, name } of owner.attributes) {
    const isAllowed =
      namespace === SCHEMA_INSTANCE
        ? /^(schema|noNamespaceSchema)Location$/.test(name)
        : name === allowed && !namespace === (name !== 'lang');
    if (isAllowed) continue;
    place.warn('unexpected-attribute', `<${owner.name}> takes no attribute "${brief(name)}".`, reference);
  }
}

/** Merges the repeats of an element that should appear once. */
export const merged = (nodes: readonly XmlElement[]): XmlElement =>
  nodes.length === 1
    ? nodes[0]!
    : { ...(nodes[0] ?? element('', '')), children: nodes.flatMap((node) => node.children) };
