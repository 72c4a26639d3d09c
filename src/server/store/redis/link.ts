import { setTimeout as pause } from 'node:timers/promises';
import { randomToken } from '../../../base/bytes.js';
import type { Logger } from '../../options.js';
import type { RedisAddress } from './address.js';
import { causeOf, RedisFailure } from './failure.js';
import { RollCall } from './roll-call.js';
import { Roster } from './roster.js';
import type { Change } from './script.js';
import { type Endpoint, Session } from './session.js';

const BEAT_MS = 500;
const RECONNECT_MS = 150;

export interface Recovery {
  readonly session: Session;
  /** Keeps the other nodes from serving for a while more, and tells whether a lost publication may be put back. */
  hold(): Promise<boolean>;
}

export interface LinkOwner {
  /** Brings Redis and what this node remembers into agreement, before any node serves. */
  recover(recovery: Recovery): Promise<void>;
  /** Every node has done so. */
  prepare(session: Session): Promise<void>;
  resumed(): void;
  /** Another node's change. */
  heard(change: Change, session: Session): void;
  /** The roster is fresh. */
  beat(): void;
}

/** One Redis or cluster, through one session after another. */
export class Link {
  readonly name: string;
  readonly roster: Roster;
  readonly #node = randomToken(6);
  readonly #address: RedisAddress;
  readonly #prefix: string;
  readonly #owner: LinkOwner;
  readonly #logger: Logger;
  readonly #closing = new AbortController();
  #latest: Session | undefined;
  /** The last session that got as far as serving. */
  #served: Session | undefined;
  #seeds: readonly Endpoint[] = [];
  #running: Promise<void> | undefined;

  constructor(address: RedisAddress, role: 'locations' | 'rules', owner: LinkOwner, logger: Logger) {
    this.name = address.name;
    this.#address = address;
    this.#prefix = `geopresence:${role}`;
    this.#owner = owner;
    this.#logger = logger;
    this.roster = new Roster(`${this.#prefix}:nodes`);
  }

  get isUp(): boolean {
    return this.#served !== undefined && this.#served.cause === undefined;
  }

  /** Throws while Redis is away. */
  get session(): Session {
    if (!this.isUp) throw new RedisFailure(this.name, this.#served?.cause ?? 'CLOSED');
    return this.#served!;
  }

  /** Fails if Redis cannot be used now. Afterwards it reconnects until it is closed. */
  async open(): Promise<void> {
    await this.#connect();
    this.#running = this.#run();
  }

  async close(): Promise<void> {
    this.#closing.abort();
    if (this.isUp) await this.roster.leave(this.session).catch(() => {});
    this.#latest?.end('CLOSED');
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
          logged = undefined;
          this.#logger.info({ redis }, 'Redis is back');
          this.#owner.resumed();
        } else {
          await Promise.all([this.session.probe(), this.roster.renew(this.session)]);
        }
        this.#owner.beat();
      } catch (error) {
        if (signal.aborted) return;
        const { reason: cause } = this.#latest!.end(causeOf(error));
        if (cause !== logged) this.#logger.error({ redis, cause, code: 'store-unavailable' }, 'cannot use Redis');
        logged = cause;
      }
    }
  }

  async #connect(): Promise<void> {
    // Channels, unlike keys, are common to all databases.
    const channel = `${this.#prefix}:changes:${this.#address.db}`;
    const session = (this.#latest = new Session(this.#address, this.#node, channel));
    await session.open(this.#seeds, (message) => this.#hear(message, session));
    this.#seeds = session.seeds;

    const call = new RollCall(session, `${this.#prefix}:roll-call`, [...this.roster.nodes]);
    const attendance = await call.gather();
    const hasRestarted = this.#served?.epoch !== session.epoch;
    // After a silence Redis may have run on without us, and a node that is missing may be the one to know of a removal.
    const isInformed = attendance === 'complete' || this.#served?.cause !== 'ETIMEDOUT';
    await this.#owner.recover({ session, hold: async () => (await call.hold()) && hasRestarted && isInformed });
    await call.finish();
    await this.#owner.prepare(session);
    await this.roster.renew(session, true);
    this.#served = session;
  }

  #hear(message: string, session: Session): void {
    const change = parseChange(message);
    // What it was about is unknown, so everything must be loaded again.
    if (!change) return void session.end('UNREADABLE');
    if (change.node === this.#node) return;
    this.roster.nodes.add(change.node);
    this.#owner.heard(change, session);
  }
}

function parseChange(message: string): Change | undefined {
  try {
    const change = JSON.parse(message) as Change;
    return typeof change.node === 'string' && typeof change.presentity === 'string' ? change : undefined;
  } catch {
    return undefined;
  }
}
