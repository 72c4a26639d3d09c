// Asks a location server where a device is (HELD, RFC 5985), and fetches what a location URI stands for (RFC 6753).
// Start at `HeldClient` and `dereference`. http.ts keeps each fetch within its limits.
import { loginName, parseAddress } from '../../base/address.js';
import { systemClock } from '../../base/clock.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { parseMediaType } from '../../mime/media-type.js';
import { HeldError, type LocationRequest, type LocationResponse } from '../../pidf/held/model.js';
import { writeLocationRequest } from '../../pidf/held/request.js';
import { readLocationResponse } from '../../pidf/held/response.js';
import type { Presence } from '../../pidf/model.js';
import { selectLocation } from '../../pidf/select.js';
import { keep } from '../../privacy/usage-rules/retention.js';
import { parseXml } from '../../xml/parse.js';
import { assertListed, fetchHeld, type HeldFetchOptions, type HeldHttpRequest, httpUrl } from './http.js';

export interface HeldClientOptions extends Omit<HeldFetchOptions, 'signal'> {
  /** Who asks, such as `sip:alice@example.com`. A device that asks about its own address needs none. */
  readonly identity?: string;
  readonly password?: string;
  /** Other origins to which the server may redirect. They are not told the identity. */
  readonly origins?: readonly string[];
}

/** It has a location that has not expired, or a location URI, or both. */
export interface HeldAnswer extends LocationResponse {
  readonly warnings: readonly Warning[];
}

export interface DereferenceOptions extends HeldFetchOptions, Pick<LocationRequest, 'exact' | 'responseTime'> {
  /** The only origins that are contacted, such as `https://lis.example.com`: a reference is a stranger's URL. */
  readonly origins: readonly string[];
  readonly types?: readonly ('geodetic' | 'civic')[];
}

/**
 * A client of one location server.
 *
 * @example
 * const { uris } = await new HeldClient('https://lis.example.com/held').locate({ types: ['locationURI'] });
 * addLocation(inviter, { references: uris, routing: true });
 */
export class HeldClient {
  readonly #request: HeldHttpRequest;

  constructor(url: string, { identity, password, origins = [], ...options }: HeldClientOptions = {}) {
    const target = httpUrl(url, 'A location server');
    const login = identity === undefined ? undefined : loginOf(identity, password);
    this.#request = { ...options, url: target, origins: [target.origin, ...origins], login };
  }

  /**
   * Rejects with a `HeldError` if the server says that it has no location to give.
   *
   * @example
   * const { presence } = await client.locate({ device: { mac: '00:1b:63:84:45:e6' }, types: ['civic'] });
   */
  async locate(request: LocationRequest & { readonly signal?: AbortSignal } = {}): Promise<HeldAnswer> {
    return ask({ ...this.#request, body: writeLocationRequest(request), signal: request.signal });
  }
}

function loginOf(identity: string, password: string | undefined): HeldHttpRequest['login'] {
  const address = parseAddress(identity);
  if (address) return { from: `${address.user}@${address.host}`, username: loginName(identity)!, password };
  throw new GeopresenceError('invalid-uri', 'identity must be like sip:alice@example.com.');
}

/**
 * The location that an `http:` or `https:` location URI stands for now. It is a GET, or a HELD request if `types` or
 * `responseTime` is given. For a `sip:` one, use an agent's `watch`.
 *
 * @example
 * const { presence } = await dereference(uri, { origins: ['https://lis.example.com'] });
 */
export async function dereference(
  uri: string,
  { types, exact, responseTime, ...options }: DereferenceOptions,
): Promise<{ readonly presence: Presence; readonly warnings: readonly Warning[] }> {
  const url = httpUrl(uri, 'A location URI');
  assertListed(url, options.origins ?? []);
  const body = (types ?? responseTime) === undefined ? undefined : writeLocationRequest({ types, exact, responseTime });
  const { presence, warnings } = await ask({ ...options, url, body });
  if (presence) return { presence, warnings };
  throw new GeopresenceError('no-location', `${url.origin} answered with another reference, which is not followed.`);
}

async function ask(request: HeldHttpRequest): Promise<HeldAnswer> {
  const { headers, body } = await fetchHeld(request);
  const { origin } = request.url;
  const now = (request.clock ?? systemClock).now();
  const warnings: Warning[] = [];
  let response: LocationResponse;
  try {
    const { charset } = parseMediaType(headers.get('content-type') ?? '').parameters;
    response = readLocationResponse(parseXml(body, { charset, warnings }), now, warnings);
  } catch (error) {
    if (error instanceof HeldError || !(error instanceof GeopresenceError)) throw error;
    throw new GeopresenceError('held-malformed', `The answer of ${origin} is not HELD or PIDF-LO. ${error.message}`);
  }
  const { presence, ...rest } = response;
  const kept = presence && keep(presence, now);
  if (kept && selectLocation(kept.presence)) return { presence: kept.presence, ...rest, warnings };
  if (rest.uris.length > 0) return { ...rest, warnings };
  if (kept?.expired.length) {
    throw new GeopresenceError(
      'location-expired',
      `The location from ${origin} was past its deadline. Check the clocks.`,
    );
  }
  throw new GeopresenceError('no-location', `The answer of ${origin} holds no location that can be read.`);
}
