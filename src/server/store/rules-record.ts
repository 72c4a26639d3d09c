import { encodeUtf8, randomToken } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { readRuleset } from '../../privacy/ruleset-read.js';
import type { StoredRules } from './store.js';

const FORMAT_VERSION = 1;

/** Rules with a fresh entity tag. Throws if the document is no ruleset. */
export function newRules(document: string): StoredRules {
  return { etag: randomToken(), document, ruleset: readRuleset(encodeUtf8(document)) };
}

/** The stored form of rules, the same on disk and in Redis. */
export function encodeRules(presentity: string, { etag, document }: StoredRules): string {
  return `${JSON.stringify({ version: FORMAT_VERSION, presentity, etag, document })}\n`;
}

export function decodeRules(text: string): { presentity: string; rules: StoredRules } {
  const refuse = (cause: string): never => {
    throw new GeopresenceError('stored-rules-unreadable', cause);
  };
  let record: Record<string, unknown> = {};
  try {
    record = Object(JSON.parse(text)) as Record<string, unknown>;
  } catch {
    refuse('It is not JSON.');
  }
  const { version, presentity, etag, document } = record;
  if (version !== FORMAT_VERSION) {
    refuse(`Its format version is ${JSON.stringify(version)}, and this release reads ${FORMAT_VERSION}.`);
  }
  if (typeof presentity !== 'string' || typeof etag !== 'string' || typeof document !== 'string') {
    return refuse('It lacks "presentity", "etag" or "document".');
  }
  return { presentity, rules: { ...newRules(document), etag } };
}
