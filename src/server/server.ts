import { hash } from 'node:crypto';
import { GeopresenceError } from '../base/errors.js';
import { TimerQueue } from '../base/timer-queue.js';
import { Batch } from '../transport/listen/batch.js';
import type { Network } from '../transport/listen/connection.js';
import { hostAndPort } from '../transport/protocols.js';
import { Listeners } from '../transport/listen/listeners.js';
import { webSocketAcceptor } from '../transport/listen/websocket.js';
import type { Context } from './context.js';
import { Dispatcher } from './dispatcher.js';
import { HeldEndpoint } from './held/endpoint.js';
import { Wiremap } from './held/wiremap.js';
import { Counters } from './http/metrics.js';
import { Probes } from './http/probes.js';
import { Web } from './http/web.js';
import { Directory } from './identity/directory.js';
import { Eviction } from './identity/eviction.js';
import { Users } from './identity/users.js';
import { Notifier } from './notify/notifier.js';
import { ProxyLinks } from './notify/proxy-links.js';
import type { Listener, ServerOptions } from './options.js';
import { Compositor } from './publish/compositor.js';
import { faultFields } from './refusal.js';
import { type Settings, settle, warnOfOddities } from './settings.js';
import { DataFolder } from './store/data-folder.js';
import { openStore, seedRules } from './store/open.js';
import { checkClientCa, checkRenewal } from './tls.js';
import { Turns } from './turns.js';

/** The options that can change while the server runs. */
export type Reloadable = Pick<ServerOptions, 'users' | 'tls' | 'smime' | 'wiremap'>;

const MAX_MONITORS = 100;

export interface PresenceServer {
  /** Such as `ws://127.0.0.1:5080`. */
  readonly url: string;
  readonly httpUrl: string;
  readonly port: number;
  /** Every listener with the port it got, the main one first. */
  readonly listeners: readonly Required<Listener>[];
  /** Where the metrics are, if the `metrics` option has moved them. */
  readonly metricsUrl?: string;
  /**
   * Replaces the options that are given, with no connection dropped, and asks `findUser` again about its users. A
   * removed user's subscriptions and publications end. If an option is bad, it rejects and nothing has changed.
   *
   * @example
   * await server.reload({ users: { alice: { password } } });
   */
  readonly reload: (changes?: Reloadable) => Promise<void>;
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
  checkClientCa(settings.tls);
  warnOfOddities(settings);
  const wiremap = await Wiremap.of(settings.wiremap ?? []);
  const users = new Users(settings);
  await users.seals.prepare();
  const folder =
    settings.redis || settings.data === undefined ? undefined : await DataFolder.open(settings.data, settings);
  const context = await createContext(settings, users, wiremap, folder);
  const { store, timers, networkTimers } = context;
  const compositor = new Compositor(context);
  const notifier = new Notifier(context);
  const eviction = new Eviction(context, compositor, notifier);
  const dispatcher = new Dispatcher(context, compositor, notifier, eviction);
  const network = createNetwork(dispatcher, context);
  const probes = new Probes(context, {
    connections: () => network.connections.size,
    subscriptions: () => notifier.size,
    storeUp: () => Number(store.available),
  });
  const held = new HeldEndpoint(context, notifier, () => listeners.bound);
  const listeners: Listeners = new Listeners(
    network,
    new Web(context, probes, held, webSocketAcceptor(network)),
    settings.limits.connections,
  );
  const monitor = new Listeners(network, probes.alone(), MAX_MONITORS);
  store.listen(notifier);
  users.onChange = async ({ removed, hasOtherKeys }) => {
    notifier.restart((watcher) => !removed.has(watcher) && hasOtherKeys(watcher));
    await eviction.evict(removed);
  };

  let closed: Promise<void> | undefined;
  const stop = async (): Promise<void> => {
    dispatcher.closing = true;
    await compositor.close();
    notifier.deactivate();
    await Promise.all([listeners.close(), monitor.close()]);
    timers.close();
    networkTimers.close();
    await store.close();
    await folder?.close();
  };
  try {
    await seedRules(store, settings);
    for (const listener of settings.listeners) await listeners.open(listener, settings.tls);
    if (settings.metrics) {
      const { host = '127.0.0.1', port } = settings.metrics;
      await monitor.open({ transport: 'ws', host, port }, undefined);
    }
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
    metricsUrl: monitor.bound.map((each) => `http://${hostAndPort(each.host, each.port)}/metrics`)[0],
    reload: reloader(options, context, listeners, notifier),
    close: () => (closed ??= stop()),
  };
}

function reloader(
  first: ServerOptions,
  context: Context,
  listeners: Listeners,
  notifier: Notifier,
): PresenceServer['reload'] {
  const { settings, users } = context;
  const turns = new Turns();
  let current = first;
  const reload = async (changes: Reloadable): Promise<void> => {
    const { users: accounts, tls, smime } = { ...current, ...changes };
    const options = { ...current, users: accounts, tls, smime };
    const next = settle(options);
    if (next.believesFrom !== settings.believesFrom) {
      throw new GeopresenceError('invalid-config', 'users: going from none to some, or back, needs a restart.');
    }
    const wiremap = changes.wiremap && (await Wiremap.of(changes.wiremap));
    await checkRenewal(settings.tls, tls);
    await users.replace(next);
    if (tls) listeners.renew(tls);
    current = options;
    if (wiremap) {
      context.wiremap = wiremap;
      notifier.wiremapChanged();
    }
    await users.recheck();
  };
  return (changes = {}) => turns.take('', () => reload(changes));
}

async function createContext(
  settings: Settings,
  users: Users,
  wiremap: Wiremap,
  folder: DataFolder | undefined,
): Promise<Context> {
  const counters = new Counters();
  const fault = (error: unknown): void => {
    counters.faults++;
    settings.logger.error(faultFields(error), 'internal error');
  };
  const timers = new TimerQueue(settings.clock, fault);
  const networkTimers = new TimerQueue(settings.networkClock, fault);
  const directory = new Directory(settings, users, networkTimers);
  const store = await openStore(settings, timers, folder);
  // At most one bit of the hash ever shows, so a secret prefix serves as well as HMAC.
  const keyedHash = (text: string): number => parseInt(hash('sha256', store.gridKey + text).slice(0, 12), 16) / 2 ** 48;
  return {
    settings,
    store,
    directory,
    users,
    get seals() {
      return users.seals;
    },
    wiremap,
    proxyLinks: new ProxyLinks(),
    counters,
    keyedHash,
    timers,
    networkTimers,
    fault,
  };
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
