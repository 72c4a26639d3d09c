import { once } from 'node:events';
import { type IncomingMessage, request as httpRequest } from 'node:http';
import { Agent, request as httpsRequest } from 'node:https';
import { Readable } from 'node:stream';
import { createSecureContext, type SecureContext, type SecureContextOptions } from 'node:tls';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import type { LostFetch } from '../../emergency/lost/http.js';

/** A client certificate, and the roots to trust in place of the system's, as `node:tls` takes them. */
export type TlsOptions = Pick<SecureContextOptions, 'cert' | 'key' | 'pfx' | 'passphrase' | 'ca'>;

export function secureContextOf(options: TlsOptions = {}): SecureContext {
  try {
    return createSecureContext(options);
  } catch (cause) {
    const message = `The TLS certificate or key cannot be used (${messageOf(cause)}). Give a PEM certificate and its key.`;
    throw new GeopresenceError('invalid-tls-identity', message, { cause });
  }
}

/**
 * A `fetch` for the LoST client that presents a client certificate or trusts a private CA.
 *
 * @example
 * const client = new LostClient('https://ecrf.example.com/lost', { fetch: tlsFetch({ cert, key, ca }) });
 */
export function tlsFetch(options: TlsOptions = {}): LostFetch {
  const agent = new Agent({ secureContext: secureContextOf(options), keepAlive: true });
  return async (url, { method, headers, body, signal }) => {
    const common = { method, headers, signal };
    const request = url.startsWith('https:') ? httpsRequest(url, { ...common, agent }) : httpRequest(url, common);
    const [response] = (await once(request.end(body), 'response')) as [IncomingMessage];
    // A later failure reaches the reader through the response.
    request.on('error', () => undefined);
    const fields = Object.entries(response.headers).map(([name, value]): [string, string] => [name, String(value)]);
    const status = response.statusCode;
    const content = status === 200 || status === 203 ? (Readable.toWeb(response) as ReadableStream) : null;
    if (!content) response.resume();
    return new Response(content, { status, headers: fields });
  };
}
