import { CIVIC_ELEMENTS, type CivicElement } from '../../location/civic/address.js';
import { CIVIC_ADDR, GEO_SHAPE, GML } from '../../location/namespaces.js';
import { isName } from '../../xml/syntax.js';
import { childElements, type XmlElement, type XmlNode } from '../../xml/tree.js';
import { type Ids, toId } from '../ids.js';
import { BASIC_POLICY, DATA_MODEL, GEOPRIV, PIDF, RPID } from '../namespaces.js';
import { brief, type Place } from '../warnings.js';
import { findFault, isId, isValidGlobalAttribute } from './validate.js';

const REFERENCE = 'RFC 3863 §4.2';

/**
 * Why an element cannot stand as an extension, or undefined. `host` is the namespace of the element around it, which an
 * extension may not use.
 */
function faultOf(node: XmlElement, host: string): string | undefined {
  if (node.namespace !== '' && node.namespace !== host) return findFault(node);
  return `<${brief(node.name)}> is unknown here, and an extension needs a namespace of its own`;
}

/** Warns of each extension that is invalid or looks like a slip, and returns them all. */
export function checkExtensions(nodes: XmlElement[], host: string, place: Place, ids: Ids): XmlElement[] {
  for (const node of nodes) {
    const { namespace, name } = node;
    const fault = faultOf(node, host);
    if (fault) place.warn('extension-invalid', `${fault}.`, REFERENCE);
    else if ([PIDF, DATA_MODEL, GEOPRIV, BASIC_POLICY].includes(namespace) && name !== 'deviceID') {
      place.warn('unknown-element', `<${brief(name)}> has no meaning here.`, REFERENCE);
    } else if ([GML, GEO_SHAPE, CIVIC_ADDR].includes(namespace)) {
      const message = `<${brief(name)}> is not a shape or address within <location-info>, so it is not read as a location.`;
      place.warn('location-misplaced', message, 'RFC 4119 §2.2.1');
    }
    checkGlobalAttributes(node, place, ids);
  }
  return nodes;
}

export function checkGlobalAttributes(node: XmlElement, place: Place, ids: Ids): void {
  for (const each of node.attributes) {
    if (isId(each, node) ? isName(each.value) && ids.claim(each.value) === each.value : isValidGlobalAttribute(each)) {
      continue;
    }
    const fault = isId(each, node) ? 'is no XML name, or is used twice' : 'cannot be kept';
    place.warn('attribute-invalid', `The ${brief(each.name)} of <${brief(node.name)}> ${fault}.`, REFERENCE);
  }
  for (const child of node.children) if (typeof child !== 'string') checkGlobalAttributes(child, place, ids);
}

/** The extensions as they can be written valid. One that cannot is left out with a warning. */
export function validExtensions(
  nodes: readonly XmlElement[] | undefined,
  host: string,
  place: Place,
  ids: Ids,
): XmlElement[] {
  if (!nodes) return [];
  return nodes.flatMap((node) => {
    const mended = mend(node, place, ids);
    const fault = faultOf(mended, host);
    if (fault) place.warn('extension-dropped', `<${brief(node.name)}> was left out: ${fault}.`, REFERENCE);
    return fault ? [] : [mended];
  });
}

/** Mends what can be mended with no change of meaning: ids, stray attributes and the order within an address. */
function mend(node: XmlElement, place: Place, ids: Ids): XmlElement {
  const attributes = node.attributes.flatMap((each) => {
    if (isId(each, node)) return [{ ...each, value: ids.claim(toId(each.value)) }];
    if (isValidGlobalAttribute(each)) return [each];
    place.warn('extension-dropped', `The ${brief(each.name)} of <${brief(node.name)}> was left out.`, REFERENCE);
    return [];
  });
  const isAddress = node.namespace === CIVIC_ADDR && node.name === 'civicAddress';
  const children: readonly XmlNode[] = isAddress
    ? childElements(node).sort((a, b) => rank(a) - rank(b))
    : node.children;
  return {
    ...node,
    // RFC 4480 §3.2 defines `lunch`, and its schema forgot it.
    name: node.namespace === RPID && node.name === 'lunch' ? 'meal' : node.name,
    attributes,
    children: children.map((child) => (typeof child === 'string' ? child : mend(child, place, ids))),
  };
}

const rank = ({ namespace, name }: XmlElement): number =>
  namespace === CIVIC_ADDR ? CIVIC_ELEMENTS.indexOf(name as CivicElement) : CIVIC_ELEMENTS.length;
