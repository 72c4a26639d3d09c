import { hash } from 'node:crypto';
import { type CanonicalAddress, canonicalAddress } from '../../base/address.js';
import { decodeUtf8, randomToken } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { mergeRulesets } from '../../privacy/access-rules/merge.js';
import { assertNoNewFault, readStoredRuleset, writeRuleset } from '../../privacy/access-rules/xml/document.js';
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

/** Rules with a fresh entity tag. Throws if the document is no ruleset, or has a fault that `replaced` did not. */
export function newRules(document: string, replaced?: StoredRules): StoredRules {
  const ruleset = readStoredRuleset(document);
  assertNoNewFault(ruleset, replaced?.ruleset);
  return { etag: randomToken(), document, ruleset };
}

export const encodeRules = (presentity: CanonicalAddress, { etag, document }: StoredRules): string =>
  encode({ presentity, etag, document });

export function decodeRules(text: string): { presentity: CanonicalAddress; rules: StoredRules } {
  const { presentity, etag, document } = decode(text, ['presentity', 'etag', 'document']);
  return { presentity: canonicalAddress(presentity), rules: opened(etag, document) };
}

// The size was checked when the document was put, and two that were merged may be larger.
const opened = (etag: string, document: string): StoredRules => ({
  etag,
  document,
  ruleset: readStoredRuleset(document, { maxBytes: Infinity }),
});

/**
 * The rules of one owner who was stored under several spellings. No denial is lost and no grant widened. The result and
 * its entity tag are the same on every node and in any order, and merging it again with one of its parts is harmless.
 */
export function mergeRules(spellings: readonly [StoredRules, ...StoredRules[]]): StoredRules {
  const sorted = spellings.toSorted((a, b) => (a.etag < b.etag ? -1 : 1));
  if (sorted.every(({ document }) => document === sorted[0]!.document)) return sorted[0]!;
  const document = decodeUtf8(writeRuleset(sorted.map(({ ruleset }) => ruleset).reduce(mergeRulesets)));
  return opened(hash('sha256', document).slice(0, 32), document);
}

export const newGridKey = (): string => randomToken(32);
export const encodeGridKey = (key: string): string => encode({ key });
export const decodeGridKey = (text: string): string => decode(text, ['key']).key;
