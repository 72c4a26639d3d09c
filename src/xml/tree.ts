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
