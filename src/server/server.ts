import { hash } from 'node:crypto';
import { TimerQueue } from '../base/timer-queue.js';
import { Batch } from '../transport/listen/batch.js';
import type { Network } from '../transport/listen/connection.js';
import { hostAndPort } from '../transport/protocols.js';
import { Listeners } from '../transport/listen/listeners.js';
import { webSocketAcceptor } from '../transport/listen/websocket.js';
import type { Context } from './context.js';
import { Dispatcher } from './dispatcher.js';
import { Counters } from './http/metrics.js';
import { Web } from './http/web.js';
import { Directory } from './identity/directory.js';
import { Notifier } from './notify/notifier.js';
import type { Listener, ServerOptions } from './options.js';
import { Compositor } from './publish/compositor.js';
import { faultFields } from './refusal.js';
import { Seals } from './seals.js';
import { type Settings, settle } from './settings.js';
import { openStore, seedRules } from './store/open.js';

export interface PresenceServer {
  /** Such as `ws://127.0.0.1:5080`. */
  readonly url: string;
  readonly httpUrl: string;
  readonly port: number;
  /** Every listener with the port it got, the main one first. */
  readonly listeners: readonly Required<Listener>[];
  /** Tells watchers to subscribe again, then closes every socket and leaves no timer. */
  readonly close: () => Promise<void>;
}

/**
 * Starts a presence server, and resolves once it listens.
 *
 * @example
 * const server = await startServer({ domain: 'example.com', users: { alice: { password } } });
 */
export async function startServer(options: ServerOptions = {}): Promise<PresenceServer> {
  const settings = settle(options);
  const context = await createContext(settings);
  const { store, timers, networkTimers } = context;
  const compositor = new Compositor(context);
  const notifier = new Notifier(context);
  const dispatcher = new Dispatcher(context, compositor, notifier);
  const network = createNetwork(dispatcher, context);
  const gauges = {
    connections: () => network.connections.size,
    subscriptions: () => notifier.size,
    storeUp: () => Number(store.available),
  };
  const listeners = new Listeners(
    network,
    new Web(context, gauges, webSocketAcceptor(network)),
    settings.limits.connections,
  );
  store.listen(notifier);

  let closed: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    dispatcher.closing = true;
    await compositor.close();
    notifier.deactivate();
    await listeners.close();
    timers.close();
    networkTimers.close();
    await store.close();
  };
  try {
    await seedRules(store, settings);
    for (const listener of settings.listeners) await listeners.open(listener, settings.tls);
  } catch (error) {
    await stop();
    throw error;
  }
  const { host, port } = listeners.bound[0]!;
  const authority = hostAndPort(host, port);
  return {
    url: `ws://${authority}`,
    httpUrl: `http://${authority}`,
    port,
    listeners: listeners.bound,
    close: () => (closed ??= stop()),
  };
}

async function createContext(settings: Settings): Promise<Context> {
  const counters = new Counters();
  const fault = (error: unknown): void => {
    counters.faults++;
    settings.logger.error(faultFields(error), 'internal error');
  };
  const directory = new Directory(settings);
  const seals = new Seals(settings);
  await seals.prepare();
  const timers = new TimerQueue(settings.clock, fault);
  const networkTimers = new TimerQueue(settings.networkClock, fault);
  const store = await openStore(settings, timers);
  // At most one bit of the hash ever shows, so a secret prefix serves as well as HMAC.
  const keyedHash = (text: string): number => parseInt(hash('sha256', store.gridKey + text).slice(0, 12), 16) / 2 ** 48;
  return { settings, store, directory, seals, counters, keyedHash, timers, networkTimers, fault };
}

function createNetwork(receiver: Dispatcher, { settings, networkTimers, counters }: Context): Network {
  return {
    receiver,
    timers: networkTimers,
    connections: new Set(),
    outbox: new Batch(
      (run) => process.nextTick(run),
      (connection) => connection.flush(),
    ),
    limits: settings.limits,
    publicHost: settings.publicHost,
    dropped({ remoteAddress: address }, cause) {
      if (cause === 'slow-reader') counters.slowReaders++;
      settings.logger.info({ address, cause }, 'connection dropped');
    },
  };
}
