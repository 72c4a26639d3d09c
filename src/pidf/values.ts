import { isPlainDateTime, readDateTime, writeDateTime } from '../xml/date-time.js';
import { element, langOf, textOf, type XmlElement } from '../xml/tree.js';
import type { Note } from './model.js';
import { checkAttributes } from './read/content-model.js';
import { fromAnyUri, isUri, toLanguage } from './schema/datatypes.js';
import { brief, type Place } from './warnings.js';

const EXAMPLE_TIME = '2030-01-31T10:00:00Z';

/** The text of an element that may hold nothing else. */
export function readText(node: XmlElement, place: Place, reference: string, attribute?: string): string {
  checkAttributes(node, attribute, place, reference);
  if (node.children.some((child) => typeof child !== 'string')) {
    place.warn('unexpected-element', `<${node.name}> may hold only text. Its elements were ignored.`, reference);
  }
  return textOf(node);
}

/** ISO 8601 in UTC, or undefined when the time cannot be read; `otherwise` tells the user what follows from that. */
export function readTime(node: XmlElement, place: Place, reference: string, otherwise: string): string | undefined {
  const text = readText(node, place, reference);
  if (isPlainDateTime(text)) return text[19] === '.' ? text : `${text.slice(0, 19)}.000Z`;
  const read = readDateTime(text);
  const subject = `The ${node.name} "${brief(text)}"`;
  if (!read) {
    place.warn('time-unreadable', `${subject} is not a time such as ${EXAMPLE_TIME}, so ${otherwise}.`, reference);
    return undefined;
  }
  if (!read.isValid) place.warn('time-format', `${subject} is not spelt like ${EXAMPLE_TIME}.`, reference);
  if (!read.hasZone) place.warn('time-no-zone', `${subject} names no time zone, and was read as UTC.`, reference);
  return writeDateTime(read.time);
}

/** The earlier of two times from `readTime`. They have one format, so comparing the text is enough. */
export const earlier = (a: string, b: string): string => (a < b ? a : b);

/** The time as an xs:dateTime in UTC, or undefined with a warning. */
export function writeTime(text: string, place: Place): string | undefined {
  if (isPlainDateTime(text)) return text;
  const read = readDateTime(text);
  if (!read) place.warn('time-unreadable', `"${brief(text)}" is not a time such as ${EXAMPLE_TIME}.`);
  return read && writeDateTime(read.time);
}

export function readUri(text: string, name: string, place: Place, reference: string): string {
  if (!isUri(text)) {
    place.warn('uri-invalid', `The ${name} "${brief(text)}" is not a valid URI.`, reference);
  }
  return fromAnyUri(text);
}

export function readNote(node: XmlElement, place: Place, reference: string): Note {
  const text = readText(node, place, reference, 'lang');
  const tag = langOf(node);
  const lang = toLanguage(tag);
  if (tag && lang !== tag) place.warn('language-invalid', `"${brief(tag)}" is not a language tag.`, 'XML 1.0 §2.12');
  return lang ? { text, lang } : { text };
}

export const writeNote = (namespace: string, name: string, { text, lang }: Note): XmlElement =>
  element(namespace, name, { 'xml:lang': toLanguage(lang) }, [text]);

/** An element with only text, or nothing when there is no text to write. */
export const writeText = (namespace: string, name: string, text: string | undefined): XmlElement | undefined =>
  text === undefined ? undefined : { namespace, name, attributes: [], children: [text] };

/** A type of the model with its fields writable, for use while it is being read. */
export type Draft<T> = { -readonly [Key in keyof T]: T[Key] };
