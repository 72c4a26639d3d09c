import { XML_NAMESPACE, type XmlElement, type XmlNode } from '../../xml/tree.js';
import type { Warn, WriteOptions } from '../deviation.js';
import { CIVIC_ADDR, CIVIC_LOC } from '../namespaces.js';
import { CIVIC_ELEMENTS, type CivicAddress, type CivicElement, isLanguageNeutral, toToken } from './address.js';
import { checkAddress } from './check.js';

/** The elements of `civicLoc` in its schema's order, with RD standing where its A6 does. */
// prettier-ignore
const LEGACY_ELEMENTS: readonly CivicElement[] = [
  'country', 'A1', 'A2', 'A3', 'A4', 'A5', 'RD', 'PRD', 'POD', 'STS', 'HNO', 'HNS', 'LMK', 'LOC', 'FLR', 'NAM', 'PC',
];

function inLanguage(namespace: string, name: string, lang: string | undefined, children: XmlNode[]): XmlElement {
  const attributes = lang === undefined ? [] : [{ namespace: XML_NAMESPACE, name: 'lang', value: lang }];
  return { namespace, name, attributes, children };
}

function writeElements(address: CivicAddress, names: readonly CivicElement[], namespace: string): XmlElement[] {
  const legacy = namespace === CIVIC_LOC;
  const elements: XmlElement[] = [];
  for (const name of names) {
    const value = address[name] && toToken(address[name]);
    if (!value) continue;
    const lang = legacy || isLanguageNeutral(name) ? undefined : address.elementLang?.[name];
    elements.push(inLanguage(namespace, legacy && name === 'RD' ? 'A6' : name, lang, [value]));
  }
  return elements;
}

const writeExtensions = ({ extensions = [] }: CivicAddress): XmlElement[] =>
  extensions.map(({ namespace, name, value, lang, element }) => {
    return element ?? inLanguage(namespace, name, lang, [toToken(value)]);
  });

function writeCivicLoc(address: CivicAddress, warn?: Warn): XmlElement {
  // civicLoc takes elements of other namespaces at its end, so what it has no name for still travels.
  const newer = writeElements(
    address,
    CIVIC_ELEMENTS.filter((name) => !LEGACY_ELEMENTS.includes(name)),
    CIVIC_ADDR,
  );
  const unseen = newer.map(({ name }) => name);
  if (address.lang || address.elementLang) unseen.push('the language');
  if (unseen.length > 0) {
    const message = `civicLoc has no place for ${unseen.join(', ')}, which an old receiver will not see.`;
    warn?.({ code: 'no-legacy-form', message, reference: 'RFC 4119 §2.2.1' });
  }
  const children = [...writeElements(address, LEGACY_ELEMENTS, CIVIC_LOC), ...newer, ...writeExtensions(address)];
  return inLanguage(CIVIC_LOC, 'civicAddress', undefined, children);
}

/** Throws a coded error for an address that cannot be written valid. */
export function writeCivic(address: CivicAddress, { legacy, warn }: WriteOptions = {}): XmlElement {
  checkAddress(address);
  if (legacy) return writeCivicLoc(address, warn);
  const children = [...writeElements(address, CIVIC_ELEMENTS, CIVIC_ADDR), ...writeExtensions(address)];
  return inLanguage(CIVIC_ADDR, 'civicAddress', address.lang || undefined, children);
}
