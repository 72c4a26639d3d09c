import { GeopresenceError, hasCode, type Warning } from '../base/errors.js';

/** A row or feature that could not be read. */
export interface Problem {
  /** Such as `row 7` or `feature 3`. */
  readonly place: string;
  readonly message: string;
}

export interface ReadFileOptions {
  /** Receives each bad row or feature, and the rest are still read. Without it, the first one is thrown. */
  readonly problems?: Problem[];
  /** Receives what was ignored or assumed, such as an unknown column. */
  readonly warnings?: Warning[];
}

/** Refuses one row or feature. */
export function badEntry(message: string): never {
  throw new GeopresenceError('bad-entry', message);
}

const isBadEntry = (error: unknown): error is GeopresenceError => hasCode(error, 'bad-entry');

/** The entry, or nothing if it is bad. */
export function readEntry<Entry>(place: string, { problems }: ReadFileOptions, read: () => Entry): Entry[] {
  try {
    return [read()];
  } catch (error) {
    if (!isBadEntry(error)) throw error;
    if (!problems) badEntry(`${place}: ${error.message}`);
    problems.push({ place, message: error.message });
    return [];
  }
}

/** A user's value inside a message. */
export function shown(value: unknown): string {
  const text = JSON.stringify(value) ?? 'nothing';
  return text.length > 80 ? `${text.slice(0, 77)}...` : text;
}
