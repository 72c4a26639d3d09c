import { hash } from 'node:crypto';
import type { Redis } from 'ioredis';
import type { CanonicalAddress } from '../../../base/address.js';
import { randomToken } from '../../../base/bytes.js';
import type { Endpoint, RedisAddress } from './address.js';
import { type Argument, Clients, SILENCE_MS } from './clients.js';
import type { Script } from './script.js';

/** A node may send locations for this long after sending a heartbeat that it then heard. */
const LEASE_MS = 1000;
/** Shorter than the silence, so that a write is void by the time its sender gives up. */
const WRITE_MS = 1200;
/** A node whose heartbeat has not been heard for this long counts as dead. */
const DEATH_MS = 5000;

const LOSSES = ['evicted_keys', 'cmdstat_flushall', 'cmdstat_flushdb', 'cmdstat_swapdb'];
const KINDS = ['publications', 'rules', 'restored', 'watchers'] as const;

/** What one node tells the others. On the channel it is `SENDER KIND TOKEN PRESENTITY`, a line end, and the body. */
export interface News {
  readonly kind: (typeof KINDS)[number];
  readonly presentity: CanonicalAddress;
  /** Whether its sender waits until every node has heard it. */
  readonly needsReceipts?: boolean;
}

export interface SessionOwner {
  heard(news: News, body: Buffer): void;
  ended(): void;
}

/** The fields of a primary's INFO. */
export type Info = (field: string) => string | undefined;

/** A stretch of time in which this node has heard every change, from primaries that have rewound nothing. */
export class Session {
  readonly id = randomToken(6);
  readonly clients: Clients;
  /** Names the primaries' histories. Any restart or failover, after which old data may be back, gives another. */
  generation = '';
  /** As of the last heartbeat. */
  infos: readonly Info[] = [];
  readonly #channel: string;
  readonly #owner: SessionOwner;
  /** By token, who waits for a heartbeat or a receipt. */
  readonly #waiting = new Map<string, (sender: string, subscriber: Redis) => void>();
  readonly #lastHeard = new Map<string, number>();
  readonly #began = performance.now();
  #tokens = 0;
  #beatSentAt = -Infinity;
  #beating: Promise<void> | undefined;
  /** Redis's time less `performance.now()`. */
  #offset = 0;

  constructor(address: RedisAddress, channel: string, owner: SessionOwner) {
    this.clients = new Clients(address, () => owner.ended());
    this.#channel = channel;
    this.#owner = owner;
  }

  async open(seeds: readonly Endpoint[]): Promise<void> {
    const { clients } = this;
    await clients.open(seeds);
    for (const subscriber of clients.subscribers) {
      subscriber.on('messageBuffer', (_channel, message) => this.#hear(message, subscriber));
      await clients.guard(subscriber.subscribe(this.#channel));
    }
    await this.beat();
  }

  /** Whether it has heard every change whose sender has stopped waiting for receipts. */
  get isCurrent(): boolean {
    return this.clients.cause === undefined && performance.now() - this.#beatSentAt < LEASE_MS;
  }

  /** Changes when keys go unannounced, by eviction or a flush. Empty if none ever have. */
  get losses(): string {
    return this.infos.flatMap((info) => LOSSES.map(info).filter((count) => count && count !== '0')).join();
  }

  get redisTime(): number {
    return Math.ceil(performance.now() + this.#offset);
  }

  /** Whether the session with this id, of any node, still lasts. */
  isAlive(id: string): boolean {
    return id === this.id || performance.now() - (this.#lastHeard.get(id) ?? this.#began) < DEATH_MS;
  }

  /** Resolves once all that was announced before has been heard. Any failure ends the session. */
  beat(): Promise<void> {
    return (this.#beating ??= this.#beat().finally(() => (this.#beating = undefined)));
  }

  /** Runs a `writeScript`, and tells whether it changed anything. */
  async write(news: News, script: Script, keys: readonly string[], values: readonly Argument[]): Promise<boolean> {
    const token = news.needsReceipts ? `${this.id}.${++this.#tokens}` : '';
    const head = [this.redisTime + WRITE_MS, this.#channel, `${this.id} ${news.kind} ${token} ${news.presentity}\n`];
    const written = this.clients.run<number | null>(script, keys, [...head, ...values]);
    if (token) await this.#receipts(token, written);
    return (await written) !== null;
  }

  /** Waits until each of the nodes that Redis told has heard, or else has run out of its lease. */
  async #receipts(token: string, written: Promise<number | null>): Promise<void> {
    const senders = new Set([this.id]);
    let check = (): void => {};
    this.#waiting.set(token, (sender) => {
      senders.add(sender);
      check();
    });
    let timer: NodeJS.Timeout | undefined;
    try {
      const told = (await written) ?? 0;
      await new Promise<void>((resolve) => {
        timer = setTimeout(resolve, LEASE_MS);
        check = () => {
          if (senders.size >= told) resolve();
        };
        check();
      });
    } finally {
      clearTimeout(timer);
      this.#waiting.delete(token);
    }
  }

  async #beat(): Promise<void> {
    const { clients } = this;
    const sentAt = performance.now();
    // The others are about to take this node for dead, and drop its watcher records.
    if (this.generation && sentAt - this.#beatSentAt > DEATH_MS - SILENCE_MS) throw clients.end('PAUSED');
    const answers = await Promise.all(
      clients.primaries.map((primary, i) => this.#ask(primary, clients.subscribers[i]!)),
    );
    this.infos = answers.map(({ info }) => info);
    // A primary that was a replica for a while has its old run_id, but another master_replid2.
    const histories = this.infos.map((info) => `${info('run_id')} ${info('master_replid2')}`);
    const generation = hash('sha256', histories.sort().join()).slice(0, 16);
    if ((this.generation ||= generation) !== generation) throw clients.end('FAILOVER');
    this.#offset = Math.max(...answers.map(({ time }) => time)) - sentAt;
    this.#beatSentAt = sentAt;
    for (const [id, time] of this.#lastHeard) if (sentAt - time > DEATH_MS) this.#lastHeard.delete(id);
  }

  async #ask(primary: Redis, subscriber: Redis): Promise<{ info: Info; time: number }> {
    const { clients } = this;
    const state = clients.isCluster ? primary.cluster('INFO') : '';
    const [[text, [seconds, micros], cluster]] = await Promise.all([
      clients.guard(Promise.all([primary.info('all'), primary.time(), state])),
      this.#echo(primary, subscriber),
    ]);
    const info: Info = (field) => new RegExp(`^${field}:(.*)`, 'm').exec(text + cluster)?.[1];
    if (info('role') === 'slave') throw clients.end('READONLY');
    if (info('loading') === '1') throw clients.end('LOADING');
    if (info('cluster_state') === 'fail') throw clients.end('CLUSTERDOWN');
    if (Number(info('cluster_size') ?? 1) !== clients.primaries.length) throw clients.end('RESHARDED');
    return { info, time: Number(seconds) * 1000 + Number(micros) / 1000 };
  }

  /** Publishes a heartbeat, and waits to hear it. */
  #echo(primary: Redis, subscriber: Redis): Promise<void> {
    const token = `${this.id}.${++this.#tokens}`;
    let timer: NodeJS.Timeout | undefined;
    return new Promise<void>((resolve, reject) => {
      this.#waiting.set(token, (_sender, from) => {
        if (from === subscriber) resolve();
      });
      // After a pause, timers run before input is read.
      const giveUp = (): void => {
        if (this.#waiting.has(token)) reject(this.clients.end('DEAF'));
      };
      timer = setTimeout(() => setImmediate(giveUp), SILENCE_MS).unref();
      this.clients.guard(primary.publish(this.#channel, `${this.id} beat ${token} \n`)).catch(reject);
    }).finally(() => {
      clearTimeout(timer);
      this.#waiting.delete(token);
    });
  }

  #hear(message: Buffer, subscriber: Redis): void {
    const end = message.indexOf('\n');
    const [sender = '', word, token = '', presentity] = message.toString('utf8', 0, Math.max(0, end)).split(' ');
    if (word === 'beat') this.#lastHeard.set(sender, performance.now());
    if (word === 'beat' || word === 'receipt') return this.#waiting.get(token)?.(sender, subscriber);
    if (sender === this.id || this.clients.cause) return;
    const kind = KINDS.find((each) => each === word);
    if (!kind) return void this.clients.end('RELEASE');
    try {
      this.#owner.heard({ kind, presentity: presentity as CanonicalAddress }, message.subarray(end + 1));
    } catch {
      return void this.clients.end('UNREADABLE');
    }
    if (!token) return;
    const primary = this.clients.primaries[this.clients.subscribers.indexOf(subscriber)]!;
    // Without it, the sender only waits longer.
    primary.publish(this.#channel, `${this.id} receipt ${token} \n`).catch(() => {});
  }
}
