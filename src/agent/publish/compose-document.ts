import { sameAddress } from '../../base/address.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { withActivities } from '../../pidf/activities.js';
import { combine, createPresence, fixTimeOf, type RuleOptions, rulesFrom } from '../../pidf/create.js';
import type { Geopriv, Holder, Presence, PresenceDocument, UsageRules } from '../../pidf/model.js';
import { readPresence } from '../../pidf/read/document.js';
import { lossesAmong } from '../../pidf/warnings.js';
import { withoutLocations } from '../../privacy/usage-rules/removal.js';
import { deadlineOf, keep } from '../../privacy/usage-rules/retention.js';
import { assertForwardable } from '../../privacy/usage-rules/retransmission.js';
import { writeDateTime } from '../../xml/date-time.js';
import { originsOf } from '../received.js';
import { durationAtLeast } from '../timing.js';
import { isDocument, type PublishContent, type PublishedLocation } from './input.js';

export interface Authorship {
  readonly entity: string;
  /** The id of the publication's own tuple. */
  readonly id: string;
  readonly now: number;
  /** When the location was given. It is the timestamp of one that does not say when it was measured. */
  readonly timestamp: number;
}

/** Content that has been checked against its usage rules, ready to be published as often as need be. */
export interface ComposedDocument {
  readonly content: PublishContent;
  readonly presence: Presence;
  /** Whether `content.document` is the caller's, and not someone else's presence that is passed on. */
  readonly hasOwnDocument: boolean;
  /** The locations whose deadline is counted anew from each PUBLISH, by `retention` milliseconds. */
  readonly renewed: ReadonlySet<Geopriv>;
  readonly retention: number;
  /** What reading the caller's document left out. */
  readonly losses: readonly Warning[];
}

/** Throws if a location may not be passed on, or is past its deadline. */
export function composeDocument(content: PublishContent, authorship: Authorship): ComposedDocument {
  const { location, document, activities, ruleset: _, ...details } = content;
  const { entity, id, now } = authorship;
  const retention = durationAtLeast('1s', details.retainFor ?? '24h', 'retainFor');
  const given = location === undefined ? [] : [location].flat();
  const read = document === undefined ? undefined : parsed(document, now);
  const losses = read === document ? [] : lossesAmong((read as PresenceDocument).warnings);
  // Of someone else's presence only the locations are passed on: their notes and contacts are not the caller's.
  const original = read && !('presentity' in read) && !read.locations.some(isReceived) ? read : undefined;
  const ownDocument = original && location ? withoutLocations(original, () => true) : original;
  const items = (read && !ownDocument ? [read] : given).flatMap(unpack);
  const forwarded = items.filter(isReceived).map((item) => forward(item, now));
  const own = items.filter((item) => !isReceived(item));

  const inputs = own.filter((item) => !isGeopriv(item));
  const created = createPresence({
    ...inheriting(details, inputs.length > 0 ? original : undefined),
    entity,
    id,
    now,
    location: inputs,
  });
  const timestamp = writeDateTime(Math.min(authorship.timestamp, fixTimeOf(inputs)));
  const tuple = { ...created.holders[0]!, timestamp };
  const present = ownDocument ? amended(ownDocument.holders, tuple, details, inputs.length > 0) : [tuple];
  const holders = activities === undefined ? present : withActivities(present, activities, id);
  // A location that is passed on gets a tuple of its own, so that it keeps its original timestamp.
  const housed = (item: Geopriv): Geopriv => {
    const holder = { kind: 'tuple', id: `${id}-${holders.length}` } as const;
    holders.push({ ...holder, timestamp: item.timestamp });
    return { ...item, holder };
  };
  const home = { kind: 'tuple', id: holders.find(isTuple)?.id ?? id } as const;
  const fresh = created.locations.map((item) => ({ ...item, holder: home, timestamp }));
  const stated = statedRules(details, now);
  const brought = [...(ownDocument?.locations ?? []), ...own.filter(isGeopriv).map(housed)].map((item) => ({
    ...item,
    rules: { ...item.rules, ...stated },
  }));
  const isRelative = (item: Geopriv): boolean =>
    details.retentionExpiry === undefined && (details.retainFor !== undefined || item.deadlineFrom === 'receipt');
  const renewed = new Set([...(details.retentionExpiry === undefined ? fresh : []), ...brought.filter(isRelative)]);
  const locations = [...fresh, ...brought, ...forwarded.map(housed)];
  const named = ownDocument?.entity && sameAddress(ownDocument.entity, entity) ? ownDocument.entity : entity;
  const { notes, extensions } = ownDocument ?? created;
  const composed = {
    content,
    presence: { entity: named, holders, locations, notes, extensions },
    hasOwnDocument: ownDocument !== undefined,
    renewed,
    retention,
    losses,
  };

  const [expired] = keep(documentAt(composed, now), now).expired;
  if (!expired) return composed;
  throw new GeopresenceError(
    'location-expired',
    `This location had to be discarded at ${expired.rules.retentionExpiry}. Give it a new retention to publish it.`,
  );
}

/** The document to send now: each relative retention is counted from this moment. */
export function documentAt({ presence, renewed, retention }: ComposedDocument, now: number): Presence {
  const retentionExpiry = writeDateTime(now + retention);
  const renew = (item: Geopriv): Geopriv => ({ ...item, rules: { ...item.rules, retentionExpiry } });
  return { ...presence, locations: presence.locations.map((item) => (renewed.has(item) ? renew(item) : item)) };
}

/** Stops renewing: each relative retention is counted from `since` for good. */
export const unrenewed = (composed: ComposedDocument, since: number): ComposedDocument =>
  composed.renewed.size === 0 ? composed : { ...composed, presence: documentAt(composed, since), renewed: new Set() };

/** A publisher is bound by a fixed deadline too. */
export const withoutExpired = (composed: ComposedDocument, now: number): ComposedDocument =>
  forgetting(composed, (item) => !composed.renewed.has(item) && deadlineOf(item) <= now);

/** Takes locations out of the content as well as the document, so that no later update brings them back. */
export function forgetting(composed: ComposedDocument, goes: (location: Geopriv) => boolean): ComposedDocument {
  const presence = withoutLocations(composed.presence, goes);
  if (presence === composed.presence) return composed;
  const { content, hasOwnDocument } = composed;
  const left =
    hasOwnDocument && !content.location
      ? { document: presence }
      : { document: hasOwnDocument ? content.document : undefined, location: presence.locations };
  return { ...composed, presence, content: { ...content, ...left } };
}

const isTuple = ({ kind }: Holder): boolean => kind === 'tuple';

/** A document's holders, with what updates have changed in its first tuple. If it has none, `tuple` is added for that. */
function amended(holders: readonly Holder[], tuple: Holder, details: PublishContent, isMoved: boolean): Holder[] {
  const changes = {
    ...(details.basic && { basic: tuple.basic }),
    ...(details.note !== undefined && { notes: tuple.notes }),
    ...(details.contact && { contact: tuple.contact }),
    ...(isMoved && { timestamp: tuple.timestamp }),
  };
  const first = holders.find(isTuple);
  if (!first && Object.keys(changes).length > 0) return [tuple, ...holders];
  return holders.map((holder) => (holder === first ? { ...holder, ...changes } : holder));
}

/** A location that takes the place of a document's is bound by the same rules, bar the deadline and those given. */
function inheriting<Options extends RuleOptions>(options: Options, document: Presence | undefined): Options {
  const rules = document?.locations.map((item) => item.rules) ?? [];
  const {
    retransmissionAllowed = rules.length > 0 && rules.every((each) => each.retransmissionAllowed),
    externalRuleset = rules.find((each) => each.externalRuleset)?.externalRuleset,
    noteWell = rules.find((each) => each.noteWell)?.noteWell,
  } = options;
  return { ...options, retransmissionAllowed, externalRuleset, noteWell };
}

const isGeopriv = (item: PublishedLocation): item is Geopriv => 'rules' in item && item.rules !== undefined;
const isReceived = (item: PublishedLocation): boolean => originsOf(item).length > 0;

function parsed(document: Uint8Array | string | Presence, now: number): Presence {
  if (typeof document === 'string' || ArrayBuffer.isView(document)) return readPresence(document, { now });
  if (Array.isArray(document?.locations)) return document;
  throw new GeopresenceError('invalid-option', 'A document is PIDF, as text or bytes, or what readPresence gives.');
}

function unpack(item: PublishedLocation | Presence): readonly PublishedLocation[] {
  if (typeof item === 'object' && item !== null) return isDocument(item) ? item.locations : [item];
  throw new GeopresenceError(
    'invalid-option',
    'A location is a shape such as circle(lat, lon, radius), or an address.',
  );
}

/** Throws unless a received location may be passed on. Its rules travel along unchanged (RFC 4119 §2.2.2). */
function forward(item: PublishedLocation, now: number): Geopriv {
  const empty = { holder: { kind: 'tuple', id: '' }, shapes: [], civic: [] } as const;
  const origins = originsOf(item);
  for (const origin of origins) assertForwardable({ ...empty, ...origin }, now);
  if (origins.length === 1) return { ...empty, ...(isGeopriv(item) ? item : combine([item])), ...origins[0]! };
  throw new GeopresenceError('invalid-option', 'Each received location has its own rules. Give them as an array.');
}

/** The rules that the caller gave, which replace those in a document of their own. */
function statedRules(options: RuleOptions, now: number): Partial<UsageRules> {
  const given = { ...options, retentionExpiry: options.retentionExpiry ?? options.retainFor };
  return Object.fromEntries(
    Object.entries(rulesFrom(options, now)).filter(([key]) => Reflect.get(given, key) !== undefined),
  );
}
