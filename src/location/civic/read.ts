import { langOf, textOf, XML_NAMESPACE, type XmlElement } from '../../xml/tree.js';
import { quote, type Warn } from '../deviation.js';
import { CIVIC_ADDR, CIVIC_EXT, CIVIC_LOC, CIVIC_UNREGISTERED } from '../namespaces.js';
import {
  CIVIC_ELEMENTS,
  type CivicAddress,
  type CivicDraft,
  type CivicElement,
  isCivicName,
  isCountryCode,
  isLanguageNeutral,
  isLanguageTag,
  isRegisteredExtension,
  toToken,
} from './address.js';
import { isLawfulExtension } from './check.js';

const reference = 'RFC 5139 §4';

const isCivicNamespace = (namespace: string): boolean => namespace === CIVIC_ADDR || namespace === CIVIC_LOC;

/**
 * The default namespaces of the enclosing documents, which an element falls into when its sender forgets the prefix.
 */
const isInheritedNamespace = (namespace: string): boolean =>
  /^(urn:ietf:params:xml:ns:(pidf(:geopriv10)?|lost1))?$/.test(namespace);

export const isCivicElement = ({ namespace, name }: XmlElement): boolean =>
  name === 'civicAddress' && (isCivicNamespace(namespace) || isInheritedNamespace(namespace));

/** A valid language tag, repaired if need be, or the empty string if it is beyond repair. */
export function readLanguage(text: string, warn: Warn): string {
  const given = text.trim();
  if (given === '' || isLanguageTag(given)) return given;
  const mended = given.replaceAll('_', '-');
  const lang = isLanguageTag(mended) ? mended : '';
  const message = `${quote(given)} is not a language tag. It is ${lang ? `read as "${lang}"` : 'ignored'}.`;
  warn({ code: 'invalid-language', message, reference: 'RFC 5139 §3.5' });
  return lang;
}

export function readCountry(text: string, warn: Warn): string | undefined {
  if (isCountryCode(text)) return text;
  const code = /^[a-z]{2}$/i.test(text) ? text.toUpperCase() : undefined;
  const message = `The country ${quote(text)} is not two capital letters. It is ${code ? `read as "${code}"` : 'dropped'}.`;
  warn({ code: 'invalid-country', message, reference: 'RFC 5139 §3.3' });
  return code;
}

/** The element's own language, if that differs from the address's. */
function ownLanguage(element: XmlElement, { lang = '' }: CivicDraft, warn: Warn): string | undefined {
  const stated = langOf(element);
  const own = stated === undefined ? lang : readLanguage(stated, warn);
  return own === lang ? undefined : own;
}

function addExtension(address: CivicDraft, element: XmlElement, namespace: string, warn: Warn): void {
  const value = toToken(textOf(element));
  if (namespace === CIVIC_EXT && value === '') return;
  const lang = ownLanguage(element, address, warn);
  const isComplex =
    namespace !== CIVIC_EXT &&
    (element.children.some((child) => typeof child !== 'string') ||
      element.attributes.some((other) => other.name !== 'lang' || other.namespace !== XML_NAMESPACE));
  const { name } = element;
  const extension = { namespace, name, value, ...(lang !== undefined && { lang }), ...(isComplex && { element }) };
  if (isLawfulExtension(extension)) (address.extensions ??= []).push(extension);
  else {
    const message = `${quote(name)} is neither a civic element nor an extension in a namespace of its own. It is dropped.`;
    warn({ code: 'unknown-civic-element', message, reference: 'RFC 6848 §2' });
  }
}

/** Carriers add elements of their own, such as a commune's code, and route on them. */
function addUnregistered(address: CivicDraft, element: XmlElement, warn: Warn): void {
  const message = `${quote(element.name)} is not a civic element. It is kept as an extension in ${CIVIC_UNREGISTERED}.`;
  warn({ code: 'unknown-civic-element', message, reference: 'RFC 6848 §2' });
  if (textOf(element)) addExtension(address, { ...element, attributes: [] }, CIVIC_UNREGISTERED, warn);
}

const isUnregistered = ({ namespace, children }: XmlElement): boolean =>
  (isCivicNamespace(namespace) || isInheritedNamespace(namespace)) &&
  children.every((child) => typeof child === 'string');

function addElement(address: CivicDraft, name: CivicElement, element: XmlElement, warn: Warn): void {
  const text = toToken(textOf(element));
  const value = name === 'country' && text ? readCountry(text, warn) : text;
  if (!value) return;
  if (address[name] !== undefined) {
    const message = `${name} appears more than once. The first is used, and ${quote(value)} is dropped.`;
    warn({ code: 'duplicate-civic-element', message, reference });
    return;
  }
  address[name] = value;
  const lang = isLanguageNeutral(name) ? undefined : ownLanguage(element, address, warn);
  if (lang !== undefined) (address.elementLang ??= {})[name] = lang;
}

/** The civic element that this is meant to be, whatever its sender did to case and namespace. */
function meantName({ namespace, name }: XmlElement, warn: Warn): string | undefined {
  const isOwn = isCivicNamespace(namespace);
  if (isOwn && isCivicName(name)) return name;
  if (!isOwn && !isInheritedNamespace(namespace)) return undefined;
  const upper = name.toUpperCase();
  const meant = upper === 'COUNTRY' ? 'country' : upper;
  if (!isCivicName(meant) && !isRegisteredExtension(meant)) return undefined;
  const message = `${quote(name)} has the wrong case or namespace. It is read as ${meant}.`;
  warn({ code: 'civic-element-spelling', message, reference });
  return meant;
}

/** An address in the form of RFC 5139 or the older `civicLoc`. One that holds no value is absent. */
export function readCivic(element: XmlElement, warn: Warn, inheritedLang?: string): CivicAddress | undefined {
  const legacy = element.namespace === CIVIC_LOC;
  if (legacy) {
    const message = 'The address is in the superseded civicLoc form, whose street, A6, is read as RD.';
    warn({ code: 'legacy-civic', message, reference: 'RFC 5139 §3.2' });
  } else if (element.namespace !== CIVIC_ADDR) {
    warn({ code: 'civic-element-spelling', message: 'civicAddress is in the wrong namespace.', reference });
  }
  const lang = readLanguage(langOf(element) ?? inheritedLang ?? '', warn);
  const address: CivicDraft = lang ? { lang } : {};
  const streetInA6 =
    legacy && !element.children.some((child) => typeof child !== 'string' && child.name === 'RD' && textOf(child));

  let reached = 0;
  let ordered = true;
  for (const child of element.children) {
    if (typeof child === 'string') continue;
    const name = meantName(child, warn);
    let rank: number = CIVIC_ELEMENTS.length;
    if (name === undefined && isUnregistered(child)) addUnregistered(address, child, warn);
    else if (name === undefined) addExtension(address, child, child.namespace, warn);
    else if (isCivicName(name)) {
      rank = CIVIC_ELEMENTS.indexOf(name);
      addElement(address, streetInA6 && name === 'A6' && child.namespace !== CIVIC_ADDR ? 'RD' : name, child, warn);
    } else addExtension(address, { ...child, name }, CIVIC_EXT, warn);
    ordered &&= rank >= reached;
    reached = rank;
  }

  if (!ordered && !legacy) warn({ code: 'civic-order', message: 'The civic elements are out of order.', reference });
  // Japan and Korea number houses within a block, which is what A6 is for.
  if (address.A6 && !address.RD && (address.HNO || address.STS) && !/^(JP|KR)$/.test(address.country ?? '')) {
    const message = 'A6 seems to hold the street, which belongs in RD. It is left in A6.';
    warn({ code: 'street-in-a6', message, reference: 'RFC 5139 §3.2' });
  }
  return Object.keys(address).length > (lang ? 1 : 0) ? address : undefined;
}
