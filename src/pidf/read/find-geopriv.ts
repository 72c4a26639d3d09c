import { langOf, type XmlElement, type XmlNode } from '../../xml/tree.js';
import { GEOPRIV } from '../namespaces.js';
import { brief } from '../warnings.js';

/** Matches `geopriv` in any namespace and any case, since a location that went unnoticed would escape its rules. */
export const isGeopriv = ({ name }: XmlElement): boolean => name.length === 7 && name.toLowerCase() === 'geopriv';

export const holdsGeopriv = (node: XmlNode): boolean =>
  typeof node !== 'string' && (isGeopriv(node) || node.children.some(holdsGeopriv));

export interface FoundGeopriv {
  /** Without any `geopriv` inside it. */
  element: XmlElement;
  /** The names of the elements above it, from its holder or else from the root, such as `tuple/status`. */
  readonly path: string;
  /** The `xml:lang` in force around it. */
  readonly lang: string | undefined;
  /** The index, among those found, of the `geopriv` that it stood in. */
  readonly outer: number | undefined;
}

/** Left where a `geopriv` rightly stood, so that the order of its siblings can still be checked. */
export const GEOPRIV_MARK: XmlElement = { namespace: GEOPRIV, name: 'geopriv', attributes: [], children: [] };

/** Whether it is a child of its holder, or of a tuple's status. */
export const standsRight = ({ path }: FoundGeopriv): boolean => /^(device|person|tuple(\/status)?)$/.test(path);

/** Moves each `geopriv` below `node` to `found`, in document order, and returns what is left. */
export function extractGeoprivs(
  node: XmlElement,
  found: FoundGeopriv[],
  inheritedLang: string | undefined,
  path: string,
  outer?: number,
): XmlElement {
  if (!node.children.some(holdsGeopriv)) return node;
  const lang = langOf(node) ?? inheritedLang;
  const children: XmlNode[] = [];
  for (const child of node.children) {
    if (typeof child === 'string' || !holdsGeopriv(child)) children.push(child);
    else if (isGeopriv(child)) {
      const entry: FoundGeopriv = { element: child, path, lang, outer };
      entry.element = extractGeoprivs(child, found, lang, `${path}/${brief(child.name)}`, found.push(entry) - 1);
      if (standsRight(entry)) children.push(GEOPRIV_MARK);
    } else {
      const rest = extractGeoprivs(child, found, lang, `${path}/${brief(child.name)}`, outer);
      // A wrapper that held only locations has nothing left to say.
      if (rest.children.length > 0 || /^(status|location-info|usage-rules)$/.test(rest.name)) children.push(rest);
    }
  }
  return { namespace: node.namespace, name: node.name, attributes: node.attributes, children };
}
