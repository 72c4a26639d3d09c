// One request to a location server. A location URI is a secret, so no error names more of a URL than its origin.
import { decodeUtf8 } from '../../base/bytes.js';
import { type Clock, systemClock } from '../../base/clock.js';
import { type Duration, parseDuration } from '../../base/duration.js';
import { connectionFailure, GeopresenceError } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { readResponse } from '../../base/response.js';
import { HELD_MEDIA_TYPE } from '../../pidf/held/model.js';
import { PIDF_MEDIA_TYPE } from '../../pidf/namespaces.js';
import { acceptChallenge, type DigestCredentials, type DigestSession } from '../../sip/digest-client.js';
import { fromHttpOctets, toHttpOctets } from '../../sip/digest.js';
import { MAX_BYTES } from '../../xml/parse.js';

export interface HeldFetchOptions {
  /** For the whole request, with its login and redirects. The default is `5s`. */
  readonly timeout?: Duration;
  readonly signal?: AbortSignal;
  /** In place of the global one, as for a client certificate. It must not follow redirects. */
  readonly fetch?: (url: string, init: RequestInit) => Promise<Response>;
  readonly clock?: Clock;
}

export interface HeldHttpRequest extends HeldFetchOptions {
  readonly url: URL;
  /** Where a redirect may lead. */
  readonly origins: readonly string[];
  /** Without one, it is a GET. */
  readonly body?: string;
  /** Told only to the origin of `url`. */
  readonly login?: DigestCredentials & { readonly from: string };
}

export interface HeldHttpAnswer {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Uint8Array;
}

const MAX_REQUESTS = 6;
const REDIRECTS = [301, 302, 303, 307, 308];

export function httpUrl(text: string, name: string, base?: URL): URL {
  const url = URL.canParse(text, base) ? new URL(text, base) : undefined;
  if (url && /^https?:$/.test(url.protocol) && !url.username && !url.password) return url;
  throw new GeopresenceError('invalid-uri', `${name} must be an http: or https: URL, with no password in it.`);
}

export function assertListed({ origin }: URL, origins: readonly string[]): void {
  if (origins.some((each) => httpUrl(each, 'An origin').origin === origin)) return;
  throw new GeopresenceError('origin-unlisted', `${origin} was not contacted. If you trust it, list it as an origin.`);
}

/** The 2xx answer. */
export async function fetchHeld(request: HeldHttpRequest): Promise<HeldHttpAnswer> {
  const { url, timeout = '5s', clock = systemClock } = request;
  const limit = new AbortController();
  const signal = request.signal ? AbortSignal.any([request.signal, limit.signal]) : limit.signal;
  const timer = clock.at(clock.now() + parseDuration(timeout), () => {
    limit.abort(new GeopresenceError('held-timeout', `${url.origin} gave no answer within ${timeout}.`));
  });
  try {
    return accepted(await follow(request, signal), url);
  } catch (error) {
    signal.throwIfAborted();
    if (error instanceof GeopresenceError) throw error;
    const cause = connectionFailure(error);
    throw new GeopresenceError('held-unreachable', `Cannot reach ${url.origin} (${cause}). Check the address.`);
  } finally {
    timer.cancel();
  }
}

/** Answers challenges and follows redirects. */
async function follow(request: HeldHttpRequest, signal: AbortSignal): Promise<HeldHttpAnswer> {
  const { origins, body, fetch: send = fetch } = request;
  const method = body === undefined ? 'GET' : 'POST';
  let { url } = request;
  let session: DigestSession | undefined;
  for (let count = 0; count < MAX_REQUESTS; count++) {
    const login = url.origin === request.url.origin ? request.login : undefined;
    const headers = {
      Accept: body === undefined ? `${HELD_MEDIA_TYPE}, ${PIDF_MEDIA_TYPE};q=0.5` : HELD_MEDIA_TYPE,
      ...(body !== undefined && { 'Content-Type': `${HELD_MEDIA_TYPE};charset=utf-8` }),
      ...(login && { From: login.from }),
      ...(session && { Authorization: toHttpOctets(session.authorize(method, url.pathname + url.search)) }),
    };
    const discreet = { credentials: 'omit', referrerPolicy: 'no-referrer', cache: 'no-store' } as const;
    const response = await send(url.href, { method, headers, body, signal, redirect: 'manual', ...discreet });
    const answer = await read(response, url);
    const moved = REDIRECTS.includes(answer.status) && answer.headers.get('location');
    if (moved) {
      assertListed((url = httpUrl(moved, 'A redirect', url)), origins);
      session = undefined;
      continue;
    }
    const challenge = fromHttpOctets(answer.headers.get('www-authenticate') ?? '');
    const next = answer.status === 401 && login ? acceptChallenge([challenge], login) : undefined;
    // To try a wrong password again could lock the user out.
    if (!next || (session && !next.stale)) return answer;
    session = next;
  }
  throw new GeopresenceError(
    'held-http',
    `${url.origin} still redirects or challenges after ${MAX_REQUESTS} requests.`,
  );
}

async function read(response: Response, { origin }: URL): Promise<HeldHttpAnswer> {
  if (response.type === 'opaqueredirect') {
    throw new GeopresenceError('origin-unlisted', `${origin} redirects, and a browser does not tell where to.`);
  }
  const body = await readResponse(response, MAX_BYTES);
  if (body) return { status: response.status, headers: response.headers, body };
  throw new GeopresenceError('held-malformed', `The answer of ${origin} is over the limit of ${MAX_BYTES} bytes.`);
}

function accepted(answer: HeldHttpAnswer, { origin }: URL): HeldHttpAnswer {
  const { status, headers, body } = answer;
  if (status >= 200 && status < 300) return answer;
  if (status === 401) {
    throw new GeopresenceError('authentication-failed', `${origin} wants a login. Give an identity and its password.`);
  }
  // Our own server ends its reasons with a code. Other servers' error pages tend to repeat the path.
  const reason = headers.get('content-type')?.startsWith('text/plain')
    ? /^([^/]{1,300}) \[[a-z-]+\]\n$/.exec(decodeUtf8(body))?.[1]
    : undefined;
  const cure = reason ?? 'Check the URL. A server is often at /held, and a location URI may have expired.';
  throw new GeopresenceError('held-http', oneLine(`${origin} answered HTTP ${status}. ${cure}`));
}
