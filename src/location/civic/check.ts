import { GeopresenceError } from '../../base/errors.js';
import { FORBIDDEN_CHARACTER, isName } from '../../xml/syntax.js';
import type { XmlElement } from '../../xml/tree.js';
import { quote } from '../deviation.js';
import { CIVIC_EXT, isGmlNamespace } from '../namespaces.js';
import {
  CIVIC_ELEMENTS,
  type CivicAddress,
  type CivicExtension,
  isCivicName,
  isCountryCode,
  isLanguageTag,
  isRegisteredExtension,
  toToken,
} from './address.js';

/**
 * Namespaces that a civic extension may not use: a validator would apply their schemas, and an element such as
 * `geopriv` must not hide in an address.
 */
const isReserved = (namespace: string): boolean =>
  /^urn:ietf:params:xml:ns:(pidf(:data-model|:rpid|:geopriv10.*)?|geopriv:conf)$/.test(namespace) ||
  isGmlNamespace(namespace);

const holdsReserved = (element: XmlElement): boolean =>
  isReserved(element.namespace) || element.children.some((child) => typeof child !== 'string' && holdsReserved(child));

/** Whether an address can carry this extension and stay valid. */
export function isLawfulExtension({ namespace, name, element }: CivicExtension): boolean {
  if (typeof namespace !== 'string' || typeof name !== 'string' || !isName(name)) return false;
  if (namespace === CIVIC_EXT) return !element;
  const isUri = /^[^\s\p{C}]+$/u.test(namespace) && !/^http:\/\/www\.w3\.org\/(XML\/1998|2000\/xmlns)/.test(namespace);
  return isUri && !isReserved(namespace) && !(element && holdsReserved(element));
}

function checkText(name: string, value: unknown): void {
  if (typeof value !== 'string' || FORBIDDEN_CHARACTER.test(value)) {
    throw new GeopresenceError('invalid-civic-value', `${name} must be a string with no control characters.`);
  }
}

function checkLanguage(lang: string | undefined): void {
  if (lang !== undefined && lang !== '' && (typeof lang !== 'string' || !isLanguageTag(lang))) {
    throw new GeopresenceError('invalid-language', `${quote(lang)} is not a language tag. Use one such as "de-AT".`);
  }
}

function checkExtensions(extensions: readonly CivicExtension[]): void {
  if (!(extensions instanceof Array) || !extensions.every((extension) => extension && isLawfulExtension(extension))) {
    throw new GeopresenceError(
      'invalid-civic-extension',
      'Civic extensions are a list of { namespace, name, value }, each with a namespace of its own and an XML name.',
    );
  }
  for (const { name, value, lang } of extensions) {
    checkText(name, value);
    checkLanguage(lang);
  }
}

/** Returns the address if it can be written valid, and throws a coded error that names the element if not. */
export function checkAddress(address: CivicAddress): CivicAddress {
  if (typeof address !== 'object' || address === null) {
    throw new GeopresenceError('invalid-civic-value', 'An address is an object such as { country: "AT", A3: "Wien" }.');
  }
  for (const name of Object.keys(address)) {
    if (isCivicName(name)) {
      if (address[name] !== undefined) checkText(name, address[name]);
    } else if (name !== 'lang' && name !== 'elementLang' && name !== 'extensions') {
      const cure = isRegisteredExtension(name)
        ? `Put it in "extensions", with the namespace ${CIVIC_EXT}.`
        : `The city is A3, the street RD and the house number HNO. Use one of ${CIVIC_ELEMENTS.join(', ')}.`;
      throw new GeopresenceError('unknown-civic-element', `${quote(name)} is not a civic element. ${cure}`);
    }
  }
  const country = toToken(address.country ?? '');
  if (country && !isCountryCode(country)) {
    throw new GeopresenceError(
      'invalid-country',
      `The country ${quote(country)} is not an ISO 3166 code of two capital letters, such as "US".`,
    );
  }
  checkLanguage(address.lang);
  if (address.elementLang) Object.values(address.elementLang).forEach(checkLanguage);
  if (address.extensions) checkExtensions(address.extensions);
  return address;
}
