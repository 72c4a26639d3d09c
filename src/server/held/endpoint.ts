// The location server: HELD (RFC 5985) at /held, and location URIs below it. Start at `HeldEndpoint`, the HTTP side.
// question.ts turns a request into keys, and locator.ts looks them up in publications and in wiremap.ts, as access.ts
// allows. references.ts makes and opens the tokens of location URIs.
import type { IncomingMessage } from 'node:http';
import { decodeUtf8 } from '../../base/bytes.js';
import { parseMediaType } from '../../mime/media-type.js';
import { HELD_MEDIA_TYPE, HeldError, type LocationRequest } from '../../pidf/held/model.js';
import { readLocationRequest } from '../../pidf/held/request.js';
import { writeHeldError, writeLocationResponse } from '../../pidf/held/response.js';
import { PIDF_MEDIA_TYPE } from '../../pidf/namespaces.js';
import { writePresence } from '../../pidf/write.js';
import { parseToken, splitList } from '../../sip/headers.js';
import { plainAddress } from '../../transport/protocols.js';
import type { Context } from '../context.js';
import type { Client } from '../http/client.js';
import { readBody, type Reply } from '../http/xcap.js';
import { addressRanges } from '../identity/addresses.js';
import type { Notifier } from '../notify/notifier.js';
import type { Listener } from '../options.js';
import { Refusal, tooManyRequests } from '../refusal.js';
import { TokenBuckets } from '../token-buckets.js';
import { Locator } from './locator.js';
import { questionOf } from './question.js';
import { openToken } from './references.js';
import { HELD_PATH, heldUrlOf, urisOf } from './uris.js';

const MAX_REQUEST_BYTES = 65_536;
const BURST_SECONDS = 10;
const REQUEST_TYPES = [HELD_MEDIA_TYPE, 'application/xml', 'text/xml'];

const reply = (body: string, type = HELD_MEDIA_TYPE): Reply => ({
  status: 200,
  headers: { 'Content-Type': `${type};charset=utf-8`, 'Content-Length': String(Buffer.byteLength(body)) },
  body,
});

export class HeldEndpoint {
  readonly #context: Context;
  readonly #locator: Locator;
  readonly #listeners: () => readonly Required<Listener>[];
  readonly #isProxy: (address: string) => boolean;
  readonly #rate: TokenBuckets;

  constructor(context: Context, notifier: Notifier, listeners: () => readonly Required<Listener>[]) {
    const { httpProxies, limits } = context.settings;
    this.#context = context;
    this.#locator = new Locator(context, notifier);
    this.#listeners = listeners;
    this.#isProxy = addressRanges(httpProxies);
    this.#rate = new TokenBuckets(limits.requestsPerSecond, limits.requestsPerSecond * BURST_SECONDS);
  }

  async reply(request: IncomingMessage, path: string, client: Client): Promise<Reply> {
    if (!this.#rate.take(client.address, this.#context.settings.networkClock.now())) throw tooManyRequests();
    const token = path.slice(HELD_PATH.length + 1);
    try {
      return await (token ? this.#dereference(request, token, client) : this.#locate(request, client));
    } catch (error) {
      if (error instanceof HeldError) return reply(writeHeldError(error));
      throw error;
    }
  }

  async #locate(request: IncomingMessage, client: Client): Promise<Reply> {
    const { directory, settings } = this.#context;
    const { headers } = request;
    // libcurl, and so Kamailio, holds its body back until it has been challenged.
    if (request.method === 'POST' && headers['content-length'] === '0') await directory.requester(request, client);
    const asked = await this.#read(request, 'POST');
    const { keys, isOwn } = questionOf(asked, this.#sourceOf(request, client));
    const requester = isOwn ? undefined : await directory.requester(request, client);
    const uris = (token: string): string[] =>
      urisOf(token, heldUrlOf(request, client, settings), this.#listeners(), settings);
    const response = await this.#locator.locate(asked, keys, { requester, encrypted: client.encrypted }, uris);
    return reply(writeLocationResponse(response, asked.types));
  }

  async #dereference(request: IncomingMessage, token: string, { encrypted }: Client): Promise<Reply> {
    const isGet = request.method === 'GET' || request.method === 'HEAD';
    const asked: LocationRequest = isGet ? {} : await this.#read(request, 'GET, HEAD, POST');
    // Only now, since a slow body must not keep a URI alive.
    const response = await this.#locator.dereference(asked, await openToken(token, this.#context), encrypted);
    if (!isGet || !prefersPidf(request)) return reply(writeLocationResponse(response, asked.types));
    return reply(decodeUtf8(writePresence(response.presence!)), PIDF_MEDIA_TYPE);
  }

  async #read(request: IncomingMessage, allowed: string): Promise<LocationRequest> {
    if (request.method !== 'POST') {
      throw new Refusal(405, 'method-not-allowed', 'POST a HELD locationRequest.', { Allow: allowed });
    }
    const { type, parameters } = parseMediaType(request.headers['content-type'] ?? '');
    // RFC 5985 §8 asks for this status, where HTTP would have 415.
    if (!REQUEST_TYPES.includes(type))
      throw new Refusal(406, 'not-acceptable', `Send "Content-Type: ${HELD_MEDIA_TYPE}".`);
    const body = await readBody(request, MAX_REQUEST_BYTES);
    return readLocationRequest(body, this.#context.settings.clock.now(), parameters.charset);
  }

  /** The device's own address. Undefined if all we have is a proxy's, whose place would be the wrong one. */
  #sourceOf({ socket }: IncomingMessage, { address, shared, forwarded }: Client): string | undefined {
    return shared || (forwarded && !this.#isProxy(plainAddress(socket.remoteAddress))) ? undefined : address;
  }
}

/** RFC 6753 §3.2. */
function prefersPidf({ headers }: IncomingMessage): boolean {
  const ranges = splitList(headers.accept ?? '').map(parseToken);
  const quality = (type: string): number => {
    const range = ranges.find(({ token }) => token === type);
    return range ? Number(range.parameters.get('q') ?? 1) : 0;
  };
  return quality(PIDF_MEDIA_TYPE) > quality(HELD_MEDIA_TYPE);
}
