import { childElement, childElements, element, textOf, type XmlElement } from '../xml/tree.js';
import type { DataProvider, ProvidedBy } from './model.js';
import { DATA_PROVIDER, GEOPRIV } from './namespaces.js';
import { checkAttributes } from './read/content-model.js';
import { holdsGeopriv } from './read/find-geopriv.js';
import { type Draft, writeText } from './values.js';
import { brief, type Place } from './warnings.js';

const REFERENCE = 'RFC 4119 §2.2.4';
const FIELDS = [
  ['id', 'DataProviderID'],
  ['telUri', 'TelURI'],
  ['url', 'URL'],
] as const;

const mayStand = ({ namespace }: XmlElement): boolean => namespace !== '' && namespace !== GEOPRIV;

export function readProvidedBy(node: XmlElement, place: Place): ProvidedBy | undefined {
  checkAttributes(node, undefined, place, REFERENCE);
  const children = childElements(node);
  const text = textOf(node);
  if (text || children.length === 0 || !children.every(mayStand)) {
    const ignored = text ? ` The text "${brief(text)}" was ignored.` : '';
    const message = `<provided-by> must hold elements of a registered namespace, and nothing else.${ignored}`;
    place.warn('provided-by-invalid', message, REFERENCE);
  }
  const nena = childElement(node, DATA_PROVIDER, 'nena');
  const dataProvider = nena && readDataProvider(nena);
  const extensions = children.filter((child) => child !== nena || !dataProvider);
  if (children.length === 0) return undefined;
  return { ...(dataProvider && { dataProvider }), ...(extensions.length > 0 && { extensions }) };
}

/** Undefined when the element holds more than RFC 4119 Appendix A defines, so that it is kept whole. */
function readDataProvider(nena: XmlElement): DataProvider | undefined {
  const provider: Draft<DataProvider> = {};
  for (const child of childElements(nena)) {
    const key = FIELDS.find(([, name]) => name === child.name)?.[0];
    if (!key || key in provider) return undefined;
    provider[key] = textOf(child);
  }
  return provider;
}

export function writeProvidedBy({ dataProvider, extensions = [] }: ProvidedBy, place: Place): XmlElement | undefined {
  const children = extensions.filter((child) => mayStand(child) && !holdsGeopriv(child));
  if (children.length < extensions.length) {
    place.warn('extension-dropped', 'An element that may not stand in <provided-by> was left out.', REFERENCE);
  }
  if (dataProvider) {
    const fields = FIELDS.map(([key, name]) => writeText(DATA_PROVIDER, name, dataProvider[key]));
    children.unshift(element(DATA_PROVIDER, 'nena', {}, fields));
  }
  return children.length > 0 ? element(GEOPRIV, 'provided-by', {}, children) : undefined;
}
