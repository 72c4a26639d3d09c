import { brief } from '../pidf/warnings.js';
import { attribute, childElements, textOf, type XmlElement } from '../xml/tree.js';

const HELD = 'urn:ietf:params:xml:ns:geopriv:held';
const LOST = 'urn:ietf:params:xml:ns:lost1';

const below = (node: XmlElement, name: string): XmlElement[] =>
  childElements(node).flatMap((child) => (child.name === name ? [child] : below(child, name)));

const textsOf = (root: XmlElement, name: string): string => below(root, name).slice(0, 5).map(textOf).join(', ');

/** What a HELD or LoST message is, if it is one that carries nobody's location. A service's boundary is not one. */
export function gistOf(root: XmlElement): string | undefined {
  const { namespace, name } = root;
  if (namespace === HELD) {
    if (name === 'error') return `a HELD error, ${brief(attribute(root, 'code') ?? 'with no code')}`;
    if (name === 'locationRequest') return 'a HELD request for a location';
    if (below(root, 'presence').length > 0) return undefined;
    const uris = textsOf(root, 'locationURI');
    return uris
      ? `a HELD answer with only a location URI, which is not fetched: ${uris}`
      : `a HELD ${brief(name)} with no location`;
  }
  if (namespace !== LOST || below(root, 'location').length > 0) return undefined;
  if (name === 'errors') return `a LoST error, ${brief(childElements(root)[0]?.name ?? 'with no name')}`;
  const uris = textsOf(root, 'uri');
  return uris ? `a LoST answer that maps to ${uris}` : `a LoST ${brief(name)}`;
}
