// Watching (RFC 6665, 3856). Start here: `PresenceWatch` turns NOTIFYs into the events of events.ts. subscription.ts
// keeps each subscription alive, notify-body.ts reads and unseals bodies, and held-presence.ts drops locations on time.
import { canonicalAddress } from '../../base/address.js';
import { withScheme } from '../../base/typed-address.js';
import type { MimeEntity } from '../../mime/entity.js';
import type { Unsealer } from '../../smime/unsealer.js';
import type { Endpoint } from '../link/endpoint.js';
import { sipAddress } from '../link/uri.js';
import type { EventStream, ReceivedLocation, SubscriptionStatus, WatchEvent } from './events.js';
import { HeldPresence, withoutExpired } from './held-presence.js';
import type { BodyReader, Reading } from './notify-body.js';
import { subscribeTerms, type WatchOptions } from './options.js';
import { rejection, SubscriptionStream } from './subscription-stream.js';

/**
 * A stream of presence events. It ends by itself when every subscription has terminated and no location awaits its
 * deadline.
 */
export interface Watch extends EventStream<WatchEvent> {
  /** The locations held now, of one presentity or of all. None is past its deadline. */
  locations(presentity?: string): ReceivedLocation[];
}

interface Watched {
  readonly presentity: string;
  readonly held: HeldPresence;
  /** Bodies that wait to be unsealed, the oldest first. */
  readonly sealed: MimeEntity[];
  terminated: boolean;
}

/** Each body is the whole state, so when they come faster than they can be unsealed the older ones are skipped. */
const MAX_SEALED_BACKLOG = 128;

/** @internal Its type would bring those of sip.js, which CommonJS projects cannot import. */
export class PresenceWatch extends SubscriptionStream<WatchEvent> implements Watch {
  readonly #reader: BodyReader;
  readonly #unsealer?: Unsealer;
  readonly #once: boolean;
  /** By canonical address. A presentity leaves when nothing more can be said of it. */
  readonly #watched = new Map<string, Watched>();

  private constructor(endpoint: Endpoint, reader: BodyReader, { unsealer, once = false }: WatchOptions) {
    super(endpoint);
    this.#reader = reader;
    this.#unsealer = unsealer;
    this.#once = once;
  }

  static open(endpoint: Endpoint, reader: BodyReader, presentities: readonly string[], options: WatchOptions): Watch {
    const watch = new PresenceWatch(endpoint, reader, options);
    const terms = subscribeTerms(options);
    const subscriptions = presentities.flatMap((presentity) => {
      const target = sipAddress(presentity);
      const watched = watch.#add(presentity);
      if (!watched) return [];
      return {
        ...terms,
        target,
        onStatus: (status: SubscriptionStatus) => watch.#inOrder(watched, () => watch.#changed(watched, status)),
        onContent: (body: MimeEntity) => watch.#received(watched, body),
      };
    });
    return watch.start(subscriptions, options.signal);
  }

  override next(): Promise<IteratorResult<WatchEvent, undefined>> {
    return this.queue.next((event) => withoutExpired(event, this.endpoint.timing.clock.now()));
  }

  locations(presentity?: string): ReceivedLocation[] {
    if (presentity === undefined) return [...this.#watched.values()].flatMap(({ held }) => held.locations());
    return [...(this.#watched.get(canonicalAddress(withScheme(presentity)))?.held.locations() ?? [])];
  }

  override abandon(): void {
    for (const { held } of this.#watched.values()) held.clear();
    this.#watched.clear();
    super.abandon();
  }

  #add(presentity: string): Watched | undefined {
    const key = canonicalAddress(presentity);
    if (this.#watched.has(key)) return undefined;
    const held = new HeldPresence(presentity, this.queue, this.endpoint.timing.clock, () => this.#dropIfDone(watched));
    const watched: Watched = { presentity, held, sealed: [], terminated: false };
    this.#watched.set(key, watched);
    return watched;
  }

  #received(watched: Watched, body: MimeEntity): void {
    const { presentity, sealed } = watched;
    const unsealer = this.#unsealer;
    if (!unsealer) return this.#deliver(watched, this.#reader.read(presentity, body));
    if (sealed.push(body) > MAX_SEALED_BACKLOG) return void sealed.shift();
    this.#reader.inTurn(presentity, async () => {
      const next = sealed.shift()!;
      if (this.#watched.size > 0) this.#deliver(watched, await this.#reader.unseal(presentity, next, unsealer));
    });
  }

  /** A change of state must not overtake a body that is being unsealed. */
  #inOrder({ presentity }: Watched, act: () => void): void {
    if (this.#unsealer) this.#reader.inTurn(presentity, async () => act());
    else act();
  }

  #deliver({ presentity, held }: Watched, { presence, errors }: Reading): void {
    if (this.#watched.size === 0) return;
    // Each NOTIFY is the whole state, so one that cannot be opened confirms nothing.
    if (!presence) held.drop();
    for (const error of errors) this.queue.push(rejection(presentity, error));
    if (presence) held.replace(presence);
  }

  #changed(watched: Watched, status: SubscriptionStatus): void {
    const { presentity, held } = watched;
    const { state, reason } = status;
    // A watcher who loses access loses the locations too. They stay only after a fetch, or when the server says that
    // they will never change (`invariant`).
    const withdrawn = state === 'pending' || (state === 'terminated' && reason !== 'invariant' && !this.#once);
    if (withdrawn) held.drop();
    this.queue.push({ type: 'state', presentity, ...status });
    watched.terminated = state === 'terminated';
    this.#dropIfDone(watched);
  }

  #dropIfDone({ presentity, held, terminated }: Watched): void {
    if (!terminated || (!this.#once && held.locations().length > 0)) return;
    held.clear();
    this.#watched.delete(canonicalAddress(presentity));
    if (this.#watched.size === 0) this.finish();
  }
}
