import { Cluster, Redis, type RedisOptions } from 'ioredis';
import { randomToken } from '../../../base/bytes.js';
import type { RedisAddress } from './address.js';
import { causeOf, isReply, RedisFailure } from './failure.js';
import type { Script } from './script.js';

const SILENCE_MS = 1500;
/** Shorter than the silence, so that a write is void by the time its sender gives up. */
const WRITE_MS = 1200;

// Nothing is queued, sent again or reconnected behind our back. The timeout counts silence, so a backlog is no failure.
const OPTIONS = {
  lazyConnect: true,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  retryStrategy: null,
  connectTimeout: SILENCE_MS,
  socketTimeout: SILENCE_MS,
  disconnectTimeout: 100,
  maxLoadingRetryTime: 200,
  protocol: 2,
  maintNotifications: 'disabled',
} as const satisfies RedisOptions;

export interface Endpoint {
  readonly host?: string;
  readonly port?: number;
}

type Scripted = Record<string, (...parameters: string[]) => Promise<unknown>>;

/** The connections to one Redis or cluster, until any of them fails. While it lasts, no change goes unheard. */
export class Session {
  readonly id = randomToken(6);
  /** Why it ended. */
  cause: string | undefined;
  /** Names the primaries' processes, so it differs after whatever may have lost data. */
  epoch = '';
  readonly #address: RedisAddress;
  readonly #common: { readonly node: string; readonly channel: string };
  readonly #clients: (Redis | Cluster)[] = [];
  #commands!: Redis | Cluster;
  #subscriber!: Redis;
  /** Redis's time less `performance.now()`. */
  #offset = 0;

  constructor(address: RedisAddress, node: string, channel: string) {
    this.#address = address;
    this.#common = { node, channel };
  }

  /** `seeds` are the nodes of a cluster, if it is known to be one: the URL's own may be the one that failed. */
  async open(seeds: readonly Endpoint[], hear: (message: string) => void): Promise<void> {
    const { host, port, db, access } = this.#address;
    const single = (at: Endpoint): Promise<Redis> =>
      this.#connect(new Redis({ ...OPTIONS, ...access, db, host: at.host, port: at.port }));
    const first = seeds.length === 0 ? await single({ host, port }) : undefined;
    if (first && !(await this.guard(first.info('cluster'))).includes('cluster_enabled:1')) {
      this.#commands = first;
      this.#subscriber = await single({ host, port });
    } else {
      const cluster = new Cluster([{ host, port }, ...seeds], {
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
      for (const primary of this.primaries) this.#endWith(primary);
      this.#subscriber = first ?? (await single(this.primaries[0]!.options));
    }
    this.#subscriber.on('message', (_channel, message) => hear(message));
    await this.guard(this.#subscriber.subscribe(this.#common.channel));
    await this.probe();
  }

  get primaries(): Redis[] {
    return this.#commands instanceof Cluster ? this.#commands.nodes('master') : [this.#commands];
  }

  get seeds(): Endpoint[] {
    const nodes = this.#commands instanceof Cluster ? this.#commands.nodes() : [];
    return nodes.map(({ options: { host, port } }) => ({ host, port }));
  }

  /** Redis's time after which a write that is sent now must not apply. */
  get notAfter(): number {
    return Math.ceil(performance.now() + this.#offset + WRITE_MS);
  }

  /** Fails unless every connection answers, from the same processes as before. */
  async probe(): Promise<void> {
    const sent = performance.now();
    const asked = Promise.all(this.primaries.map((primary) => this.#ask(primary)));
    const [answers] = await this.guard(Promise.all([asked, this.#subscriber.ping()]));
    this.#offset = Math.max(...answers.map(({ time }) => time)) - sent;
    const runs = answers.map(({ run }) => run);
    const epoch = runs.sort((a, b) => (a < b ? -1 : 1)).join();
    if ((this.epoch ||= epoch) !== epoch) throw this.end('FAILOVER');
  }

  run<Reply>({ name, lua }: Script, key: string, query: object, values: readonly string[] = []): Promise<Reply> {
    if (this.cause) return Promise.reject(this.end(this.cause));
    if (!(name in this.#commands)) this.#commands.defineCommand(name, { lua, numberOfKeys: 1 });
    const json = JSON.stringify({ ...this.#common, notAfter: this.notAfter, ...query });
    return this.guard((this.#commands as unknown as Scripted)[name]!(key, json, ...values) as Promise<Reply>);
  }

  /** Gives any failure the store's code, and ends the session if the command's outcome is unknown. */
  guard<T>(command: Promise<T>): Promise<T> {
    return command.catch((error: unknown) => {
      throw isReply(error) ? new RedisFailure(this.#address.name, causeOf(error)) : this.end(causeOf(error));
    });
  }

  end(cause: string): RedisFailure {
    this.cause ??= cause;
    for (const client of this.#clients.splice(0)) if (client.status !== 'end') client.disconnect();
    return new RedisFailure(this.#address.name, this.cause);
  }

  async #ask(primary: Redis): Promise<{ run: string; time: number }> {
    const state = this.#commands instanceof Cluster ? primary.cluster('INFO') : undefined;
    const [info, [seconds, micros], cluster] = await Promise.all([primary.info('server'), primary.time(), state]);
    if (cluster?.includes('cluster_state:fail')) throw this.end('CLUSTERDOWN');
    return { run: /^run_id:(\w+)/m.exec(info)?.[1] ?? '?', time: Number(seconds) * 1000 + Number(micros) / 1000 };
  }

  async #connect<Client extends Redis | Cluster>(client: Client): Promise<Client> {
    if (this.cause) throw this.end(this.cause);
    this.#clients.push(client);
    this.#endWith(client);
    await this.guard(client.connect());
    return client;
  }

  #endWith(client: Redis | Cluster): void {
    client.on('error', (error) => this.end(causeOf(error)));
    client.on('end', () => this.end('ECONNRESET'));
  }
}
