import type { Registry } from 'prom-client';
import type { WebHandlers } from '../../transport/listen/listeners.js';
import type { Context } from '../context.js';
import { createRegistry, type Gauges } from './metrics.js';
import type { Reply } from './xcap.js';

export const TEXT = { 'Content-Type': 'text/plain; charset=utf-8' };
export const PROBE_PATHS: ReadonlySet<string> = new Set(['/healthz', '/livez', '/metrics']);

/** What an orchestrator and a monitor ask for. None of it needs a login. */
export class Probes {
  readonly #context: Context;
  readonly #gauges: Gauges;
  #registry: Promise<Registry> | undefined;

  constructor(context: Context, gauges: Gauges) {
    this.#context = context;
    this.#gauges = gauges;
  }

  async reply(path: string, withMetrics: boolean): Promise<Reply | undefined> {
    const { store, counters } = this.#context;
    if (path === '/livez' || (path === '/healthz' && store.available))
      return { status: 200, headers: TEXT, body: 'ok\n' };
    if (path === '/healthz') return { status: 503, headers: TEXT, body: 'store unavailable\n' };
    if (path !== '/metrics' || !withMetrics) return undefined;
    const registry = await (this.#registry ??= createRegistry(counters, this.#gauges));
    return { status: 200, headers: { 'Content-Type': registry.contentType }, body: await registry.metrics() };
  }

  /** For a port that serves nothing else. */
  alone(): WebHandlers {
    return {
      request: ({ url = '' }, response) =>
        void this.reply(url.split('?')[0]!, true).then(
          (reply) => response.writeHead(reply?.status ?? 404, reply?.headers).end(reply?.body),
          (error: unknown) => {
            this.#context.fault(error);
            response.writeHead(500).end();
          },
        ),
      upgrade: (_request, socket) => void socket.destroy(),
    };
  }
}
