import type { Warning } from '../base/errors.js';
import type { LocationInfo } from '../location/location-info.js';
import type { XmlElement } from '../xml/tree.js';

export interface Note {
  readonly text: string;
  readonly lang?: string;
}

/** RFC 4119 §2.2.2, with its defaults applied. */
export interface UsageRules {
  readonly retransmissionAllowed: boolean;
  /** The deadline, as ISO 8601 in UTC. */
  readonly retentionExpiry: string;
  readonly externalRuleset?: string;
  readonly noteWell?: Note;
  readonly extensions?: readonly XmlElement[];
}

/** The NENA form of `provided-by` (RFC 4119 Appendix A). */
export interface DataProvider {
  readonly id?: string;
  readonly telUri?: string;
  readonly url?: string;
}

export interface ProvidedBy {
  readonly dataProvider?: DataProvider;
  readonly extensions?: readonly XmlElement[];
}

export interface HolderReference {
  readonly kind: 'tuple' | 'device' | 'person';
  readonly id: string;
}

/** One `geopriv` element: a location and the rules that bind whoever has it. */
export interface Geopriv extends LocationInfo {
  readonly holder: HolderReference;
  /** The holder's timestamp, as ISO 8601 in UTC. */
  readonly timestamp?: string;
  readonly method?: string;
  readonly providedBy?: ProvidedBy;
  readonly rules: UsageRules;
  /** What the deadline was counted from, when the document stated none. */
  readonly deadlineFrom?: 'timestamp' | 'receipt';
  /** Children of `location-info` that are not understood. */
  readonly locationExtensions?: readonly XmlElement[];
  /** Children of `geopriv` that are not understood. */
  readonly extensions?: readonly XmlElement[];
}

/** A tuple (RFC 3863), or a device or person (RFC 4479). */
export interface Holder extends HolderReference {
  readonly basic?: 'open' | 'closed';
  readonly contact?: { readonly uri: string; readonly priority?: number };
  readonly deviceID?: string;
  readonly notes?: readonly Note[];
  readonly timestamp?: string;
  /** Children of a tuple's `status` that are not understood. */
  readonly statusExtensions?: readonly XmlElement[];
  /** Children that are not understood, RPID among them. */
  readonly extensions?: readonly XmlElement[];
}

/**
 * A presence document. Ids are unique among `holders`, each location's holder is one of them, and no extension holds a
 * `geopriv`: every one is in `locations`, where its rules are enforced.
 */
export interface Presence {
  readonly entity?: string;
  readonly holders: readonly Holder[];
  /** One for each `geopriv`, in document order. */
  readonly locations: readonly Geopriv[];
  readonly notes?: readonly Note[];
  readonly extensions?: readonly XmlElement[];
}

/** A document as it was read, with each deviation that was forgiven. */
export interface PresenceDocument extends Presence {
  readonly warnings: readonly Warning[];
}
