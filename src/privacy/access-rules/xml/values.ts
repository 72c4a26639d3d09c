import { GeopresenceError, type Warning } from '../../../base/errors.js';
import { parseXml } from '../../../xml/parse.js';
import { attribute, element, textOf, type XmlElement } from '../../../xml/tree.js';

// A value that cannot be read refuses the whole document: to skip it could drop a restriction.

export const invalidRuleset = (cause: string): GeopresenceError =>
  new GeopresenceError('invalid-ruleset', `The access rules cannot be read: ${cause}.`);

export const quoted = (text: string): string => JSON.stringify(text.length > 60 ? `${text.slice(0, 60)}…` : text);

export function requiredAttribute(owner: XmlElement, name: string): string {
  const value = attribute(owner, name)?.trim();
  if (!value) throw invalidRuleset(`<${owner.name}> needs the attribute "${name}"`);
  return value;
}

export function oneOf<Value extends string>(owner: XmlElement, values: readonly Value[], ifEmpty = ''): Value {
  const text = textOf(owner) || ifEmpty;
  const value = values.find((each) => each === text);
  if (!value) throw invalidRuleset(`<${owner.name}> is ${quoted(text)}, but must be one of ${values.join(', ')}`);
  return value;
}

export const booleanOf = (owner: XmlElement): boolean =>
  ['true', '1'].includes(oneOf(owner, ['true', 'false', '1', '0'], 'false'));

export function wholeNumber(text: string, what: string): number {
  if (!/^\+?\d{1,15}$/.test(text)) throw invalidRuleset(`${what} is ${quoted(text)}, but must be a whole number`);
  return Number(text);
}

/** Whoever sends rules or a filter has no setting to raise, so a refusal must not advise that. */
export function parseWithFixedLimits(input: Uint8Array | string, maxBytes: number, warnings?: Warning[]): XmlElement {
  try {
    return parseXml(input, { warnings, limits: { maxBytes } });
  } catch (error) {
    if (error instanceof GeopresenceError) error.message = error.message.replace(/ Raise limits\.\w+ to read it\./, '');
    throw error;
  }
}

export const STRAY_TEXT = 'stray-text';

/** Text among the elements was meant to say something. Wrapped, it is a fault like any other, and survives an edit. */
export const contentOf = ({ children }: XmlElement): XmlElement[] =>
  children.flatMap((child) => {
    if (typeof child !== 'string') return child;
    return child.trim() ? element('', STRAY_TEXT, {}, [child.trim()]) : [];
  });
