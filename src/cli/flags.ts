import { InvalidArgumentError } from 'commander';
import { type Duration, parseDuration } from '../base/duration.js';
import { GeopresenceError, messageOf } from '../base/errors.js';

/** Flags that are each well-formed and wrong together. The command exits with 2. */
export const usageError = (message: string): GeopresenceError => new GeopresenceError('usage', message);

export const PASSWORD_HINT = 'the SIP password comes from GEOPRESENCE_PASSWORD, or --password-file.';

export const repeatable = (value: string, earlier: string[] = []): string[] => [...earlier, value];

export function durationFlag(value: string): Duration {
  try {
    parseDuration(value);
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
  return value;
}

export function numberFlag(min: number, max: number): (value: string) => number {
  return (value) => {
    const number = /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : NaN;
    if (!(number >= min && number <= max)) throw new InvalidArgumentError(`Give a number from ${min} to ${max}.`);
    return number;
  };
}

export function integerFlag(min: number, max: number): (value: string) => number {
  return (value) => {
    if (value.includes('.')) throw new InvalidArgumentError('Give a whole number.');
    return numberFlag(min, max)(value);
  };
}
