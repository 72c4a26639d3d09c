import { type CanonicalAddress, canonicalAddress } from '../../base/address.js';
import { randomToken } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { readRuleset } from '../../privacy/access-rules/xml/document.js';
import type { StoredRules } from './store.js';

// What is stored durably has the same form on disk and in Redis: JSON, with this version and strings.
const FORMAT_VERSION = 1;

const encode = (fields: Record<string, string>): string =>
  `${JSON.stringify({ version: FORMAT_VERSION, ...fields })}\n`;

function decode<Key extends string>(text: string, keys: readonly Key[]): Record<Key, string> {
  let record: Record<string, unknown>;
  try {
    record = Object(JSON.parse(text)) as Record<string, unknown>;
  } catch {
    throw unreadable('It is not JSON.');
  }
  if (record.version !== FORMAT_VERSION) {
    throw unreadable(
      `Its format version is ${JSON.stringify(record.version)}, and this release reads ${FORMAT_VERSION}.`,
    );
  }
  for (const key of keys) if (typeof record[key] !== 'string') throw unreadable(`It lacks "${key}".`);
  return record as Record<Key, string>;
}

const unreadable = (cause: string): GeopresenceError => new GeopresenceError('stored-rules-unreadable', cause);

/** Rules with a fresh entity tag. Throws if the document is no ruleset. */
export function newRules(document: string): StoredRules {
  return { etag: randomToken(), document, ruleset: readRuleset(document) };
}

export const encodeRules = (presentity: CanonicalAddress, { etag, document }: StoredRules): string =>
  encode({ presentity, etag, document });

export function decodeRules(text: string): { presentity: CanonicalAddress; rules: StoredRules } {
  const { presentity, etag, document } = decode(text, ['presentity', 'etag', 'document']);
  return { presentity: canonicalAddress(presentity), rules: { etag, document, ruleset: readRuleset(document) } };
}

export const newGridKey = (): string => randomToken(32);
export const encodeGridKey = (key: string): string => encode({ key });
export const decodeGridKey = (text: string): string => decode(text, ['key']).key;
