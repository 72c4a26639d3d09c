import { randomToken } from '../base/bytes.js';
import { type Duration, parseDuration } from '../base/duration.js';
import { GeopresenceError } from '../base/errors.js';
import { withScheme } from '../base/typed-address.js';
import type { CivicAddress } from '../location/civic/address.js';
import { upright } from '../location/constructors.js';
import { type Coordinates, fromCoordinates, fromGeolocation, type GeolocationFix } from '../location/geolocation.js';
import { writeLocationInfo } from '../location/location-info-xml.js';
import type { LocationInfo, MeasuredLocation } from '../location/location-info.js';
import type { Shape } from '../location/shape.js';
import { readDateTime, writeDateTime } from '../xml/date-time.js';
import { type Activity, withActivities } from './activities.js';
import { toId } from './ids.js';
import { LOCATION_METHODS, registeredMethod } from './methods.js';
import type { Geopriv, Holder, Note, Presence, ProvidedBy, UsageRules } from './model.js';
import { DATA_PROVIDER, EMERGENCY_CALL_DATA } from './namespaces.js';
import { hasScheme, isUri, toLanguage } from './schema/datatypes.js';
import { DEFAULT_RETENTION_MS } from './usage-rules.js';
import { brief } from './warnings.js';

/** A shape, an address, `{ lat, lon }`, a browser's position, or what `fromGeolocation` gives. */
export type LocationInput =
  Shape | CivicAddress | Partial<LocationInfo> | Partial<MeasuredLocation> | Coordinates | GeolocationFix;

/** The usage rules of a new location (RFC 4119 §2.2.2). */
export interface RuleOptions {
  /** How long a receiver may keep the location. The default is `24h`. */
  readonly retainFor?: Duration;
  /** The deadline itself, instead of `retainFor`. Text must name its time zone. */
  readonly retentionExpiry?: Date | string;
  /** Whether a receiver may pass the location on. The default is false. */
  readonly retransmissionAllowed?: boolean;
  readonly externalRuleset?: string;
  readonly noteWell?: string | Note;
}

export interface PresenceOptions extends RuleOptions {
  /** Whose presence this is, such as `pres:alice@example.com`. */
  readonly entity: string;
  /** The id of the tuple. Keep it the same in each update from one device. The default is random. */
  readonly id?: string;
  /** Several describe one place together, such as a point and a floor (RFC 5491 §3). */
  readonly location?: LocationInput | readonly LocationInput[];
  /** One of `LOCATION_METHODS` or `extraMethods`, in any case. */
  readonly method?: string;
  /** `method` tokens registered since this release. */
  readonly extraMethods?: readonly string[];
  readonly providedBy?: ProvidedBy;
  /** The default is `open`. */
  readonly basic?: 'open' | 'closed';
  /** What the person is doing (RFC 4480), such as `['on-the-phone']`. */
  readonly activities?: readonly Activity[];
  readonly note?: string | Note;
  readonly contact?: string | { readonly uri: string; readonly priority?: number };
  /** In milliseconds. It is the timestamp, unless the location has an earlier one of its own. */
  readonly now?: number;
}

/**
 * A new document with one tuple, and a person if there are activities. What would not be valid, or is not registered,
 * is refused.
 *
 * @example
 * createPresence({ entity: 'pres:alice@example.com', location: circle(48.2082, 16.3738, 25), retainFor: '10m' });
 */
export function createPresence(options: PresenceOptions): Presence {
  const { id = `t${randomToken(6)}`, basic = 'open', now = Date.now(), note, contact, method, providedBy } = options;
  const entity = checkUri(withScheme(options.entity), 'entity');
  checkId(id);
  if (basic !== 'open' && basic !== 'closed') refuse('invalid-status', 'The basic status is "open" or "closed".');
  const inputs = [options.location ?? []].flat();
  const timestamp = writeDateTime(Math.min(now, fixTimeOf(inputs)));
  const holder: Holder = {
    kind: 'tuple',
    id,
    basic,
    ...(contact && { contact: checkContact(typeof contact === 'string' ? { uri: withScheme(contact) } : contact) }),
    ...(note && { notes: [checkNote(note)] }),
    timestamp,
  };
  const details = {
    ...(method !== undefined && { method: checkMethod(method, options.extraMethods) }),
    ...(providedBy && { providedBy: checkProvidedBy(providedBy) }),
    rules: rulesFrom(options, now),
  };
  const locations: Geopriv[] =
    inputs.length > 0 ? [{ holder: { kind: 'tuple', id }, timestamp, ...combine(inputs), ...details }] : [];
  return { entity, holders: withActivities([holder], options.activities ?? [], id), locations };
}

function refuse(code: string, message: string): never {
  throw new GeopresenceError(code, message);
}

/** When the oldest part of a location was measured, or Infinity if none says. */
export function fixTimeOf(inputs: readonly LocationInput[]): number {
  const times = inputs.map(toLocationInfo).map(({ timestamp }) => {
    if (timestamp === undefined) return Infinity;
    const read = typeof timestamp === 'string' ? readDateTime(timestamp) : undefined;
    return read?.hasZone
      ? read.time
      : refuse('invalid-location', "A location's timestamp is a time such as 2030-01-31T10:00:00Z.");
  });
  return Math.min(...times);
}

function toLocationInfo(input: LocationInput): Partial<MeasuredLocation> {
  if (typeof input !== 'object' || input === null) {
    refuse('invalid-location', 'A location is an address, { lat, lon }, or a shape such as circle() gives.');
  }
  if ('coords' in input) return fromGeolocation(input);
  if ('lat' in input || 'latitude' in input) return fromCoordinates(input);
  if ('type' in input) return { shapes: [input] };
  if ('rules' in input) {
    refuse(
      'invalid-location',
      'This location has usage rules of its own, which a new document would drop. Forward it instead.',
    );
  }
  const isInfo = 'shapes' in input || 'civic' in input || 'confidence' in input || 'dynamic' in input;
  return isInfo ? input : { civic: [input as CivicAddress] };
}

/** Merges several descriptions of one place, such as a point and a floor. Throws if the result could not be written. */
export function combine(inputs: readonly LocationInput[]): LocationInfo {
  const parts = inputs.map(toLocationInfo);
  const confidence = parts.find((part) => part.confidence)?.confidence;
  const dynamic = parts.find((part) => part.dynamic)?.dynamic;
  const shapes = parts.flatMap((part) => part.shapes ?? []).map(upright);
  const civic = parts.flatMap((part) => part.civic ?? []);
  const info = { shapes, civic, ...(confidence && { confidence }), ...(dynamic && { dynamic }) };
  // The writer knows every rule of validity, and it is better to fail here than when the document is sent.
  const chunks = writeLocationInfo(info);
  if (chunks.length === 0 || chunks.some((chunk) => chunk.children.length === 0)) {
    refuse('invalid-location', 'The location is empty. Give a shape or an address, or leave it out.');
  }
  return info;
}

export function rulesFrom(options: RuleOptions, now: number): UsageRules {
  const { retainFor, retentionExpiry, retransmissionAllowed = false, externalRuleset, noteWell } = options;
  let deadline = now + (retainFor === undefined ? DEFAULT_RETENTION_MS : parseDuration(retainFor));
  if (retentionExpiry !== undefined) {
    if (retainFor !== undefined) refuse('invalid-rules', 'Give retainFor or retentionExpiry, not both.');
    const read = readDateTime(String(retentionExpiry instanceof Date ? retentionExpiry.toJSON() : retentionExpiry));
    if (!read?.hasZone) refuse('invalid-rules', 'retentionExpiry is a Date, or a time such as 2030-01-31T10:00:00Z.');
    deadline = read.time;
  }
  if (typeof retransmissionAllowed !== 'boolean') refuse('invalid-rules', 'retransmissionAllowed is true or false.');
  return {
    retransmissionAllowed,
    retentionExpiry: writeDateTime(deadline),
    ...(externalRuleset !== undefined && { externalRuleset: checkUri(externalRuleset, 'externalRuleset') }),
    ...(noteWell && { noteWell: checkNote(noteWell) }),
  };
}

export function checkId(id: unknown): void {
  if (typeof id === 'string' && toId(id) === id) return;
  refuse('invalid-id', `The id "${brief(String(id))}" must be letters, digits, "-", "_" and ".", from a letter on.`);
}

export function checkUri(uri: string, name: string): string {
  if (hasScheme(uri) && isUri(uri) && !/[\s<>"\0-\x1F]/.test(uri)) return uri;
  return refuse(
    'invalid-uri',
    `The ${name} "${brief(String(uri))}" is not a URI. Write it with its scheme, as in sip:alice@example.com.`,
  );
}

function checkContact(contact: NonNullable<Holder['contact']>): Holder['contact'] {
  const { uri, priority = 0 } = contact;
  checkUri(uri, 'contact');
  return priority >= 0 && priority <= 1 ? contact : refuse('invalid-status', "A contact's priority runs from 0 to 1.");
}

function checkNote(note: string | Note): Note {
  if (typeof note === 'string') return { text: note };
  if (note.lang === undefined || toLanguage(note.lang) === note.lang) return note;
  return refuse('invalid-language', `"${brief(note.lang)}" is not a language tag. Use one such as "de-AT".`);
}

function checkMethod(method: string, extraMethods: readonly string[] | undefined): string {
  const cure = `Use one such as ${LOCATION_METHODS.slice(0, 7).join(', ')}, or list it in extraMethods.`;
  return (
    registeredMethod(method, extraMethods) ??
    refuse('method-unregistered', `The method "${brief(method)}" is not registered. ${cure}`)
  );
}

function checkProvidedBy(providedBy: ProvidedBy): ProvidedBy {
  const { dataProvider, extensions = [] } = providedBy;
  const { id = '', telUri, url } = dataProvider ?? {};
  const isRegistered = extensions.every(
    ({ namespace }) => namespace === DATA_PROVIDER || namespace === EMERGENCY_CALL_DATA,
  );
  if (!isRegistered || (!dataProvider && extensions.length === 0)) {
    refuse('provided-by-invalid', `providedBy takes a dataProvider, or extensions in ${EMERGENCY_CALL_DATA}.`);
  }
  if (id.length > 5)
    refuse('provided-by-invalid', "A data provider's id is its NENA company id, of at most 5 characters.");
  if (telUri !== undefined && telUri !== 'NOT FOUND' && telUri !== 'UNAVAILABLE') checkUri(telUri, 'telUri');
  if (url !== undefined) checkUri(url, 'url');
  return providedBy;
}
