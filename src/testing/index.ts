// For the tests of applications: a real server whose time moves only when told to, by the clock in manual-clock.ts.
import { GeopresenceError } from '../base/errors.js';
import type { ServerOptions } from '../server/options.js';
import { type PresenceServer, startServer } from '../server/server.js';
import { ManualClock } from './manual-clock.js';

export { ManualClock };

export interface TestServer extends PresenceServer {
  /** Hand it to `connect` too, so that agents and server agree on the time. */
  readonly clock: ManualClock;
}

/**
 * A real server on a free port of 127.0.0.1, whose deadlines move only when its clock is told to.
 *
 * @example
 * const server = await startTestServer();
 * const bob = await connect({ server: server.url, identity: 'sip:bob@example.com', clock: server.clock });
 * server.clock.advance('24h');
 */
export async function startTestServer(
  options: ServerOptions & { readonly clock?: ManualClock } = {},
): Promise<TestServer> {
  // Without this the server would start, and answer each PUBLISH with 500.
  if (typeof structuredClone !== 'function') {
    throw new GeopresenceError(
      'invalid-config',
      "The server needs globals of Node that Jest's jsdom hides. Use --env=node, or the set-up in docs/test-runners.md.",
    );
  }
  const clock = options.clock ?? new ManualClock();
  return { ...(await startServer({ port: 0, ...options, clock })), clock };
}
