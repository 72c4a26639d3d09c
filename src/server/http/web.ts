import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Registry } from 'prom-client';
import type { WebHandlers } from '../../transport/listen/listeners.js';
import type { Context } from '../context.js';
import { isLoopback } from '../identity/addresses.js';
import type { HttpHandler } from '../options.js';
import { Refusal, refusalFor } from '../refusal.js';
import { createRegistry, type Gauges } from './metrics.js';
import { rulesOwner } from './xcap-uri.js';
import { type Reply, serveRules } from './xcap.js';

const TEXT = { 'Content-Type': 'text/plain; charset=utf-8' };
const PREFLIGHT = {
  'Access-Control-Allow-Methods': 'GET, PUT, DELETE, POST',
  'Access-Control-Allow-Headers': 'Authorization, Content-Type, If-Match, If-None-Match',
};

/** The HTTP side of a WebSocket listener: who may come, and what is at each path. */
export class Web implements WebHandlers {
  readonly #context: Context;
  readonly #gauges: Gauges;
  readonly #acceptWebSocket: WebHandlers['upgrade'];
  #registry: Promise<Registry> | undefined;

  constructor(context: Context, gauges: Gauges, acceptWebSocket: WebHandlers['upgrade']) {
    this.#context = context;
    this.#gauges = gauges;
    this.#acceptWebSocket = acceptWebSocket;
  }

  upgrade(request: IncomingMessage, socket: Socket, head: Buffer): void {
    const offersSip = /(?:^|,)\s*sip\s*(?:,|$)/.test(request.headers['sec-websocket-protocol'] ?? '');
    const refusal =
      this.#screen(request) ??
      (offersSip ? undefined : new Refusal(400, 'not-sip', 'Ask for the WebSocket subprotocol "sip" (RFC 7118).'));
    if (!refusal) return this.#acceptWebSocket(request, socket, head);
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
      const headers = { ...TEXT, ...refusal?.headers, ...(refusal?.status === 413 && { Connection: 'close' }) };
      response.writeHead(refusal?.status ?? 500, headers as OutgoingHttpHeaders);
      response.end(refusal ? explained(refusal) : 'The server failed. Its log says where.\n');
    });
  }

  async #serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    response.setHeader('X-Content-Type-Options', 'nosniff');
    const refusal = this.#screen(request);
    if (refusal) throw refusal;
    const { origin } = request.headers;
    response.setHeader('Vary', 'Origin');
    if (origin) {
      response.setHeader('Access-Control-Allow-Origin', origin);
      response.setHeader('Access-Control-Expose-Headers', 'ETag, WWW-Authenticate, Retry-After');
    }
    const path = request.url?.split('?')[0] ?? '';
    const reply: Reply | undefined =
      origin && request.method === 'OPTIONS' ? { status: 204, headers: PREFLIGHT } : await this.#builtIn(request, path);
    if (reply)
      return void response.writeHead(reply.status, { 'Cache-Control': 'no-store', ...reply.headers }).end(reply.body);
    const handler = this.#route(path);
    if (!handler) throw new Refusal(404, 'not-found', 'There is nothing at this path.');
    await handler(request, response);
  }

  async #builtIn(request: IncomingMessage, path: string): Promise<Reply | undefined> {
    const { store, directory, counters } = this.#context;
    if (path === '/healthz') {
      return {
        status: store.available ? 200 : 503,
        headers: TEXT,
        body: store.available ? 'ok\n' : 'store unavailable\n',
      };
    }
    if (path === '/metrics') {
      const registry = await (this.#registry ??= createRegistry(counters, this.#gauges));
      return { status: 200, headers: { 'Content-Type': registry.contentType }, body: await registry.metrics() };
    }
    const owner = rulesOwner(path);
    if (owner === undefined) return undefined;
    return serveRules(request, directory.owner(request, owner), this.#context);
  }

  /** An exact path, else the longest prefix. */
  #route(path: string): HttpHandler | undefined {
    const { routes } = this.#context.settings;
    if (Object.hasOwn(routes, path)) return routes[path];
    const prefixes = Object.keys(routes).filter((key) => key.endsWith('*') && path.startsWith(key.slice(0, -1)));
    return routes[prefixes.sort((a, b) => b.length - a.length)[0] ?? ''];
  }

  /** Without logins, any page in the user's browser could otherwise read locations, also by rebinding its DNS name. */
  #screen({ headers: { host = '', origin } }: IncomingMessage): Refusal | undefined {
    const { believesFrom, origins, logger } = this.#context.settings;
    if (believesFrom && !isLoopback(host.replace(/:\d+$/, ''))) {
      return new Refusal(403, 'host-refused', 'With no users, this server answers only to localhost and 127.0.0.1.');
    }
    if (origin === undefined || origin.replace(/^https?:\/\//, '') === host) return undefined;
    if (origins ? origins.includes(origin) : !believesFrom) return undefined;
    // A browser shows the page no reason for a failed WebSocket, so the log must.
    logger.warn({ origin: origin.slice(0, 200) }, 'refused a page from another origin; list it under "origins"');
    return new Refusal(403, 'origin-refused', 'Pages from this origin may not connect. List it under "origins".');
  }
}

const explained = ({ message, code }: Refusal): string => `${message} [${code}]\n`;
