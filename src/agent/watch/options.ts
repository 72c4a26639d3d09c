import type { Duration } from '../../base/duration.js';
import { GeopresenceError } from '../../base/errors.js';
import { PIDF_MEDIA_TYPE } from '../../pidf/namespaces.js';
import { FILTER_TYPE, type LocationFilter, writeFilterSet } from '../../privacy/filters/write.js';
import type { Unsealer } from '../../smime/unsealer.js';
import type { ExtraHeaders } from '../extra-headers.js';
import { expiresSeconds } from '../timing.js';
import type { SubscriptionOptions } from './subscription.js';

export interface WatchOptions {
  /** Fetches the present state and ends. */
  readonly once?: boolean;
  /** Which changes are worth a NOTIFY (RFC 6447), such as `{ moved: 100 }`. */
  readonly filter?: LocationFilter;
  /** At most so many NOTIFYs a second (RFC 6446): 0.1 is one in ten seconds. */
  readonly maxRate?: number;
  /** At least so many NOTIFYs a second, even when nothing changes. */
  readonly minRate?: number;
  /** As `minRate`, but on average: after a burst of changes, the next repeat waits longer. */
  readonly adaptiveMinRate?: number;
  /** The languages wanted for addresses, as in Accept-Language: `de, en;q=0.5`. */
  readonly language?: string;
  /** Decrypts and verifies. The default is the agent's. */
  readonly unsealer?: Unsealer;
  /** How long each SUBSCRIBE asks for. It is refreshed in time. The default is `1h`. */
  readonly expires?: Duration;
  /** Added to each SUBSCRIBE, beside the agent's. */
  readonly headers?: ExtraHeaders;
  readonly signal?: AbortSignal;
}

// A watcher with no unsealer does not accept signed bodies, so that the server sends the location plain. It does accept
// encrypted ones: it cannot read them, but can then tell the application that an unsealer is needed.
const ACCEPT_PLAIN = `${PIDF_MEDIA_TYPE}, multipart/mixed, application/pkcs7-mime;smime-type=enveloped-data`;
const ACCEPT_SEALED = `${PIDF_MEDIA_TYPE}, multipart/mixed, application/pkcs7-mime, multipart/signed`;

/** @internal What a presence SUBSCRIBE carries. */
export function subscribeTerms(options: WatchOptions): Omit<SubscriptionOptions, 'target' | 'onStatus' | 'onContent'> {
  const { once, filter, maxRate, minRate, adaptiveMinRate, language, unsealer, expires, headers } = options;
  if (language !== undefined && !/^[\w*,;=. -]+$/.test(language)) {
    throw new GeopresenceError('invalid-option', 'language must be a list of language tags, such as "de, en;q=0.5".');
  }
  return {
    event: 'presence',
    expires: once ? 0 : expiresSeconds(expires),
    headers: {
      ...headers,
      Event: `presence${rateParameter('max', maxRate)}${rateParameter('min', minRate)}${rateParameter('adaptive-min', adaptiveMinRate)}`,
      Accept: unsealer ? ACCEPT_SEALED : ACCEPT_PLAIN,
      'Accept-Language': language,
    },
    body: filter && { headers: { 'content-type': FILTER_TYPE }, body: writeFilterSet(filter) },
  };
}

// RFC 6446 §9.2: two digits before the point and ten after.
function rateParameter(bound: 'max' | 'min' | 'adaptive-min', rate: number | undefined): string {
  if (rate === undefined) return '';
  if (typeof rate === 'number' && rate >= 1e-10 && rate <= 99) {
    return `;${bound}-rate=${rate.toFixed(10).replace(/\.?0+$/, '')}`;
  }
  throw new GeopresenceError(
    'invalid-option',
    `${bound.replace('-m', 'M')}Rate is in notifications a second, above 0 and at most 99.`,
  );
}
