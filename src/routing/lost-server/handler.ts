// lost-server/ answers LoST (RFC 5222) from our boundaries: this file takes the HTTP request, query.ts reads it, and
// answers.ts replies, or leaves it to parent.ts.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Clock, systemClock } from '../../base/clock.js';
import { type Duration, parseDuration } from '../../base/duration.js';
import { GeopresenceError } from '../../base/errors.js';
import { isServerName, LOST_MEDIA_TYPE } from '../../emergency/lost/model.js';
import type { CivicAddress } from '../../location/civic/address.js';
import { parseMediaType } from '../../mime/media-type.js';
import { AddressIndex } from '../addresses/address-index.js';
import { MAX_REQUEST_BYTES, readBody, reply } from '../http.js';
import type { BoundaryIndex } from '../indexes/boundaries.js';
import { LostAnswers } from './answers.js';
import { Parent } from './parent.js';

export interface LostHandlerOptions {
  /** The addresses that exist. Without them, validation lists every element as unchecked. */
  readonly addresses?: readonly CivicAddress[];
  /** In place of `addresses`, those of `readGis`, by whose positions addresses are also routed. */
  readonly addressIndex?: AddressIndex;
  /** Judges `Effective` and `Expire` at this time instead of now, in milliseconds since 1970. */
  readonly asOf?: number;
  /** The server's domain name, as its answers give it. The default is `lost.localhost`, or with a parent `lost-HASH.localhost`. */
  readonly source?: string;
  /** The URL of the server to which queries about places outside the boundaries are passed or redirected. */
  readonly parent?: string;
  /** How long clients may keep a mapping. The default is `10m`; `0s` forbids it. */
  readonly lifetime?: Duration;
  readonly clock?: Clock;
}

export type LostHandler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

/**
 * A LoST server (RFC 5222) as an HTTP request handler. It keeps and logs no location.
 *
 * @example
 * await startServer({ routes: { '/lost': lostHandler(new BoundaryIndex(readBoundaries(geojson))) } });
 */
export function lostHandler(boundaries: BoundaryIndex, options: LostHandlerOptions = {}): LostHandler {
  const { lifetime = '10m', clock = systemClock, asOf } = options;
  const parent = options.parent === undefined ? undefined : new Parent(options.parent, clock);
  const source = options.source ?? parent?.childName ?? 'lost.localhost';
  if (!isServerName(source)) {
    throw new GeopresenceError('invalid-lost-source', 'source must be a domain name, such as lost.example.com.');
  }
  const addresses = options.addressIndex ?? new AddressIndex(options.addresses);
  const answers = new LostAnswers({
    boundaries,
    addresses,
    source,
    parent,
    clock,
    asOf,
    lifetimeMs: parseDuration(lifetime),
  });
  return async (request, response) => {
    if (request.method !== 'POST') {
      return reply(response.setHeader('Allow', 'POST'), 405, 'text/plain', 'POST a LoST request (RFC 5222) here.\n');
    }
    const body = await readBody(request);
    if (!body) return reply(response, 413, 'text/plain', `A LoST request may have ${MAX_REQUEST_BYTES} bytes.\n`);
    const { charset } = parseMediaType(request.headers['content-type'] ?? LOST_MEDIA_TYPE).parameters;
    // RFC 5222 §14: LoST's own errors travel in a 200 too.
    reply(response, 200, `${LOST_MEDIA_TYPE};charset=utf-8`, await answers.answer(body, charset));
  };
}
