import type { Parameters } from '../../sip/headers.js';
import { Refusal } from '../refusal.js';

/** The rate limits of a subscription (RFC 6446), as milliseconds between NOTIFYs. */
export interface Rates {
  /** The least time between two, from `max-rate`. */
  readonly shortest: number;
  /** The most time between two, from `min-rate`. */
  readonly longest: number;
  /** The time between two that is kept on average, from `adaptive-min-rate`. */
  readonly adaptive?: number;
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
  let adaptive = rateOf(event, 'adaptive-min-rate');
  if ((max ?? min ?? adaptive) === undefined) return NO_RATES;
  // §5.3: a rate may not silence the whole subscription. §8: the minimums yield to the maximum, and the
  // fixed one counts only below the adaptive one.
  max &&= Math.max(max, 1 / Math.max(1, expiresSeconds));
  if (min && adaptive && min >= adaptive) min = undefined;
  adaptive &&= Math.min(adaptive, max ?? Infinity, HIGHEST_MIN_RATE);
  min &&= Math.min(min, max ?? Infinity, HIGHEST_MIN_RATE);
  const written = (name: string, rate?: number): string =>
    rate ? `;${name}=${rate.toFixed(10).replace(/\.?0+$/, '')}` : '';
  return {
    shortest: max ? 1000 / max : 0,
    longest: min ? 1000 / min : Infinity,
    adaptive: adaptive && Math.round(1000 / adaptive),
    parameters: written('max-rate', max) + written('min-rate', min) + written('adaptive-min-rate', adaptive),
  };
}
