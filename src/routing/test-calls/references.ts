import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { randomToken } from '../../base/bytes.js';
import type { Clock } from '../../base/clock.js';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import { httpUrl } from '../../emergency/held/http.js';
import { HELD_MEDIA_TYPE, HeldError } from '../../pidf/held/model.js';
import { readLocationRequest } from '../../pidf/held/request.js';
import { writeHeldError, writeLocationResponse } from '../../pidf/held/response.js';
import type { Presence } from '../../pidf/model.js';
import { chooseForms } from '../../server/held/forms.js';
import { readBody, reply } from '../http.js';

/** Gives each case a location URI (RFC 6753), which works until the run ends. */
export class References {
  readonly #url: URL;
  readonly #clock: Clock;
  readonly #documents = new Map<string | undefined, Presence>();
  readonly #server = createServer((request, response) => {
    this.#answer(request, response).catch(() => response.destroy());
  });

  /** `url` is where to listen, and how the router reaches this machine. Port 0 takes a free one. */
  constructor(url: string, clock: Clock) {
    this.#url = httpUrl(url, 'The address for references');
    this.#clock = clock;
    if (this.#url.protocol !== 'http:' || ['0.0.0.0', '[::]'].includes(this.#url.hostname)) {
      const message = 'References are served at http:// and an address of this machine that the router can reach.';
      throw new GeopresenceError('invalid-uri', message);
    }
  }

  /** Returns the origin of the references. */
  async open(): Promise<string> {
    const { hostname, port, origin } = this.#url;
    try {
      await once(this.#server.listen(Number(port || 80), hostname.replace(/^\[|\]$/g, '')), 'listening');
    } catch (cause) {
      throw new GeopresenceError('listen-failed', `Cannot serve references at ${origin}: ${messageOf(cause)}.`);
    }
    this.#url.port = String((this.#server.address() as AddressInfo).port);
    return this.#url.origin;
  }

  add(presence: Presence): string {
    const path = `/${randomToken(16)}`;
    this.#documents.set(path, presence);
    return this.#url.origin + path;
  }

  close(): void {
    this.#server.close().closeAllConnections();
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const presence = this.#documents.get(request.url);
    if (!presence) return reply(response, 404, 'text/plain', 'There is nothing at this path.\n');
    const body = request.method === 'POST' ? await readBody(request) : null;
    if (body === undefined) return reply(response, 413, 'text/plain', 'The request is too large.\n');
    reply(response, 200, `${HELD_MEDIA_TYPE};charset=utf-8`, this.#held(presence, body));
  }

  #held(whole: Presence, body: Uint8Array | null): string {
    try {
      const asked = body ? readLocationRequest(body, this.#clock.now()) : {};
      const { presence } = chooseForms(asked, whole, false);
      return writeLocationResponse({ presence, uris: [] });
    } catch (error) {
      if (error instanceof HeldError) return writeHeldError(error);
      throw error;
    }
  }
}
