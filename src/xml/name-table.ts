import { isName } from './syntax.js';

export interface QualifiedName {
  /** Empty when there is none. */
  readonly prefix: string;
  readonly local: string;
}

// Documents repeat a few names. Each is checked once, and becomes a string that compares by identity and keeps no
// document alive.
const MAX_ENTRIES = 1000;
const MAX_LENGTH = 200;
const names = new Map<string, QualifiedName>();
const namespaces = new Map<string, string>();

/** Engines keep one copy of each property name. */
const intern = (text: string): string => Object.keys({ [text]: true })[0]!;

function remember<T>(table: Map<string, T>, key: string, value: T): T {
  if (table.size >= MAX_ENTRIES) table.clear();
  if (key.length <= MAX_LENGTH) table.set(intern(key), value);
  return value;
}

/** Undefined when the text is not a name with at most one colon. */
export function qualifiedName(text: string): QualifiedName | undefined {
  const known = names.get(text);
  if (known) return known;
  const colon = text.indexOf(':');
  const prefix = text.slice(0, Math.max(colon, 0));
  const local = text.slice(colon + 1);
  if (!isName(local) || (colon >= 0 && !isName(prefix))) return undefined;
  return remember(names, text, { prefix: intern(prefix), local: intern(local) });
}

/** The namespace without any white space, which no URI holds. */
export const namespaceName = (text: string): string =>
  namespaces.get(text) ?? remember(namespaces, text, intern(text.replace(/\s+/g, '')));
