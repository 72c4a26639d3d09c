import type { Command } from 'commander';
import { GeopresenceError } from '../base/errors.js';
import { MAX_VERTICES } from '../location/limits.js';
import { MAX_LOCATIONS, type ReadLimits } from '../pidf/read/document.js';
import { MAX_BYTES, MAX_DEPTH } from '../xml/parse.js';
import { integerFlag } from './flags.js';

export type LimitFlags = Required<ReadLimits>;

const FLAG_OF: Readonly<Record<string, string>> = {
  'file-too-large': '--max-bytes',
  'xml-too-large': '--max-bytes',
  'xml-too-deep': '--max-depth',
  'json-too-deep': '--max-depth',
  'too-many-vertices': '--max-vertices',
  'too-many-locations': '--max-locations',
};

export const addLimitFlags = (command: Command): Command =>
  command
    .option('--max-bytes <n>', 'the largest document or message', integerFlag(1, 1 << 28), MAX_BYTES)
    .option('--max-depth <n>', 'the deepest nesting of elements', integerFlag(1, 500), MAX_DEPTH)
    .option('--max-vertices <n>', 'the most vertices in a polygon', integerFlag(3, 1e6), MAX_VERTICES)
    .option('--max-locations <n>', 'the most locations in a document', integerFlag(1, 1e5), MAX_LOCATIONS);

export interface TraceFlags {
  readonly call?: string;
  readonly message?: number;
}

export const addTraceFlags = (command: Command): Command =>
  command
    .option('--call <text>', 'of a log or capture, only messages with this in their Call-ID, From or To')
    .option('--message <n>', 'of a log or capture, only the message with this number', integerFlag(1, 1e9));

/** Throws the error again. Where the library's cure is an option, it becomes the flag. */
export function inTermsOfFlags(error: unknown): never {
  if (!(error instanceof GeopresenceError && Object.hasOwn(FLAG_OF, error.code))) throw error;
  const cause = error.message.replace(/\. (?:Raise|Simplify) .*|\.$/, '');
  throw new GeopresenceError(error.code, `${cause}. Raise ${FLAG_OF[error.code]} to read it.`, { cause: error });
}
