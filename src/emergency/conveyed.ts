import { encodeUtf8 } from '../base/bytes.js';
import { GeopresenceError, type Warning } from '../base/errors.js';
import { decodedBody, type MimeEntity } from '../mime/entity.js';
import { mediaTypeOf } from '../mime/media-type.js';
import { leafParts } from '../mime/multipart.js';
import { isSealed } from '../mime/sealed.js';
import type { Presence } from '../pidf/model.js';
import { PIDF_MEDIA_TYPE } from '../pidf/namespaces.js';
import { readPresence } from '../pidf/read/document.js';
import { keep } from '../privacy/usage-rules/retention.js';
import {
  type GeolocationError,
  isByValue,
  type LocationValue,
  readGeolocation,
  readGeolocationRouting,
} from './geolocation-header.js';
import { geoUriDocuments, isGeoUri, partNamedBy } from './named-location.js';

/** A received SIP request. sip.js's `invitation.request` is one. */
export interface ConveyingRequest {
  /** Every field of this name. */
  getHeaders(name: string): readonly string[];
  readonly body?: Uint8Array | string;
}

export interface ConveyedLocation {
  /** Every `Geolocation` value, in order. References are listed and never fetched. */
  readonly values: readonly LocationValue[];
  /** Whether `Geolocation-Routing` is `yes`. */
  readonly routing: boolean;
  /** The documents in the body that still hold a location, in the order of `values`; then any `geo:` URIs. */
  readonly documents: readonly Presence[];
  /** Parts under S/MIME, to give to an unsealer. */
  readonly sealed: readonly MimeEntity[];
  /** Set when none of the values can be used: what to put in a 424's `Geolocation-Error`. */
  readonly error?: GeolocationError;
  readonly warnings: readonly Warning[];
}

function entityOf(request: ConveyingRequest): MimeEntity {
  const fields = ['content-type', 'content-id', 'content-transfer-encoding'].flatMap((name) =>
    request
      .getHeaders(name)
      .slice(0, 1)
      .map((value): [string, string] => [name, value]),
  );
  const { body = '' } = request;
  return { headers: Object.fromEntries(fields), body: typeof body === 'string' ? encodeUtf8(body) : body };
}

function partsNamed(values: readonly LocationValue[], request: ConveyingRequest, warnings: Warning[]): MimeEntity[] {
  const hasCid = values.some(isByValue);
  // Beside references alone, the flaws of the body are not the location's.
  const own = hasCid ? warnings : [];
  const parts = attempt(own, () => leafParts(entityOf(request), own));
  const named = values.flatMap((value) => partNamedBy(value, parts, warnings) ?? []);
  if (named.length > 0 || !hasCid) return [...new Set(named)];
  // With several to choose from, the choice would be a guess.
  const documents = parts.filter((part) => mediaTypeOf(part).type === PIDF_MEDIA_TYPE);
  return documents.length === 1 ? documents : [];
}

/** What one broken part spoils is a warning, so that the call and the other parts go on. */
function attempt<Item>(warnings: Warning[], read: () => Item[]): Item[] {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof GeopresenceError)) throw error;
    warnings.push({ code: error.code, message: error.message });
    return [];
  }
}

function readDocument(part: MimeEntity, now: number, warnings: Warning[]): Presence[] {
  const document = readPresence(decodedBody(part), { now, charset: mediaTypeOf(part).parameters.charset });
  for (const warning of document.warnings) warnings.push(warning);
  const { presence } = keep(document, now);
  return presence.locations.some(({ shapes, civic }) => shapes.length + civic.length > 0) ? [presence] : [];
}

/**
 * The location that a SIP request carries (RFC 6442). A `router` is given it only under `Geolocation-Routing: yes`;
 * the `recipient` always is. Nobody is given an expired one.
 *
 * @example
 * const [presence] = readConveyedLocation(invitation.request, { role: 'recipient' }).documents;
 */
export function readConveyedLocation(
  request: ConveyingRequest,
  { role, now = Date.now() }: { readonly role: 'recipient' | 'router'; readonly now?: number },
): ConveyedLocation {
  const warnings: Warning[] = [];
  const fields = request.getHeaders('geolocation');
  const routing = readGeolocationRouting(request.getHeaders('geolocation-routing'));
  const nothing = { values: [], routing, documents: [], sealed: [], warnings };
  if (fields.length === 0) return nothing;
  if (role !== 'recipient' && !routing) return { ...nothing, error: { code: 202 } };

  const values = readGeolocation(fields, warnings);
  const parts = partsNamed(values, request, warnings);
  const sealed = parts.filter(isSealed);
  const documents = [
    ...parts.flatMap((part) => (isSealed(part) ? [] : attempt(warnings, () => readDocument(part, now, warnings)))),
    ...geoUriDocuments(values, now, warnings),
  ];
  const hasReference = values.some((value) => !isByValue(value) && !isGeoUri(value) && !partNamedBy(value, parts, []));
  const isUsable = documents.length + sealed.length > 0 || hasReference;
  return { values, routing, documents, sealed, warnings, ...(!isUsable && { error: { code: 100 } }) };
}
