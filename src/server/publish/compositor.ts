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
import { admit, admitLike } from './admit.js';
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
const HEAD_BYTES = 1024;

const noSuchPublication = (): Refusal =>
  new Refusal(412, 'unknown-entity-tag', 'No publication has this entity tag. Publish anew, without SIP-If-Match.');

/** The event state compositor of RFC 3903 §6: takes each PUBLISH whole or not at all, and in order. */
export class Compositor {
  readonly #context: Context;
  readonly #turns = new Turns();
  #closed = false;

  constructor(context: Context) {
    this.#context = context;
  }

  publish(exchange: Exchange, sender: string): Promise<void> {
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

  async #apply(exchange: Exchange, presentity: string, etag: string | undefined): Promise<void> {
    if (this.#closed) throw shuttingDown();
    const { store, settings, counters } = this.#context;
    const { publications, rules } = await store.load(presentity);
    const previous = etag === undefined ? undefined : publications.find((publication) => publication.etag === etag);
    if (etag !== undefined && !previous) throw noSuchPublication();

    const body = exchange.request.body.length > 0 ? entityOf(exchange.request) : undefined;
    const seconds = exchange.expires(settings.limits);
    if (seconds === 0) {
      if (etag !== undefined && !(await store.replace(presentity, etag, undefined))) throw noSuchPublication();
      return exchange.acceptPublication(newTag(), 0);
    }

    const quick = body && previous && admitLike(previous.content, body, settings.clock.now());
    const admitted = quick ?? (body && (await admit(body, presentity, this.#context)));
    let { content } = admitted ?? previous!;
    // Whoever encrypts keeps Expires within the retention, however short that is.
    if (!content.encrypted) assertLongEnough(seconds, settings.limits);
    if (admitted && publications.length > (previous ? 1 : 0)) this.#assertRoom(content, publications, previous);
    if (settings.rulesetOrigins.length > 0) content = await withFetchedRulesets(content, presentity, settings);
    const publication = { etag: newTag(), expires: settings.clock.now() + seconds * 1000, content };
    if (etag === undefined) await this.#add(presentity, publication, publications);
    else if (!(await store.replace(presentity, etag, publication))) throw noSuchPublication();
    if (admitted && content.presence) {
      for (const older of publications)
        if (older !== previous) await this.#supersede(presentity, older, content.presence);
    }

    counters.expiredOnArrival += admitted?.expired ?? 0;
    const warnings = admitted && this.#warnings(content, presentity, rules?.ruleset);
    if (admitted?.expired) warnings?.unshift(EXPIRED);
    exchange.acceptPublication(publication.etag, seconds, warnings);
  }

  /** Every watcher gets all of them in one NOTIFY, which must stay of a size that can be sent and read. */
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

  async #add(presentity: string, publication: Publication, others: readonly Publication[]): Promise<void> {
    const { store, settings } = this.#context;
    const limit = settings.limits.publicationsPerUser;
    if (await store.add(presentity, publication, limit)) return;
    // A publisher whose 200 was lost starts again with the same tuple id. What it left behind makes room.
    const orphan = others.find(({ content }) => isHidden(content, publication.content));
    if (orphan) await store.replace(presentity, orphan.etag, undefined);
    if (orphan && (await store.add(presentity, publication, limit))) return;
    throw new Refusal(403, 'too-many-publications', `A user may hold ${limit} publications. Remove one, or update it.`);
  }

  /** Erases the locations that a newer publication hides, or they would come back when that one is removed. */
  async #supersede(presentity: string, older: Publication, newer: Presence): Promise<void> {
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

  #warnings(content: Content, presentity: string, ruleset: Ruleset | undefined): string[] {
    const { settings } = this.#context;
    const { presence } = content;
    if (!presence) return [];
    const { defaultAccess, combine, clock } = settings;
    const external = namesRuleset(presence) ? externalRulesets([content], presentity, ruleset, settings) : undefined;
    const isMissing = (uri?: string): boolean => uri !== undefined && !external?.has(uri);
    const warnings =
      external && presence.locations.some(({ rules }) => isMissing(rules.externalRuleset)) ? [NOT_OBTAINED] : [];
    if (!hasRecipient(presence, { ruleset, defaultAccess, combine, now: clock.now(), externalRulesets: external })) {
      warnings.push(NO_RECIPIENT);
    }
    return warnings;
  }
}
