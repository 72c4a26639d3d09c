import { setTimeout as pause } from 'node:timers/promises';
import type { Logger } from '../../options.js';
import type { Endpoint, RedisAddress } from './address.js';
import { causeOf, RedisFailure } from './failure.js';
import { type News, Session } from './session.js';

const BEAT_MS = 250;
const RECONNECT_MS = 150;

export interface LinkOwner {
  /** Runs before a session serves. */
  prepare(session: Session): Promise<void>;
  /** Redis may have lost keys. It runs beside other work, at the start of each later session and after each loss. */
  audit(session: Session): Promise<void>;
  heard(news: News, body: Buffer): void;
  /** A session has begun to serve, or has ended. */
  changed(): void;
  beat(session: Session): void;
}

/** One Redis or cluster, through one session after another. */
export class Link {
  readonly name: string;
  readonly #address: RedisAddress;
  readonly #channel: string;
  readonly #owner: LinkOwner;
  readonly #logger: Logger;
  readonly #closing = new AbortController();
  #latest: Session | undefined;
  /** The last session that got as far as serving. */
  #served: Session | undefined;
  #seeds: readonly Endpoint[] = [];
  #audited: string | undefined;
  #isAuditing = false;
  #running: Promise<void> | undefined;

  constructor(address: RedisAddress, role: 'locations' | 'rules', owner: LinkOwner, logger: Logger) {
    this.name = address.name;
    this.#address = address;
    // Channels, unlike keys, are common to all databases.
    this.#channel = `geopresence:${role}:changes:${address.db}`;
    this.#owner = owner;
    this.#logger = logger;
  }

  get isUp(): boolean {
    return this.#served !== undefined && this.#served.clients.cause === undefined;
  }

  get isCurrent(): boolean {
    return this.#served?.isCurrent ?? false;
  }

  /** Throws while Redis is away. */
  get session(): Session {
    if (!this.isUp) throw new RedisFailure(this.name, this.#served?.clients.cause ?? 'CLOSED');
    return this.#served!;
  }

  /** Fails if Redis cannot be used now. Afterwards it reconnects until it is closed. */
  async open(): Promise<void> {
    await this.#connect();
    this.#running = this.#run();
  }

  async close(): Promise<void> {
    this.#closing.abort();
    this.#latest?.clients.end('CLOSED');
    await this.#running;
  }

  async #run(): Promise<void> {
    const { signal } = this.#closing;
    const redis = this.name;
    let logged: string | undefined;
    while (!signal.aborted) {
      try {
        await pause(logged ? RECONNECT_MS : BEAT_MS, undefined, { signal });
        if (logged) {
          await this.#connect();
          logged = this.#audited = undefined;
          this.#logger.info({ redis }, 'Redis is back');
          this.#owner.changed();
        } else {
          await this.session.beat();
        }
        this.#owner.beat(this.session);
        if (!this.#isAuditing) void this.#audit(this.session);
      } catch (error) {
        if (signal.aborted) return;
        const { reason: cause, code, message } = this.#latest!.clients.end(causeOf(error));
        if (cause !== logged) this.#logger.error({ redis, cause, code }, message);
        logged = cause;
      }
    }
  }

  async #connect(): Promise<void> {
    const session: Session = (this.#latest = new Session(this.#address, this.#channel, {
      heard: (news, body) => this.#owner.heard(news, body),
      ended: () => {
        if (session === this.#served) this.#owner.changed();
      },
    }));
    await session.open(this.#seeds);
    this.#seeds = session.clients.seeds;
    this.#audited = session.losses;
    // Preparing can take long, and the heart must go on beating.
    const heart = setInterval(() => void session.beat().catch((error) => session.clients.end(causeOf(error))), BEAT_MS);
    await this.#owner.prepare(session).finally(() => clearInterval(heart));
    if (session.clients.cause) throw session.clients.end(session.clients.cause);
    this.#served = session;
  }

  async #audit(session: Session): Promise<void> {
    const { losses } = session;
    if (losses === this.#audited) return;
    this.#audited = losses;
    this.#isAuditing = true;
    // One that fails is tried again after the next heartbeat.
    await this.#owner.audit(session).catch(() => (this.#audited = undefined));
    this.#isAuditing = false;
  }
}
