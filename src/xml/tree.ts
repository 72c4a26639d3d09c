export interface XmlAttribute {
  /** Empty for an unprefixed attribute. */
  readonly namespace: string;
  readonly name: string;
  readonly value: string;
}

/** An element with its namespaces resolved. Plain data: prefixes, comments and declarations are gone. */
export interface XmlElement {
  readonly namespace: string;
  /** The local name. */
  readonly name: string;
  readonly attributes: readonly XmlAttribute[];
  readonly children: readonly XmlNode[];
}

export type XmlNode = XmlElement | string;

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';

/** Builds an element. Undefined attributes and children are left out; the key `xml:lang` gets its namespace. */
export function element(
  namespace: string,
  name: string,
  attributes: Readonly<Record<string, string | undefined>> = {},
  children: readonly (XmlNode | undefined)[] = [],
): XmlElement {
  const list: XmlAttribute[] = [];
  for (const key in attributes) {
    const value = attributes[key];
    if (value === undefined) continue;
    const isXml = key.startsWith('xml:');
    list.push({ namespace: isXml ? XML_NAMESPACE : '', name: isXml ? key.slice(4) : key, value });
  }
  return { namespace, name, attributes: list, children: children.filter((child) => child !== undefined) };
}

const matches = (node: XmlNode, namespace: string | undefined, name: string | undefined): node is XmlElement =>
  typeof node !== 'string' &&
  (name === undefined || node.name === name) &&
  (namespace === undefined || node.namespace === namespace);

/** An undefined namespace or name matches any. */
export const childElements = (parent: XmlElement, namespace?: string, name?: string): XmlElement[] =>
  parent.children.filter((node) => matches(node, namespace, name));

export const childElement = (parent: XmlElement, namespace: string | undefined, name: string): XmlElement | undefined =>
  parent.children.find((node) => matches(node, namespace, name));

export function attribute(owner: XmlElement, name: string, namespace = ''): string | undefined {
  for (const each of owner.attributes) if (each.name === name && each.namespace === namespace) return each.value;
  return undefined;
}

/** The element's own `xml:lang`. */
export const langOf = (owner: XmlElement): string | undefined => attribute(owner, 'lang', XML_NAMESPACE);

/** The element's own text, with the white space around it. */
export function rawTextOf(parent: XmlElement): string {
  let text = '';
  for (const node of parent.children) if (typeof node === 'string') text += node;
  return text;
}

/** The element's own text, trimmed. */
export const textOf = (parent: XmlElement): string => rawTextOf(parent).trim();
