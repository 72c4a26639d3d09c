import { GeopresenceError, type Warning } from '../base/errors.js';
import { isCivicElement } from '../location/civic/read.js';
import { isShapeElement } from '../location/gml/read.js';
import { GEOPRIV, PIDF } from '../pidf/namespaces.js';
import { type ReadOptions, readPresenceElement } from '../pidf/read/document.js';
import { isGeopriv } from '../pidf/read/find-geopriv.js';
import { brief } from '../pidf/warnings.js';
import { ANONYMOUS_ENTITY } from '../pidf/write.js';
import { parseXml } from '../xml/parse.js';
import { childElements, element, type XmlElement } from '../xml/tree.js';
import type { FoundDocument } from './findings.js';
import { gistOf } from './gist.js';

const MAX_DOCUMENTS = 100;
const MADE_UP_PLACE = /^tuple\[location\]\/status\/(?:geopriv\/location-info\/?)?/;

/** The presence documents in any XML, such as a HELD response; failing those, its bare locations. */
export function xmlDocuments(bytes: Uint8Array, options: ReadOptions, warnings: Warning[]): FoundDocument[] {
  const root = parseXml(bytes, { warnings, charset: options.charset, limits: options.limits });
  const roots = outermost(root, ({ name }) => name === 'presence');
  if (roots.length > MAX_DOCUMENTS) {
    throw new GeopresenceError('too-many-documents', `The XML holds over ${MAX_DOCUMENTS} documents. Split it.`);
  }
  if (roots.length === 0) return [{ presence: read(wrap(root), options, warnings, true), bare: root.name }];
  return roots.map((each) => ({ presence: read(each, options, warnings, false) }));
}

function read(
  root: XmlElement,
  options: ReadOptions,
  warnings: Warning[],
  isWrapped: boolean,
): FoundDocument['presence'] {
  const { warnings: own, ...presence } = readPresenceElement(root, options);
  for (const each of own)
    warnings.push(isWrapped ? { ...each, place: each.place?.replace(MADE_UP_PLACE, '') || undefined } : each);
  return isWrapped ? { ...presence, entity: undefined } : presence;
}

const outermost = (node: XmlElement, isWanted: (node: XmlElement) => boolean): XmlElement[] =>
  isWanted(node) ? [node] : childElements(node).flatMap((child) => outermost(child, isWanted));

/** The least document that can hold the locations below `root`, so that one reader judges them all. */
function wrap(root: XmlElement): XmlElement {
  const holders = outermost(
    root,
    (node) => /^(tuple|device|person)$/.test(node.name) && node.namespace.startsWith(PIDF),
  );
  if (holders.length > 0) return element(PIDF, 'presence', { entity: ANONYMOUS_ENTITY }, holders);
  const geoprivs = outermost(root, isGeopriv);
  if (geoprivs.length === 0) {
    const chunks =
      root.name === 'location-info'
        ? childElements(root)
        : outermost(root, (node) => isCivicElement(node) || isShapeElement(node));
    if (chunks.length === 0) {
      const gist = gistOf(root);
      const message = gist
        ? `The XML holds no location. It is ${gist}`
        : `<${brief(root.name)}> holds no presence document, shape or civic address. Check its namespaces.`;
      throw new GeopresenceError('not-pidf', message);
    }
    geoprivs.push(
      element(GEOPRIV, 'geopriv', {}, [element(GEOPRIV, 'location-info', {}, chunks), element(GEOPRIV, 'usage-rules')]),
    );
  }
  const tuple = element(PIDF, 'tuple', { id: 'location' }, [element(PIDF, 'status', {}, geoprivs)]);
  return element(PIDF, 'presence', { entity: ANONYMOUS_ENTITY }, [tuple]);
}
