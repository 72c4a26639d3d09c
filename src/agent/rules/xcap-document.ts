import { decodeUtf8 } from '../../base/bytes.js';
import { connectionFailure, GeopresenceError } from '../../base/errors.js';
import { readResponse } from '../../base/response.js';
import { MAX_RULESET_BYTES } from '../../privacy/access-rules/xml/document.js';
import { acceptChallenge, type DigestCredentials, type DigestSession } from '../../sip/digest-client.js';
import { fromHttpOctets, toHttpOctets } from '../../sip/digest.js';
import { parseXml } from '../../xml/parse.js';
import { attribute, childElements } from '../../xml/tree.js';

export interface XcapResponse {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Uint8Array;
}

const TIMEOUT_MS = 30_000;
const MAX_CHALLENGES = 3;
const CURES: Record<number, [code: string, cure: string] | undefined> = {
  401: ['authentication-failed', 'Give the right SIP password for this identity.'],
  403: ['forbidden', 'Only the presentity may see or change its rules.'],
  404: ['not-found', "Check the server's address, and that it serves this identity's domain."],
  409: ['invalid-ruleset', 'Mend the document.'],
  413: ['ruleset-too-large', 'Remove rules that have ended, or use one rule for a whole domain.'],
  429: ['server-unavailable', 'Try again later.'],
  503: ['server-unavailable', 'Try again later.'],
};

/** One document on an XCAP server (RFC 4825), reached under HTTP digest. */
export class XcapDocument {
  readonly #url: URL;
  readonly #credentials: DigestCredentials;
  readonly #signal?: AbortSignal;
  #session?: DigestSession;

  constructor(url: URL, credentials: DigestCredentials, signal?: AbortSignal) {
    this.#url = url;
    this.#credentials = credentials;
    this.#signal = signal;
  }

  async request(method: string, headers: Record<string, string> = {}, body?: Uint8Array): Promise<XcapResponse> {
    for (let challenges = 0; ; challenges++) {
      const authorization = this.#session && toHttpOctets(this.#session.authorize(method, this.#url.pathname));
      const response = await this.#send(method, { ...headers, ...(authorization && { authorization }) }, body);
      if (response.status !== 401) return response;
      this.#session = acceptChallenge(
        [fromHttpOctets(response.headers.get('www-authenticate') ?? '')],
        this.#credentials,
      );
      // A fresh challenge that was answered and refused means a wrong password, and another try could lock the user out.
      if (!this.#session || challenges >= (this.#session.stale ? MAX_CHALLENGES : 1)) {
        this.#session = undefined;
        return response;
      }
    }
  }

  async #send(method: string, headers: Record<string, string>, body?: Uint8Array): Promise<XcapResponse> {
    const timeout = AbortSignal.timeout(TIMEOUT_MS);
    try {
      const response = await fetch(this.#url, {
        method,
        headers,
        body: body as BodyInit | undefined,
        // A browser would otherwise answer the 401 with a login box of its own.
        credentials: 'omit',
        cache: 'no-store',
        redirect: 'manual',
        signal: this.#signal ? AbortSignal.any([this.#signal, timeout]) : timeout,
      });
      return { status: response.status, headers: response.headers, body: await readBody(response) };
    } catch (error) {
      this.#signal?.throwIfAborted();
      if (error instanceof GeopresenceError) throw error;
      const cause = connectionFailure(error);
      const cure = /certificate/.test(cause)
        ? 'Check the host name. For a private CA, set NODE_EXTRA_CA_CERTS to its PEM file.'
        : 'Check the address, and that the server is running.';
      const message = `Cannot reach ${this.#url.origin} (${cause}). ${cure}`;
      throw new GeopresenceError('server-unreachable', message, { cause: error });
    }
  }
}

async function readBody(response: Response): Promise<Uint8Array> {
  const body = await readResponse(response, MAX_RULESET_BYTES);
  if (body) return body;
  const message = `The server sent more than the ${MAX_RULESET_BYTES} bytes that rules may have. Replace or delete them.`;
  throw new GeopresenceError('ruleset-too-large', message);
}

/** Throws the server's refusal, unless the status is 2xx. */
export function assertAccepted(response: XcapResponse): void {
  const { status } = response;
  if (status >= 200 && status < 300) return;
  const [code, cure] = CURES[status] ?? ['request-refused', 'Check that it offers XCAP at this address.'];
  const advice = (status !== 401 && explanationOf(response)) || cure;
  throw new GeopresenceError(code, `The server answered the request for access rules with ${status}. ${advice}`);
}

function explanationOf({ headers, body }: XcapResponse): string | undefined {
  const type = headers.get('content-type') ?? '';
  if (type.startsWith('text/plain')) return decodeUtf8(body.subarray(0, 500)).replace(/\s+/g, ' ').trim();
  if (!type.startsWith('application/xcap-error+xml')) return undefined;
  try {
    const [conflict] = childElements(parseXml(body));
    return conflict && (attribute(conflict, 'phrase') ?? conflict.name);
  } catch {
    // The status says enough.
    return undefined;
  }
}
