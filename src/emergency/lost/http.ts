import type { Clock } from '../../base/clock.js';
import { connectionFailure, GeopresenceError, messageOf } from '../../base/errors.js';
import { readResponse } from '../../base/response.js';
import { GML } from '../../location/namespaces.js';
import { parseMediaType } from '../../mime/media-type.js';
import { decodeXml } from '../../xml/decode.js';
import { parseXml } from '../../xml/parse.js';
import type { XmlElement } from '../../xml/tree.js';
import { LOST_MEDIA_TYPE } from './model.js';
import { malformedResponse } from './responses.js';

const MAX_RESPONSE_BYTES = 16 * 1024 * 1024;

/** As much of `fetch` as the client uses. */
export type LostFetch = (
  url: string,
  init: RequestInit & { headers: Record<string, string>; body: string; signal: AbortSignal },
) => Promise<Response>;

/** Runs `work` with a signal that aborts at the deadline or with the caller's, and gives up at that moment. */
export async function within<Result>(
  { clock, timeoutMs, signal }: { clock: Clock; timeoutMs: number; signal?: AbortSignal },
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  const abort = (): void => controller.abort(signal?.reason);
  const aborted = new Promise<never>((_, reject) => {
    controller.signal.addEventListener('abort', () => reject(controller.signal.reason));
  });
  const timer = clock.at(clock.now() + timeoutMs, () => {
    const message = `The LoST server gave no answer within ${timeoutMs / 1000} s. Check it, or raise the timeout.`;
    controller.abort(new GeopresenceError('lost-timeout', message));
  });
  signal?.addEventListener('abort', abort);
  try {
    return await Promise.race([aborted, work(controller.signal)]);
  } finally {
    timer.cancel();
    signal?.removeEventListener('abort', abort);
  }
}

async function readBody(response: Response): Promise<Uint8Array> {
  const body = await readResponse(response, MAX_RESPONSE_BYTES);
  if (body) return body;
  throw malformedResponse(`it is larger than the limit of ${MAX_RESPONSE_BYTES} bytes.`);
}

/** RFC 5222's own Figure 10 never declares the prefix of its polygon. */
function withGmlDeclared(text: string): string {
  const prefix = /<(\w{1,32}):Polygon\s/.exec(text)?.[1];
  if (!prefix || text.includes(`xmlns:${prefix}`)) return text;
  return text.replace(/<[\w:]{1,64}Response\b/, `$& xmlns:${prefix}="${GML}"`);
}

/** One HTTP exchange (RFC 5222 §14). */
export async function exchange(
  send: LostFetch,
  url: URL,
  body: string,
  signal: AbortSignal,
): Promise<{ root: XmlElement; text: string }> {
  const headers = { 'Content-Type': LOST_MEDIA_TYPE, Accept: LOST_MEDIA_TYPE, 'Cache-Control': 'no-cache' };
  // Cookies and the referrer would identify the caller, and an HTTP redirect could take the location anywhere.
  const discreet = { credentials: 'omit', referrerPolicy: 'no-referrer', redirect: 'manual' } as const;
  let response: Response;
  let bytes: Uint8Array;
  try {
    response = await send(url.href, { method: 'POST', headers, body, signal, ...discreet });
    bytes = await readBody(response);
  } catch (cause) {
    if (cause instanceof GeopresenceError) throw cause;
    const reason = connectionFailure(cause);
    throw new GeopresenceError('lost-unreachable', `Cannot reach the LoST server at ${url.host}: ${reason}.`, {
      cause,
    });
  }
  if (!response.ok) {
    const moved = response.headers.get('location');
    const cure = moved ? `It has moved to ${moved}.` : 'Check the URL and its path, which is often /lost.';
    throw new GeopresenceError('lost-http', `The LoST server at ${url.host} answered HTTP ${response.status}. ${cure}`);
  }
  try {
    const { charset } = parseMediaType(response.headers.get('content-type') ?? LOST_MEDIA_TYPE).parameters;
    const text = withGmlDeclared(decodeXml(bytes, { charset }));
    return { text, root: parseXml(text, { keepDeclarations: true, limits: { maxBytes: MAX_RESPONSE_BYTES } }) };
  } catch (error) {
    throw malformedResponse(messageOf(error));
  }
}
