// What the server does with a PUBLISH. Start at `Compositor.#apply` below, which lists the steps. admit.ts reads and
// checks the body, markup.ts is its fast path for updates, room.ts sees that it can be delivered, and
// external-rulesets.ts gets the rules that a location names.
import type { CanonicalAddress } from '../../base/address.js';
import { oneLine } from '../../base/printable.js';
import type { MimeEntity } from '../../mime/entity.js';
import { NAMES_HEADER, namesOf, readNames, REPLACED_HEADER, RULESET_HEADER } from '../../pidf/publication-names.js';
import { hasRecipient } from '../../privacy/access-rules/recipients.js';
import type { Ruleset } from '../../privacy/access-rules/ruleset.js';
import { parseToken } from '../../sip/headers.js';
import { entityOf } from '../../sip/message.js';
import type { Context } from '../context.js';
import { assertLongEnough, type Exchange, warning } from '../exchange.js';
import { Refusal, shuttingDown, tooManyRequests } from '../refusal.js';
import { type Content, epochFor, type Publication, unreplacedBy } from '../store/publication.js';
import { Publishers } from '../store/publishers.js';
import { newTag } from '../tags.js';
import { Turns } from '../turns.js';
import { admit, admitLike, type Admitted, unenforceable } from './admit.js';
import { externalRulesets, namesRuleset, withFetchedRulesets } from './external-rulesets.js';
import { assertRoom } from './room.js';

const EXPIRED = warning('location-expired', 'A location was past its retention-expiry, and was removed.');
const NO_RECIPIENT = warning('no-recipient', 'No rule lets anyone but you receive this location.');
const NOT_OBTAINED = warning(
  'ruleset-not-obtained',
  'An external-ruleset was not obtained, so only you get its location.',
);

/** Each with a code of its own. More would not fit the answer into a datagram. */
const MOST_LOSSES_TOLD = 3;
/** What may wait its turn, as a multiple of the largest message. */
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

/** By which it replaces other publications: the names that its sender gives, and those in its document. */
function namesFor({ request }: Exchange, { presence }: Content): string[] {
  const given = readNames(request.headers.list(NAMES_HEADER.toLowerCase()));
  // A copy, since a name that is a slice of the message would keep all of it alive.
  return structuredClone([...new Set([...given, ...(presence ? namesOf(presence) : [])])]);
}

/** The event state compositor of RFC 3903 §6: takes each PUBLISH whole or not at all, and in order. */
export class Compositor {
  readonly #context: Context;
  readonly #publishers: Publishers;
  readonly #turns = new Turns();
  #closed = false;

  constructor(context: Context) {
    this.#context = context;
    this.#publishers = new Publishers(context);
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

  /** Removes all that a presentity has published, after the requests of its that already wait. */
  withdrawAll(presentity: CanonicalAddress): Promise<void> {
    const { store } = this.#context;
    return this.#turns.take(presentity, async () => {
      // Loaded again, since one that was refreshed through another node meanwhile has a new entity tag.
      for (let left; (left = (await store.load(presentity)).publications).length > 0;) {
        for (const { etag } of left) await store.replace(presentity, etag, undefined);
      }
    });
  }

  /** Steps 3 to 6 of RFC 3903 §6, for a request whose turn has come. */
  async #apply(exchange: Exchange, presentity: CanonicalAddress, etag: string | undefined): Promise<void> {
    if (this.#closed) throw shuttingDown();
    const { store, settings } = this.#context;

    // Settle how long it lasts. Zero removes it, and there the store judges the entity tag: it may still honour the one
    // before an update whose outcome the publisher never learnt.
    const seconds = this.#publishers.grant(exchange, presentity, exchange.expires(settings.limits));
    if (seconds === 0) return this.#remove(exchange, presentity, etag);

    // Find the publication that SIP-If-Match names.
    const { publications, rules } = await store.load(presentity, etag);
    const previous = matching(publications, etag);
    const body = bodyOf(exchange);

    // Read the body. A refresh has none, and keeps the content that it had. An update that changes only values keeps
    // its names and, near enough, its size.
    const alike = body && this.#admitQuickly(body, previous);
    const admitted = body && (alike ?? (await admit(body, presentity, this.#context)));
    let { content } = admitted ?? previous!;
    const isNew = body !== undefined && !alike;
    const names = isNew ? namesFor(exchange, content) : previous!.names;
    if (isNew && !content.presence && exchange.request.headers.get(RULESET_HEADER.toLowerCase())) throw unenforceable();

    // Check the limits. An encrypted body may ask for any short time, since only Expires can enforce its retention.
    if (!content.encrypted) assertLongEnough(seconds, settings.limits);
    const staying = isNew ? unreplacedBy({ names }, publications) : publications;
    if (isNew) {
      const others = staying.filter((each) => each !== previous).map((each) => each.content);
      assertRoom(content, body.body.length, others, settings.limits);
    }

    // Fetch the rulesets that its locations name.
    if (settings.rulesetOrigins.length > 0) content = await withFetchedRulesets(content, presentity, settings);

    // Store it under a new entity tag. The store removes the publications that it replaces, and tells the notifier.
    const epoch = body ? epochFor(content, publications) : previous!.epoch;
    const publication = { etag: newTag(), expires: settings.clock.now() + seconds * 1000, content, names, epoch };
    const warnings = admitted && this.#warnings(content, admitted, presentity, rules?.ruleset);
    if (!previous) await this.#add(presentity, publication);
    else if (!(await store.replace(presentity, previous.etag, publication))) throw noSuchPublication();

    // Answer 200, with warnings about a new body.
    this.#context.counters.expiredOnArrival += admitted?.expired ?? 0;
    if (previous) return exchange.acceptPublication(publication.etag, seconds, warnings);
    const replaced = publications.length - staying.length;
    exchange.accept({ 'SIP-ETag': publication.etag, Expires: seconds, [REPLACED_HEADER]: replaced, Warning: warnings });
  }

  async #remove(exchange: Exchange, presentity: CanonicalAddress, etag: string | undefined): Promise<void> {
    const { store } = this.#context;
    let isFound = etag === undefined || (await store.replace(presentity, etag, undefined));
    // A page that closes while a request is on its way never learns the new entity tag, so it gives its name too.
    const names = readNames(exchange.request.headers.list(NAMES_HEADER.toLowerCase()));
    if (!isFound && names.length > 0) {
      const { publications } = await store.load(presentity);
      for (const named of publications.filter((each) => each.names?.some((name) => names.includes(name)))) {
        if (await store.replace(presentity, named.etag, undefined)) isFound = true;
      }
    }
    if (!isFound) throw noSuchPublication();
    exchange.acceptPublication(newTag(), 0);
  }

  /** Most updates repeat the markup of the one before with new values, and can be read without parsing XML. */
  #admitQuickly(body: MimeEntity, previous: Publication | undefined): Admitted | undefined {
    return previous && admitLike(previous.content, body, this.#context.settings.clock.now());
  }

  async #add(presentity: CanonicalAddress, publication: Publication): Promise<void> {
    const { store, settings } = this.#context;
    const limit = settings.limits.publicationsPerUser;
    if (await store.add(presentity, publication, limit)) return;
    throw new Refusal(403, 'too-many-publications', `A user may hold ${limit} publications. Remove one, or update it.`);
  }

  #warnings(
    content: Content,
    { expired, losses }: Admitted,
    presentity: CanonicalAddress,
    ruleset: Ruleset | undefined,
  ): string[] {
    const { settings } = this.#context;
    const { presence } = content;
    const warnings = expired > 0 ? [EXPIRED] : [];
    if (losses.length > 0) {
      const firsts = losses.filter(({ code }, i) => losses.findIndex((each) => each.code === code) === i);
      for (const { code, message } of firsts.slice(0, MOST_LOSSES_TOLD)) warnings.push(warning(code, oneLine(message)));
    }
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
