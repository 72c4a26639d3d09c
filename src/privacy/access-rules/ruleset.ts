import type { CivicElement } from '../../location/civic/address.js';
import type { Circle } from '../../location/shape.js';
import type { Note } from '../../pidf/model.js';
import type { XmlElement } from '../../xml/tree.js';

export const RULESET_TYPE = 'application/auth-policy+xml';

export const COMMON_POLICY = 'urn:ietf:params:xml:ns:common-policy';
export const PRES_RULES = 'urn:ietf:params:xml:ns:pres-rules';
export const GEOLOCATION_POLICY = 'urn:ietf:params:xml:ns:geolocation-policy';
export const LOCATION_PROFILES = 'urn:ietf:params:xml:ns:basic-location-profiles';

// Each of these lists runs from the least to the most that is granted.
export const SUB_HANDLINGS = ['block', 'confirm', 'polite-block', 'allow'] as const;
export const CIVIC_PRECISIONS = ['none', 'country', 'region', 'city', 'building', 'full'] as const;
export const USER_INPUTS = ['false', 'bare', 'thresholds', 'full'] as const;

/** What becomes of a subscription (RFC 5025 §3.2.1). */
export type SubHandling = (typeof SUB_HANDLINGS)[number];
/** How much of a civic address is given (RFC 6772 §6.5.1). */
export type CivicPrecision = (typeof CIVIC_PRECISIONS)[number];

/** The presence attributes that have a boolean `provide-` permission (RFC 5025 §3.3.2). */
// prettier-ignore
export const PRESENCE_ATTRIBUTES = [
  'activities', 'class', 'deviceID', 'mood', 'note', 'place-is', 'place-type', 'privacy', 'relationship', 'sphere',
  'status-icon', 'time-offset',
] as const;
export type PresenceAttribute = (typeof PRESENCE_ATTRIBUTES)[number];

/** The kinds of data component, and what may pick them out (RFC 5025 §3.3.1). */
export const COMPONENTS = {
  services: ['class', 'occurrence-id', 'service-uri', 'service-uri-scheme'],
  devices: ['class', 'occurrence-id', 'deviceID'],
  persons: ['class', 'occurrence-id'],
} as const;
export type ComponentKind = keyof typeof COMPONENTS;
export const COMPONENT_KINDS = Object.keys(COMPONENTS) as ComponentKind[];

export interface Selector {
  readonly by: (typeof COMPONENTS)[ComponentKind][number];
  readonly value: string;
}
export type Components = 'all' | readonly Selector[];

/** What a rule lets a watcher see. What is absent is not granted, or for a usage rule, not changed. */
export interface Transformations {
  /** Every form of location, as precise as it was published. */
  readonly unreduced?: boolean;
  readonly civic?: CivicPrecision;
  /** Metres to which a position is coarsened; 0 leaves it exact. */
  readonly radius?: number;
  readonly retransmissionAllowed?: boolean;
  readonly retentionSeconds?: number;
  readonly noteWell?: Note;
  readonly keepRuleReference?: boolean;
  readonly services?: Components;
  readonly devices?: Components;
  readonly persons?: Components;
  readonly allAttributes?: boolean;
  readonly attributes?: readonly PresenceAttribute[];
  readonly userInput?: (typeof USER_INPUTS)[number];
  readonly unknownAttributes?: readonly { readonly namespace: string; readonly name: string }[];
}

/** A condition, identity or place that is not understood. It never matches, and is written back as it came. */
export interface NotUnderstood {
  readonly type: 'unknown';
  readonly element: XmlElement;
}

export interface Exception {
  readonly id?: string;
  readonly domain?: string;
}

/** With `extensions`, which may restrict it in ways not known here, an identity matches nobody. */
export type RuleIdentity =
  | { readonly type: 'one'; readonly id: string; readonly extensions?: readonly XmlElement[] }
  | {
      readonly type: 'many';
      readonly domain?: string;
      readonly except: readonly Exception[];
      readonly extensions?: readonly XmlElement[];
    }
  | NotUnderstood;

export type Place =
  | ({ readonly label?: string; readonly lang?: string } & (
      | { readonly type: 'civic'; readonly address: { readonly [Name in CivicElement]?: string } }
      | { readonly type: 'geodetic'; readonly circle: Circle }
    ))
  | NotUnderstood;

/** Each holds when any one member of its list does. Times are ISO 8601 in UTC. */
export type Condition =
  | { readonly type: 'identity'; readonly identities: readonly RuleIdentity[] }
  | { readonly type: 'validity'; readonly periods: readonly { readonly from: string; readonly until: string }[] }
  | { readonly type: 'sphere'; readonly values: readonly string[] }
  | { readonly type: 'location'; readonly places: readonly Place[] }
  | NotUnderstood;

/** Applies when all of its conditions hold. */
export interface Rule {
  readonly id: string;
  readonly conditions: readonly Condition[];
  readonly handling?: SubHandling;
  readonly transformations: Transformations;
  readonly unknownActions?: readonly XmlElement[];
  readonly unknownTransformations?: readonly XmlElement[];
}

/** A presentity's access rules (RFC 4745, 5025 and 6772). Never change one in place: decisions are cached by object. */
export interface Ruleset {
  readonly rules: readonly Rule[];
}
