import type { CanonicalAddress } from '../../../base/address.js';
import type { TimerQueue } from '../../../base/timer-queue.js';
import type { Logger, RedisOptions } from '../../options.js';
import type { Publication } from '../publication.js';
import { decodeGridKey, encodeGridKey, newGridKey } from '../records.js';
import type { PresentityState, Store, StoredRules, StoreListener, WatcherRecord } from '../store.js';
import { parseRedisUrl } from './address.js';
import { RedisFailure } from './failure.js';
import { Link, type LinkOwner, type Recovery } from './link.js';
import { checkPersistence } from './persistence.js';
import { Publications } from './publications.js';
import { Rules } from './rules.js';
import { type Change, script } from './script.js';
import type { Session } from './session.js';
import { Watchers } from './watchers.js';

const GRID_KEY = 'geopresence:grid-key';
const AGREE = script(`return { redis.call('SETNX', key, ARGV[2]), redis.call('GET', key) }`);

/** The store that several nodes share, in one Redis or cluster, or with a second one for rules. */
export class RedisStore implements Store {
  gridKey = '';
  readonly #logger: Logger;
  readonly #locationsLink: Link;
  readonly #rulesLink: Link;
  readonly #publications: Publications;
  readonly #rules: Rules;
  readonly #watchers: Watchers;
  readonly #refusals = new Set<string>();
  #listener: StoreListener | undefined;

  static async open(options: RedisOptions, timers: TimerQueue, logger: Logger): Promise<RedisStore> {
    const store = new RedisStore(options, timers, logger);
    try {
      for (const link of store.#links) await link.open();
      await checkPersistence(store.#locationsLink, store.#rulesLink, logger);
      return store;
    } catch (error) {
      await store.close();
      throw error;
    }
  }

  private constructor({ url, rulesUrl }: RedisOptions, timers: TimerQueue, logger: Logger) {
    this.#logger = logger;
    this.#locationsLink = new Link(parseRedisUrl(url, 'redis.url'), 'locations', this.#owner(true, !rulesUrl), logger);
    this.#rulesLink = rulesUrl
      ? new Link(parseRedisUrl(rulesUrl, 'redis.rulesUrl'), 'rules', this.#owner(false, true), logger)
      : this.#locationsLink;
    this.#publications = new Publications(timers);
    this.#rules = new Rules(logger);
    this.#watchers = new Watchers(this.#locationsLink, timers.clock, (uri) => this.#listener?.watchersChanged(uri));
  }

  get available(): boolean {
    return this.#locationsLink.isUp && this.#rulesLink.isUp;
  }

  listen(listener: StoreListener): void {
    this.#listener = listener;
  }

  onLoss(): void {}
  follow(): void {}
  vouchesFor(): boolean {
    return true;
  }

  async load(presentity: CanonicalAddress): Promise<PresentityState> {
    // Rules last, or a location published after a denial could be judged by the rules before it.
    const publications = await this.#logged(this.#publications.load(this.#locationsLink.session, presentity));
    return { publications, rules: await this.#logged(this.#rules.load(this.#rulesLink.session, presentity)) };
  }

  add(presentity: CanonicalAddress, publication: Publication, limit: number): Promise<boolean> {
    return this.#write(presentity, { limit }, publication);
  }

  replace(presentity: CanonicalAddress, etag: string, next: Publication | undefined): Promise<boolean> {
    return this.#write(presentity, { replaces: etag }, next);
  }

  async replaceRules(
    presentity: CanonicalAddress,
    etag: string | undefined,
    next: StoredRules | undefined,
  ): Promise<boolean> {
    const isDone = await this.#logged(this.#rules.replace(this.#rulesLink.session, presentity, etag ?? '', next));
    if (isDone) this.#tell('rules', presentity);
    return isDone;
  }

  putWatcher(presentity: CanonicalAddress, record: WatcherRecord): void {
    if (this.#locationsLink.isUp) this.#inBackground(this.#watchers.put(presentity, record));
  }

  removeWatcher(presentity: CanonicalAddress, id: string): void {
    if (this.#locationsLink.isUp) this.#inBackground(this.#watchers.remove(presentity, id));
  }

  watchers(presentity: CanonicalAddress): Promise<readonly WatcherRecord[]> {
    return this.#logged(this.#watchers.list(presentity));
  }

  async close(): Promise<void> {
    this.#listener = undefined;
    await Promise.all(this.#links.map((link) => link.close()));
    this.#publications.close();
  }

  get #links(): Link[] {
    return [...new Set([this.#locationsLink, this.#rulesLink])];
  }

  async #write(
    presentity: CanonicalAddress,
    condition: Parameters<Publications['write']>[2],
    next?: Publication,
  ): Promise<boolean> {
    const { session } = this.#locationsLink;
    const isDone = await this.#logged(this.#publications.write(session, presentity, condition, next));
    if (isDone) this.#tell('publication', presentity);
    return isDone;
  }

  #owner(hasLocations: boolean, hasRules: boolean): LinkOwner {
    return {
      recover: async (recovery) => {
        if (hasRules) await this.#recoverRules(recovery);
        const dropped = hasLocations ? await this.#publications.recover(recovery) : 0;
        if (dropped > 0) this.#logger.info({ dropped }, 'publications were replaced or lost while Redis was away');
      },
      prepare: async (session) => {
        if (hasRules) await Promise.all([this.#agreeOnGridKey(session), this.#rules.fetchAll(session)]);
      },
      resumed: () => this.#listener?.resumed(),
      heard: (change, session) => this.#heard(change, session),
      beat: () => {
        if (hasLocations) this.#watchers.noticeDepartures();
      },
    };
  }

  async #recoverRules(recovery: Recovery): Promise<void> {
    // A node that has just started has no key, and takes that of the others.
    if (this.gridKey) await this.#agreeOnGridKey(recovery.session);
    await this.#rules.recover(recovery);
  }

  async #agreeOnGridKey(session: Session): Promise<void> {
    const offer = encodeGridKey(this.gridKey || newGridKey());
    const [wasEmpty, record] = await session.run<[number, string]>(AGREE, GRID_KEY, {}, [offer]);
    if (wasEmpty && !this.gridKey) {
      const message = 'This Redis has never held access rules. Unless this is the first start, they have been lost.';
      this.#logger.warn({ code: 'rules-store-empty', redis: this.#rulesLink.name }, message);
    }
    this.gridKey = decodeGridKey(record);
  }

  #heard({ kind, presentity, id, revision }: Change, session: Session): void {
    if (id && revision) this.#publications.overtaken(presentity, id, revision);
    if (kind === 'rules') this.#inBackground(this.#rules.fetch(session, presentity));
    this.#tell(kind, presentity);
  }

  #tell(kind: Change['kind'], presentity: CanonicalAddress): void {
    if (kind !== 'watchers') this.#listener?.stateChanged(presentity);
    if (kind !== 'publication') this.#listener?.watchersChanged(presentity);
  }

  /** What fails with its session is made up for when the next one begins. */
  #inBackground(task: Promise<unknown>): void {
    this.#logged(task).catch(() => {});
  }

  /** The link reports an outage. Here is each other kind of refusal, once. */
  #logged<T>(task: Promise<T>): Promise<T> {
    return task.catch((error: unknown) => {
      if (error instanceof RedisFailure && this.available && !this.#refusals.has(error.reason)) {
        this.#refusals.add(error.reason);
        this.#logger.error({ code: error.code, cause: error.reason }, error.message);
      }
      throw error;
    });
  }
}
