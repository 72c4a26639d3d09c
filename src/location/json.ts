import { GeopresenceError, messageOf } from '../base/errors.js';

export type JsonObject = Readonly<Record<string, unknown>>;

export const isObject = (value: unknown): value is JsonObject =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** Parses JSON or throws `malformed-json`. The error quotes the text, so this is not for a file that holds secrets. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    const message = `This is not valid JSON: ${messageOf(cause).replace(/[\s\p{C}]+/gu, ' ')}.`;
    throw new GeopresenceError('malformed-json', message, { cause });
  }
}
