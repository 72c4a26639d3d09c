import type { Parameters } from '../../sip/headers.js';
import { Refusal } from '../refusal.js';

/** The rate limits of a subscription (RFC 6446), as milliseconds between NOTIFYs. */
export interface Rates {
  /** The least time between two, from `max-rate`. */
  readonly shortest: number;
  /** The most time between two, from `min-rate`. */
  readonly longest: number;
  /** The rates as adopted, for Subscription-State. */
  readonly parameters: string;
}

export const NO_RATES: Rates = { shortest: 0, longest: Infinity, parameters: '' };

const HIGHEST_MIN_RATE = 10;

function rateOf(event: Parameters, name: string): number | undefined {
  const value = event.get(name);
  if (value === undefined) return undefined;
  if (/^\d{1,2}(?:\.\d+)?$/.test(value) && Number(value) >= 1e-10) return Number(value);
  throw new Refusal(400, 'invalid-rate', `${name} is notifications a second: above 0 and below 100.`);
}

export function readRates(event: Parameters, expiresSeconds: number): Rates {
  let max = rateOf(event, 'max-rate');
  let min = rateOf(event, 'min-rate');
  if (max === undefined && min === undefined) return NO_RATES;
  // §5.3: a rate may not silence the whole subscription. §8: the minimum yields to the maximum.
  max &&= Math.max(max, 1 / Math.max(1, expiresSeconds));
  min &&= Math.min(min, max ?? Infinity, HIGHEST_MIN_RATE);
  const written = (name: string, rate?: number): string =>
    rate ? `;${name}=${rate.toFixed(10).replace(/\.?0+$/, '')}` : '';
  return {
    shortest: max ? 1000 / max : 0,
    longest: min ? 1000 / min : Infinity,
    parameters: written('max-rate', max) + written('min-rate', min),
  };
}
