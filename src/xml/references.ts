import { FORBIDDEN_CHARACTER } from './syntax.js';

const PREDEFINED: Readonly<Record<string, string>> = { amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" };
const REFERENCE = /&(?:(amp|lt|gt|quot|apos);|#(\d+|x[\da-fA-F]+);)?/g;

function characterOf(name: string | undefined, digits: string | undefined): string | undefined {
  if (name) return PREDEFINED[name];
  const code = digits ? Number(`0${digits}`) : 0;
  const character = String.fromCodePoint(code > 0x10ffff ? 0 : code);
  return FORBIDDEN_CHARACTER.test(character) ? undefined : character;
}

/** The offset of the first `&` that starts no valid reference, or -1. */
export function findBadReference(text: string): number {
  for (const match of text.matchAll(REFERENCE)) if (!characterOf(match[1], match[2])) return match.index;
  return -1;
}

export const decodeReferences = (text: string): string =>
  text.includes('&')
    ? text.replace(REFERENCE, (whole, name?: string, digits?: string) => characterOf(name, digits) ?? whole)
    : text;
