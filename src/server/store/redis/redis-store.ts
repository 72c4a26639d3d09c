// The store that several nodes share. Start at `RedisStore` below. Each change is one script, which also announces it
// to every node (session.ts). Publications are a cache that any doubt empties (publications.ts, snapshot.ts), while
// rules are copied to every node and put back if Redis loses them (rules.ts).
import type { CanonicalAddress } from '../../../base/address.js';
import type { Clock } from '../../../base/clock.js';
import type { TimerQueue } from '../../../base/timer-queue.js';
import type { Logger, RedisOptions } from '../../options.js';
import { type Publication, surviving } from '../publication.js';
import type { PresentityState, Store, StoredRules, StoreListener, WatcherRecord } from '../store.js';
import { parseRedisUrl } from './address.js';
import { RedisFailure } from './failure.js';
import { assertUsable, type Roles, WARNINGS, warningsOf } from './fitness.js';
import { Link } from './link.js';
import { Publications, type Shelf } from './publications.js';
import { Rules } from './rules.js';
import type { News, Session } from './session.js';
import { Watchers } from './watchers.js';

const MOST_SKEW_MS = 10_000;

/** In one Redis or cluster, or with a second one for rules. */
export class RedisStore implements Store {
  readonly #logger: Logger;
  readonly #clock: Clock;
  readonly #locationsLink: Link;
  readonly #rulesLink: Link;
  readonly #publications: Publications;
  readonly #rules: Rules;
  readonly #watchers: Watchers;
  /** What has been logged, and is not again. */
  readonly #logged = new Set<string>();
  /** Presentities whose NOTIFYs wait for a heartbeat. */
  readonly #held = new Set<CanonicalAddress>();
  #listener: StoreListener | undefined;
  #onLoss: ((presentity: CanonicalAddress) => void) | undefined;

  static async open(options: RedisOptions, timers: TimerQueue, logger: Logger): Promise<RedisStore> {
    const store = new RedisStore(options, timers, logger);
    try {
      for (const link of store.#links) await link.open();
      return store;
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  private constructor({ url, rulesUrl }: RedisOptions, timers: TimerQueue, logger: Logger) {
    this.#logger = logger;
    this.#clock = timers.clock;
    this.#locationsLink = this.#link(url, { locations: true, rules: !rulesUrl });
    this.#rulesLink = rulesUrl ? this.#link(rulesUrl, { locations: false, rules: true }) : this.#locationsLink;
    this.#publications = new Publications(this.#locationsLink, timers, {
      changed: ({ presentity }) => this.#tell(presentity),
      lost: (presentity) => this.#onLoss?.(presentity),
    });
    this.#rules = new Rules(logger, (presentity) => {
      this.#tell(presentity);
      this.#listener?.watchersChanged(presentity);
    });
    this.#watchers = new Watchers(this.#locationsLink, timers.clock, (uri) => this.#listener?.watchersChanged(uri));
  }

  get available(): boolean {
    return this.#locationsLink.isCurrent && (this.#rulesLink === this.#locationsLink || this.#rulesLink.isCurrent);
  }

  get gridKey(): string {
    return this.#rules.gridKey;
  }

  listen(listener: StoreListener): void {
    this.#listener = listener;
  }

  onLoss(listener: (presentity: CanonicalAddress) => void): void {
    this.#onLoss = listener;
  }

  follow(presentity: CanonicalAddress, isFollowed: boolean): void {
    this.#publications.follow(presentity, isFollowed);
  }

  vouchesFor(presentity: CanonicalAddress): boolean {
    if (this.available) return this.#publications.current(presentity) !== undefined;
    if (this.#isUp) this.#held.add(presentity);
    return false;
  }

  async load(presentity: CanonicalAddress, etag?: string): Promise<PresentityState> {
    try {
      if (!this.available) await this.#catchUp();
      if (!this.#rules.isReadable(presentity)) await this.#rules.reconcile(this.#rulesLink.session, presentity);
      return this.#stateOf(await this.#publications.load(presentity, etag));
    } catch (error) {
      return this.#refused(error);
    }
  }

  add(presentity: CanonicalAddress, publication: Publication, limit: number): Promise<boolean> {
    return this.#publications.add(presentity, publication, limit).catch(this.#refused);
  }

  replace(presentity: CanonicalAddress, etag: string, next: Publication | undefined): Promise<boolean> {
    return this.#publications.replace(presentity, etag, next).catch(this.#refused);
  }

  async replaceRules(
    presentity: CanonicalAddress,
    etag: string | undefined,
    next: StoredRules | undefined,
  ): Promise<boolean> {
    return this.#rules.replace(this.#rulesLink.session, presentity, etag ?? '', next).catch(this.#refused);
  }

  putWatcher(presentity: CanonicalAddress, record: WatcherRecord): void {
    if (this.#locationsLink.isUp) this.#inBackground(this.#watchers.put(presentity, record));
  }

  removeWatcher(presentity: CanonicalAddress, id: string): void {
    if (this.#locationsLink.isUp) this.#inBackground(this.#watchers.remove(presentity, id));
  }

  watchers(presentity: CanonicalAddress): Promise<readonly WatcherRecord[]> {
    return this.#watchers.list(presentity).catch(this.#refused);
  }

  async close(): Promise<void> {
    this.#listener = undefined;
    await Promise.all(this.#links.map((link) => link.close()));
    this.#publications.close();
  }

  get #links(): Link[] {
    return [...new Set([this.#locationsLink, this.#rulesLink])];
  }

  get #isUp(): boolean {
    return this.#locationsLink.isUp && this.#rulesLink.isUp;
  }

  #link(url: string, roles: Roles): Link {
    const address = parseRedisUrl(url, roles.locations ? 'redis.url' : 'redis.rulesUrl');
    const warn = async (session: Session): Promise<void> => {
      for (const code of await warningsOf(session, roles)) {
        if (this.#isNew(`${code} ${address.name}`)) this.#logger.warn({ code, redis: address.name }, WARNINGS[code]);
      }
    };
    const owner = {
      prepare: async (session: Session) => {
        await assertUsable(session);
        await warn(session);
        if (roles.locations) this.#checkClock(session);
        if (roles.rules) await this.#rules.prepare(session, address.name);
      },
      audit: async (session: Session) => {
        await Promise.all([roles.rules && this.#rules.audit(session), roles.locations && this.#publications.audit()]);
        await warn(session);
        // So that watcher records are written again.
        if (roles.locations) this.#listener?.resumed();
      },
      heard: (news: News, body: Buffer) => this.#heard(news, body),
      // While it is down the loads fail, and so the locations go.
      changed: () => this.#listener?.resumed(),
      beat: (session: Session) => this.#beat(session, roles),
    };
    return new Link(address, roles.locations ? 'locations' : 'rules', owner, this.#logger);
  }

  async #catchUp(): Promise<void> {
    // A heartbeat that is already under way may itself be too old.
    for (let beats = 0; !this.available; beats++) {
      if (beats === 2) throw new RedisFailure(this.#locationsLink.name, 'LATE');
      await Promise.all(this.#links.map(async (link) => link.session.beat()));
    }
  }

  #heard({ kind, presentity }: News, body: Buffer): void {
    if (kind === 'publications') this.#publications.heard(presentity, body);
    else if (kind === 'watchers') this.#listener?.watchersChanged(presentity);
    else this.#rules.heard(presentity, body.toString(), kind === 'restored');
  }

  #beat(session: Session, roles: Roles): void {
    const held = this.available ? [...this.#held] : [];
    for (const presentity of held) if (this.#held.delete(presentity)) this.#tell(presentity);
    if (!roles.locations) return;
    this.#watchers.noticeDepartures(session);
    this.#checkClock(session);
  }

  #checkClock(session: Session): void {
    const aheadMs = this.#clock.now() - session.redisTime;
    if (Math.abs(aheadMs) < MOST_SKEW_MS) return void this.#logged.delete('clock-skew');
    if (!this.#isNew('clock-skew')) return;
    this.#logger.warn(
      { code: 'clock-skew', secondsAhead: Math.round(aheadMs / 1000) },
      "This node's clock differs from Redis's, so locations may go too early or too late. Synchronise the clocks.",
    );
  }

  #stateOf(shelf: Shelf): PresentityState {
    const rules = (shelf.rules = this.#rules.get(shelf.presentity, shelf.rules));
    return { publications: surviving(shelf.snapshot.publications, this.#clock.now()), rules };
  }

  #tell(presentity: CanonicalAddress): void {
    const shelf = this.#isUp ? this.#publications.current(presentity) : undefined;
    if (shelf && !shelf.isFollowed) return;
    let state: PresentityState | undefined;
    try {
      state = shelf && this.#stateOf(shelf);
    } catch {
      // The rules are unreadable, which the listener's own load then finds.
    }
    this.#listener?.stateChanged(presentity, state);
  }

  /** What fails with its session is made up for when the next one begins. */
  #inBackground(task: Promise<unknown>): void {
    task.catch(this.#refused).catch(() => {});
  }

  /** The link reports an outage. Here is each other kind of refusal, once. */
  readonly #refused = (error: unknown): never => {
    if (error instanceof RedisFailure && this.#isUp && this.#isNew(error.reason)) {
      this.#logger.error({ code: error.code, cause: error.reason }, error.message);
    }
    throw error;
  };

  #isNew(event: string): boolean {
    return this.#logged.size < this.#logged.add(event).size;
  }
}
