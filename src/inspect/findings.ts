import type { Warning } from '../base/errors.js';
import type { GeolocationError, LocationValue } from '../emergency/geolocation-header.js';
import { Ids } from '../pidf/ids.js';
import type { Presence } from '../pidf/model.js';
import type { Signer, Unsealed } from '../smime/unsealer.js';
import type { Passage } from './trace/sighting.js';

export interface Seal extends Pick<Unsealed, 'encrypted' | 'signature'> {
  readonly signer?: Signer;
}

export interface FoundDocument {
  readonly presence: Presence;
  /** Where in a MIME body, such as `part 2`. */
  readonly place?: string;
  /** The name of the root element, when that is a location with no presence document around it. */
  readonly bare?: string;
  readonly seal?: Seal;
}

export interface MessageSummary {
  readonly startLine: string;
  readonly geolocation: readonly LocationValue[];
  readonly routing: boolean;
  readonly error?: GeolocationError;
}

/** What a file turned out to hold. */
export interface Findings {
  readonly message?: MessageSummary;
  readonly parts?: readonly { readonly type: string; readonly contentId?: string }[];
  /** Those that a Geolocation header names come first. */
  readonly documents: readonly FoundDocument[];
  readonly warnings: Warning[];
  /** For a log or capture. The documents and warnings above are then those of all its messages. */
  readonly trace?: Trace;
}

/** A message of a log or capture. */
export interface Entry extends Passage {
  readonly at: number;
  readonly protocol: 'sip' | 'http';
  readonly findings: Findings & { readonly message: MessageSummary };
  /** Why its body could not be read. */
  readonly failure?: Warning;
  /** What an HTTP body with no location in it says instead. */
  readonly gist?: string;
  readonly sip?: SipIdentity;
  number: number;
  repeats?: Entry;
  previousHop?: Entry;
  differences: readonly string[];
}

/** What tells which call, transaction and hop a message belongs to. */
export interface SipIdentity {
  readonly callId?: string;
  readonly cseq?: string;
  readonly from?: string;
  readonly to?: string;
  readonly fromTag?: string;
  readonly toTag?: string;
  /** A request has none. */
  readonly status?: number;
  /** The two topmost, each as its host and branch. */
  readonly vias: readonly string[];
}

export interface Trace {
  readonly unit: 'line' | 'frame';
  readonly entries: readonly Entry[];
  /** How many things looked like a message and could not be read. */
  readonly unreadable: number;
  /** The warnings that belong to no readable message. */
  readonly notes: readonly Warning[];
  /** Why the input was not read to its end, or why none of its locations could be. */
  readonly error?: Warning;
  /** Whether the entries are those of one chosen call. */
  readonly isNarrowed?: boolean;
}

export const isInitialInvite = ({ sip }: Entry): boolean =>
  sip !== undefined && !sip.status && !sip.toTag && (sip.cseq ?? '').endsWith('INVITE');

export const within = (place: string | undefined, warning: Warning): Warning =>
  place ? { ...warning, place: warning.place ? `${place}/${warning.place}` : place } : warning;

/** A user's own file is shown whatever its age, but they should know what a recipient would do. */
export function expiryWarnings({ presence, place }: FoundDocument, now: number): Warning[] {
  return presence.locations
    .filter(({ rules }) => Date.parse(rules.retentionExpiry) <= now)
    .map(({ holder, rules }) =>
      within(place, {
        code: 'location-expired',
        message: `Retention ended at ${rules.retentionExpiry}, so a recipient must discard this location.`,
        place: `${holder.kind}[${holder.id}]`,
        reference: 'RFC 4119 §2.2.2',
      }),
    );
}

/** Adds the warnings that concern the documents together. */
export function concluded<Found extends Findings>(findings: Found, now: number): Found {
  const { documents, warnings } = findings;
  if (new Set(documents.filter(({ bare }) => !bare).map(({ presence }) => presence.entity)).size > 1) {
    warnings.push({ code: 'entities-differ', message: 'The documents speak of different entities.' });
  }
  for (const warning of documents.flatMap((document) => expiryWarnings(document, now))) warnings.push(warning);
  return findings;
}

/** The locations of all the documents as one, under the first one's entity. */
export function joinDocuments(documents: readonly FoundDocument[]): Presence {
  const ids = new Ids();
  const renamed = documents.map(({ presence }) => {
    const idOf = new Map(presence.holders.map(({ id }) => [id, ids.claim(id)]));
    return {
      holders: presence.holders.map((holder) => ({ ...holder, id: idOf.get(holder.id)! })),
      locations: presence.locations.map((each) => ({
        ...each,
        holder: { ...each.holder, id: idOf.get(each.holder.id)! },
      })),
    };
  });
  return {
    ...documents[0]?.presence,
    holders: renamed.flatMap(({ holders }) => holders),
    locations: renamed.flatMap(({ locations }) => locations),
  };
}

/** The JSON form of a document, with the locations first. */
export const toJson = ({ entity, locations, holders, notes, extensions }: Presence): Presence => ({
  entity,
  locations,
  holders,
  notes,
  extensions,
});
