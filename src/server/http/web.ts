import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { WebHandlers } from '../../transport/listen/listeners.js';
import type { AcceptWebSocket } from '../../transport/listen/websocket.js';
import type { Context } from '../context.js';
import type { HeldEndpoint } from '../held/endpoint.js';
import { HELD_PATH } from '../held/uris.js';
import { addressRanges, isLoopback } from '../identity/addresses.js';
import type { HttpHandler } from '../options.js';
import { Refusal, refusalFor } from '../refusal.js';
import { type Client, clientOf } from './client.js';
import { PROBE_PATHS, type Probes, TEXT } from './probes.js';
import { rulesOwner } from './xcap-uri.js';
import { type Reply, serveRules } from './xcap.js';

const PREFLIGHT = {
  'Access-Control-Allow-Methods': 'GET, PUT, DELETE, POST',
  'Access-Control-Allow-Headers': 'Authorization, Content-Type, From, If-Match, If-None-Match',
};

/** The HTTP side of a WebSocket listener: who may come, and what is at each path. */
export class Web implements WebHandlers {
  readonly #context: Context;
  readonly #probes: Probes;
  readonly #held: HeldEndpoint;
  readonly #acceptWebSocket: AcceptWebSocket;
  readonly #isProxy: (address: string) => boolean;

  constructor(context: Context, probes: Probes, held: HeldEndpoint, acceptWebSocket: AcceptWebSocket) {
    this.#context = context;
    this.#probes = probes;
    this.#held = held;
    this.#acceptWebSocket = acceptWebSocket;
    this.#isProxy = addressRanges(context.settings.httpProxies);
  }

  upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void {
    const client = clientOf(request, this.#isProxy);
    const offersSip = /(?:^|,)\s*sip\s*(?:,|$)/.test(request.headers['sec-websocket-protocol'] ?? '');
    const refusal =
      this.#screen(request, client) ??
      (offersSip ? undefined : new Refusal(400, 'not-sip', 'Ask for the WebSocket subprotocol "sip" (RFC 7118).'));
    if (!refusal) {
      return this.#acceptWebSocket(request, socket, head, {
        transport: client.encrypted ? 'WSS' : 'WS',
        remoteAddress: client.address,
        mayBeProxy: !client.forwarded && request.headers.origin === undefined,
      });
    }
    socket.on('error', () => {});
    socket.write(`HTTP/1.1 ${refusal.status} Refused\r\nConnection: close\r\n\r\n${explained(refusal)}`);
    socket.destroySoon();
  }

  request(request: IncomingMessage, response: ServerResponse): void {
    this.#serve(request, response).catch((error: unknown) => {
      const refusal = refusalFor(error);
      if (!refusal && !request.socket.destroyed) this.#context.fault(error);
      if (!refusal || refusal.status >= 500)
        this.#context.settings.logger.warn({ code: refusal?.code }, 'HTTP request failed');
      if (response.headersSent) return void response.destroy();
      const headers: Record<string, unknown> = {
        ...TEXT,
        ...refusal?.headers,
        ...(refusal?.status === 413 && { Connection: 'close' }),
      };
      // Firefox's fetch shows a page only one of several such lines (RFC 7235 §4.1 allows a list).
      if (refusal?.status === 401)
        headers['WWW-Authenticate'] = [refusal.headers['WWW-Authenticate']].flat().join(', ');
      response.writeHead(refusal?.status ?? 500, headers as OutgoingHttpHeaders);
      response.end(refusal ? explained(refusal) : 'The server failed. Its log says where.\n');
    });
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    response.setHeader('X-Content-Type-Options', 'nosniff');
    const client = clientOf(request, this.#isProxy);
    const path = request.url?.split('?')[0] ?? '';
    const refusal = this.#screen(request, client, PROBE_PATHS.has(path));
    if (refusal) throw refusal;
    const { origin } = request.headers;
    response.setHeader('Vary', 'Origin');
    if (origin) {
      response.setHeader('Access-Control-Allow-Origin', origin);
      response.setHeader('Access-Control-Expose-Headers', 'Date, ETag, WWW-Authenticate, Retry-After');
    }
    const reply: Reply | undefined =
      origin && request.method === 'OPTIONS'
        ? { status: 204, headers: PREFLIGHT }
        : await this.#builtIn(request, path, client);
    if (reply)
      return void response.writeHead(reply.status, { 'Cache-Control': 'no-store', ...reply.headers }).end(reply.body);
    const handler = this.#route(path);
    if (!handler) throw new Refusal(404, 'not-found', 'There is nothing at this path.');
    await handler(request, response);
  }

  async #builtIn(request: IncomingMessage, path: string, client: Client): Promise<Reply | undefined> {
    const { directory, settings } = this.#context;
    if (path === HELD_PATH || path.startsWith(`${HELD_PATH}/`)) {
      // An application may have a location server of its own there.
      const isTaken = Object.keys(settings.routes).some((key) => /^\/held(?:$|[/*])/.test(key));
      return isTaken ? undefined : this.#held.reply(request, path, client);
    }
    const owner = rulesOwner(path);
    if (owner === undefined) return this.#probes.reply(path, !settings.metrics);
    return serveRules(request, await directory.owner(request, client, owner), this.#context);
  }

  /** An exact path, else the longest prefix. */
  #route(path: string): HttpHandler | undefined {
    const { routes } = this.#context.settings;
    if (Object.hasOwn(routes, path)) return routes[path];
    const prefixes = Object.keys(routes).filter((key) => key.endsWith('*') && path.startsWith(key.slice(0, -1)));
    return routes[prefixes.sort((a, b) => b.length - a.length)[0] ?? ''];
  }

  /** Without logins, any page in the user's browser could otherwise read locations, also by rebinding its DNS name. */
  #screen({ headers, httpVersion }: IncomingMessage, client: Client, isProbe = false): Refusal | undefined {
    // A balancer's check may be HTTP/1.0 with no Host, and it learns nothing about anyone.
    const { host = isProbe ? 'localhost' : '', origin } = headers;
    const { believesFrom, origins, logger } = this.#context.settings;
    if (believesFrom && !isLoopback(host.replace(/:\d+$/, ''))) {
      return new Refusal(403, 'host-refused', 'With no users, this server answers only to localhost and 127.0.0.1.');
    }
    // Unless it is told otherwise, nginx adds no header and rewrites Host. Only its HTTP/1.0 gives it away.
    if (believesFrom && !isProbe && (client.forwarded || httpVersion === '1.0')) {
      logger.warn({}, 'refused a forwarded request; behind a proxy, the server needs "users"');
      return new Refusal(403, 'host-refused', 'With no users, this server answers no proxy, and no HTTP/1.0.');
    }
    if (origin === undefined || origin.replace(/^https?:\/\//, '') === host || origins?.includes(origin))
      return undefined;
    if (believesFrom ? isLoopbackPage(origin) : !origins) return undefined;
    // A browser shows the page no reason for a failed WebSocket, so the log must.
    const cure = 'Allow it with "serve --origin URL", or under "origins".';
    logger.warn({ origin: origin.slice(0, 200) }, `refused a page from another origin. ${cure}`);
    return new Refusal(403, 'origin-refused', `Pages from this origin may not connect. ${cure}`);
  }
}

const isLoopbackPage = (origin: string): boolean => isLoopback(/^https?:\/\/(.*?)(?::\d+)?$/.exec(origin)?.[1] ?? '');

const explained = ({ message, code }: Refusal): string => `${message} [${code}]\n`;
