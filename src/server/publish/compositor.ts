// What the server does with a PUBLISH. Start at `Compositor.#apply` below, which lists the steps. admit.ts reads and
// checks the body, markup.ts is its fast path for updates, and external-rulesets.ts gets the rules that a location
// names.
import type { CanonicalAddress } from '../../base/address.js';
import type { MimeEntity } from '../../mime/entity.js';
import type { Presence } from '../../pidf/model.js';
import { hasRecipient } from '../../privacy/access-rules/recipients.js';
import type { Ruleset } from '../../privacy/access-rules/ruleset.js';
import { withoutPlaceHints } from '../../privacy/views/place-hints.js';
import { parseToken } from '../../sip/headers.js';
import { entityOf } from '../../sip/message.js';
import type { Context } from '../context.js';
import { assertLongEnough, type Exchange, warning } from '../exchange.js';
import { Refusal, shuttingDown, tooManyRequests } from '../refusal.js';
import { type Content, hides, isHidden, originOf, type Publication, reduced, sizeOf } from '../store/publication.js';
import { newTag } from '../tags.js';
import { Turns } from '../turns.js';
import { admit, admitLike, type Admitted } from './admit.js';
import { externalRulesets, namesRuleset, withFetchedRulesets } from './external-rulesets.js';

const EXPIRED = warning('location-expired', 'A location was past its retention-expiry, and was removed.');
const NO_RECIPIENT = warning('no-recipient', 'No rule lets anyone but you receive this location.');
const NOT_OBTAINED = warning(
  'ruleset-not-obtained',
  'An external-ruleset was not obtained, so only you get its location.',
);

// As multiples of the largest message: what one user may have published, and what may wait its turn.
const MOST_PUBLISHED = 4;
const MOST_WAITING = 16;
/** What a waiting request is counted as, besides its body. */
const HEAD_BYTES = 1024;

const noSuchPublication = (): Refusal =>
  new Refusal(412, 'unknown-entity-tag', 'No publication has this entity tag. Publish anew, without SIP-If-Match.');

function matching(publications: readonly Publication[], etag: string | undefined): Publication | undefined {
  if (etag === undefined) return undefined;
  const found = publications.find((publication) => publication.etag === etag);
  if (!found) throw noSuchPublication();
  return found;
}

const bodyOf = ({ request }: Exchange): MimeEntity | undefined =>
  request.body.length > 0 ? entityOf(request) : undefined;

/** The event state compositor of RFC 3903 §6: takes each PUBLISH whole or not at all, and in order. */
export class Compositor {
  readonly #context: Context;
  readonly #turns = new Turns();
  #closed = false;

  constructor(context: Context) {
    this.#context = context;
  }

  /** Makes the checks that need no stored state, and queues the request behind the presentity's earlier ones. */
  publish(exchange: Exchange, sender: CanonicalAddress): Promise<void> {
    const { uri, headers, body } = exchange.request;
    const presentity = this.#context.directory.presentity(uri);
    if (sender !== presentity) throw new Refusal(403, 'not-the-presentity', `Only ${presentity} may publish this.`);
    if (parseToken(headers.get('event') ?? '').token !== 'presence') {
      throw new Refusal(489, 'bad-event', 'Send "Event: presence".', { 'Allow-Events': 'presence' });
    }
    const etag = headers.get('sip-if-match') || undefined;
    if (etag?.includes(',') || headers.repeats('sip-if-match'))
      throw new Refusal(400, 'malformed-sip', 'SIP-If-Match must hold one entity tag.');
    if (!etag && body.length === 0) throw new Refusal(400, 'missing-body', 'A first PUBLISH needs a body.');
    if (this.#turns.backlog(presentity) > MOST_WAITING * this.#context.settings.limits.messageBytes) {
      throw tooManyRequests();
    }
    return this.#turns.take(presentity, () => this.#apply(exchange, presentity, etag), HEAD_BYTES + body.length);
  }

  /** Finishes the publications in hand, and refuses those that wait behind them. */
  close(): Promise<void> {
    this.#closed = true;
    return this.#turns.idle();
  }

  /** Steps 3 to 6 of RFC 3903 §6, for a request whose turn has come. */
  async #apply(exchange: Exchange, presentity: CanonicalAddress, etag: string | undefined): Promise<void> {
    if (this.#closed) throw shuttingDown();
    const { store, settings } = this.#context;

    // Find the publication that SIP-If-Match names.
    const { publications, rules } = await store.load(presentity);
    const previous = matching(publications, etag);
    const hasOthers = publications.length > (previous ? 1 : 0);
    const body = bodyOf(exchange);

    // Settle how long it lasts. Zero removes it.
    const seconds = exchange.expires(settings.limits);
    if (seconds === 0) return this.#remove(exchange, presentity, etag);

    // Read the body. A refresh has none, and keeps the content that it had.
    const admitted = body && (this.#admitQuickly(body, previous) ?? (await admit(body, presentity, this.#context)));
    let { content } = admitted ?? previous!;

    // Check the limits. An encrypted body may ask for any short time, since only Expires can enforce its retention.
    if (!content.encrypted) assertLongEnough(seconds, settings.limits);
    if (admitted && hasOthers) this.#assertRoom(content, publications, previous);

    // Fetch the rulesets that its locations name.
    if (settings.rulesetOrigins.length > 0) content = await withFetchedRulesets(content, presentity, settings);

    // Store it under a new entity tag. The store tells the notifier.
    const publication = { etag: newTag(), expires: settings.clock.now() + seconds * 1000, content };
    if (!previous) await this.#add(presentity, publication, publications);
    else if (!(await store.replace(presentity, previous.etag, publication))) throw noSuchPublication();

    // Erase the locations that it replaces in the user's other publications.
    if (admitted && hasOthers) await this.#supersedeOthers(presentity, content, publications, previous);

    // Answer 200, with warnings about a new body.
    this.#context.counters.expiredOnArrival += admitted?.expired ?? 0;
    const warnings = admitted && this.#warnings(content, admitted.expired, presentity, rules?.ruleset);
    exchange.acceptPublication(publication.etag, seconds, warnings);
  }

  async #remove(exchange: Exchange, presentity: CanonicalAddress, etag: string | undefined): Promise<void> {
    const { store } = this.#context;
    if (etag !== undefined && !(await store.replace(presentity, etag, undefined))) throw noSuchPublication();
    exchange.acceptPublication(newTag(), 0);
  }

  /** Most updates repeat the markup of the one before with new values, and can be read without parsing XML. */
  #admitQuickly(body: MimeEntity, previous: Publication | undefined): Admitted | undefined {
    return previous && admitLike(previous.content, body, this.#context.settings.clock.now());
  }

  /** A watcher gets all of a user's publications in one NOTIFY, which must stay small enough to send and read. */
  #assertRoom(content: Content, publications: readonly Publication[], previous: Publication | undefined): void {
    const limit = MOST_PUBLISHED * this.#context.settings.limits.messageBytes;
    const others = publications.filter((each) => each !== previous && !isHidden(each.content, content));
    if (others.length === 0 || others.reduce((sum, each) => sum + sizeOf(each.content), sizeOf(content)) <= limit)
      return;
    throw new Refusal(
      403,
      'too-many-publications',
      `A user's publications may have ${limit} bytes in all. Remove one.`,
    );
  }

  async #add(presentity: CanonicalAddress, publication: Publication, others: readonly Publication[]): Promise<void> {
    const { store, settings } = this.#context;
    const limit = settings.limits.publicationsPerUser;
    if (await store.add(presentity, publication, limit)) return;
    // A publisher whose 200 was lost starts again with the same tuple id. What it left behind makes room.
    const orphan = others.find(({ content }) => isHidden(content, publication.content));
    if (orphan) await store.replace(presentity, orphan.etag, undefined);
    if (orphan && (await store.add(presentity, publication, limit))) return;
    throw new Refusal(403, 'too-many-publications', `A user may hold ${limit} publications. Remove one, or update it.`);
  }

  async #supersedeOthers(
    presentity: CanonicalAddress,
    { presence }: Content,
    publications: readonly Publication[],
    previous: Publication | undefined,
  ): Promise<void> {
    if (!presence) return;
    for (const older of publications) if (older !== previous) await this.#supersede(presentity, older, presence);
  }

  /** Erases the locations that a newer publication hides, or they would come back when that one is removed. */
  async #supersede(presentity: CanonicalAddress, older: Publication, newer: Presence): Promise<void> {
    const { presence } = older.content;
    const locations = presence?.locations.filter(({ holder }) => !hides(newer, holder));
    if (!presence || !locations || locations.length === presence.locations.length) return;
    const content = reduced(
      older.content,
      withoutPlaceHints({ ...presence, locations }),
      this.#context.settings.clock.now(),
    );
    const { store } = this.#context;
    if (await store.replace(presentity, older.etag, { ...older, content })) return;
    // It was refreshed through another node meanwhile, and has a new entity tag.
    const { publications } = await store.load(presentity);
    const refreshed = publications.find(
      (each) => each.etag !== older.etag && originOf(each.content) === originOf(content),
    );
    if (refreshed) await this.#supersede(presentity, refreshed, newer);
  }

  #warnings(content: Content, expired: number, presentity: CanonicalAddress, ruleset: Ruleset | undefined): string[] {
    const { settings } = this.#context;
    const { presence } = content;
    const warnings = expired > 0 ? [EXPIRED] : [];
    if (!presence) return warnings;
    const { defaultAccess, combine, clock } = settings;
    const external = namesRuleset(presence) ? externalRulesets([content], presentity, ruleset, settings) : undefined;
    const isMissing = (uri?: string): boolean => uri !== undefined && !external?.has(uri);
    if (external && presence.locations.some(({ rules }) => isMissing(rules.externalRuleset)))
      warnings.push(NOT_OBTAINED);
    if (!hasRecipient(presence, { ruleset, defaultAccess, combine, now: clock.now(), externalRulesets: external })) {
      warnings.push(NO_RECIPIENT);
    }
    return warnings;
  }
}
