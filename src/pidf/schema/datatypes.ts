import { isLanguageTag } from '../../location/civic/address.js';

const SCHEME = /^[a-z][a-z\d+.-]*:/i;
// RFC 3986 §4.1. Characters that xs:anyURI escapes by itself, such as a space, may stand anywhere.
const URI_REFERENCE =
  /^(?:[a-z][a-z\d+.-]*:|(?![^/?#]*:))(?:\/\/(?:[^/?#@[\]]*@)?(?:\[[\da-f:.]+\]|[^/?#@:[\]]*)(?::\d{1,9})?(?=[/?#]|$)|(?!\/\/))[^#[\]]*(?:#[^#[\]]*)?$/i;
const LONE_PERCENT = /%(?![\da-f]{2})/i;

export const hasScheme = (text: string): boolean => SCHEME.test(text);

export const isAnyUri = (text: string): boolean => URI_REFERENCE.test(text.trim()) && !LONE_PERCENT.test(text);

/** As `isAnyUri`, but an IPv6 host is right in a SIP URI, whatever the generic syntax says. */
export const isUri = (text: string): boolean => isAnyUri(text) || isAnyUri(text.replace(/@\[[\da-f:.]+\]/i, '@'));

const percentEncode = (character: string): string => `%${character.charCodeAt(0).toString(16).toUpperCase()}`;

/** The text as an xs:anyURI, with no more escaped than must be. */
export function toAnyUri(text: string): string {
  const uri = text.trim();
  if (isAnyUri(uri)) return uri;
  const escaped = uri.replace(/[[\]#]|%(?![\da-f]{2})/gi, percentEncode);
  if (isAnyUri(escaped)) return escaped;
  const scheme = SCHEME.exec(escaped)?.[0] ?? '';
  return scheme + escaped.slice(scheme.length).replace(/[:/]/g, percentEncode);
}

/** Validators refuse the brackets of an IPv6 host in a SIP URI, so they are written escaped. This undoes that. */
export const fromAnyUri = (uri: string): string =>
  uri.includes('%') ? uri.replace(/@%5B([\da-f:.]+)%5D/i, '@[$1]') : uri;

/** The tag as an xs:language, if it is one or is a locale name such as `en_US`. */
export function toLanguage(tag: string | undefined): string | undefined {
  const language = tag?.trim().replaceAll('_', '-');
  return language && isLanguageTag(language) ? language : undefined;
}
