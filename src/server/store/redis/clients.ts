import { Cluster, Redis, type RedisOptions } from 'ioredis';
import type { Endpoint, RedisAddress } from './address.js';
import { causeOf, isReply, RedisFailure } from './failure.js';
import type { Script } from './script.js';

export const SILENCE_MS = 1500;

// Nothing is queued, sent again or reconnected behind our back. The timeout counts silence, so a backlog is no failure.
const OPTIONS = {
  lazyConnect: true,
  enableOfflineQueue: false,
  enableReadyCheck: false,
  autoResendUnfulfilledCommands: false,
  retryStrategy: null,
  connectTimeout: SILENCE_MS,
  socketTimeout: SILENCE_MS,
  disconnectTimeout: 100,
  protocol: 2,
  maintNotifications: 'disabled',
  sentinelRetryStrategy: () => null,
  sentinelCommandTimeout: SILENCE_MS,
  failoverDetector: true,
} as const satisfies RedisOptions;

export type Argument = string | number;
type Scripted = Record<string, (...parameters: Argument[]) => Promise<unknown>>;

/** The connections to one Redis or cluster. When one fails, all are closed. */
export class Clients {
  /** Why they were closed. */
  cause: string | undefined;
  primaries: readonly Redis[] = [];
  /** One on each primary: what a cluster passes between its nodes can be lost unnoticed. */
  subscribers: readonly Redis[] = [];
  readonly #address: RedisAddress;
  readonly #onEnd: () => void;
  readonly #all: (Redis | Cluster)[] = [];
  #commands!: Redis | Cluster;
  #isCorked = false;

  constructor(address: RedisAddress, onEnd: () => void) {
    this.#address = address;
    this.#onEnd = onEnd;
  }

  get isCluster(): boolean {
    return this.#commands instanceof Cluster;
  }

  get seeds(): Endpoint[] {
    const nodes = this.#commands instanceof Cluster ? this.#commands.nodes() : [];
    return nodes.map(({ options: { host, port } }) => ({ host, port }));
  }

  /** `seeds` are the nodes of a cluster, if it is known to be one: the URL's own may have failed or left. */
  async open(seeds: readonly Endpoint[]): Promise<void> {
    const { where, db, access } = this.#address;
    const single = (at: RedisAddress['where']): Promise<Redis> =>
      this.#connect(new Redis({ ...OPTIONS, ...access, ...at }));
    const first = seeds.length === 0 ? await single(where) : undefined;
    const info = first ? await this.guard(first.info()) : '';
    if (info.includes('_mode:sentinel')) throw this.end('SENTINEL');
    if (first && db !== 0) await this.guard(first.select(db));
    if (first && !info.includes('cluster_enabled:1')) {
      this.primaries = [(this.#commands = first)];
      // The very server that takes the commands, whatever Sentinels say by now.
      const { remoteAddress: host, remotePort: port } = first.stream;
      this.subscribers = [await single('sentinels' in where && !access.tls ? { host, port } : where)];
      return;
    }
    first?.removeAllListeners('end').disconnect();
    const cluster = new Cluster([where as Endpoint, ...seeds], {
      lazyConnect: true,
      enableOfflineQueue: false,
      enableReadyCheck: false,
      clusterRetryStrategy: null,
      retryDelayOnFailover: 0,
      retryDelayOnClusterDown: 0,
      maxRedirections: 5,
      redisOptions: { ...OPTIONS, ...access },
    });
    this.#commands = await this.#connect(cluster);
    this.primaries = cluster.nodes('master');
    for (const primary of this.primaries) this.#endWith(primary);
    this.subscribers = await Promise.all(this.primaries.map(({ options: { host, port } }) => single({ host, port })));
  }

  run<Reply>({ name, lua }: Script, keys: readonly string[], values: readonly Argument[] = []): Promise<Reply> {
    if (this.cause) return Promise.reject(this.end(this.cause));
    if (!(name in this.#commands)) this.#commands.defineCommand(name, { lua });
    this.#cork();
    return this.guard(
      (this.#commands as unknown as Scripted)[name]!(keys.length, ...keys, ...values) as Promise<Reply>,
    );
  }

  /** Gives any failure the store's code, and closes everything if the command's outcome is unknown. */
  guard<T>(command: Promise<T>): Promise<T> {
    return command.catch((error: unknown) => {
      throw isReply(error) ? this.failure(causeOf(error)) : this.end(causeOf(error));
    });
  }

  failure(cause: string): RedisFailure {
    return new RedisFailure(this.#address.name, cause);
  }

  end(cause: string): RedisFailure {
    if (this.cause === undefined) {
      this.cause = cause;
      for (const client of this.#all) if (client.status !== 'end') client.disconnect();
      this.#onEnd();
    }
    return this.failure(this.cause);
  }

  /** Sends the commands of one turn of the event loop together, which spares both ends most of their system calls. */
  #cork(): void {
    if (this.#isCorked) return;
    this.#isCorked = true;
    const streams = this.primaries.map(({ stream }) => stream as Redis['stream'] | undefined);
    for (const stream of streams) stream?.cork();
    setImmediate(() => {
      this.#isCorked = false;
      for (const stream of streams) stream?.uncork();
    });
  }

  async #connect<Client extends Redis | Cluster>(client: Client): Promise<Client> {
    if (this.cause) throw this.end(this.cause);
    this.#all.push(client);
    this.#endWith(client);
    await this.guard(client.connect());
    return client;
  }

  #endWith(client: Redis | Cluster): void {
    client.on('error', (error) => this.end(causeOf(error)));
    client.on('end', () => this.end('ECONNRESET'));
  }
}
