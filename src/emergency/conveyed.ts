import { encodeUtf8 } from '../base/bytes.js';
import { GeopresenceError, type Warning } from '../base/errors.js';
import { decodedBody, type MimeEntity } from '../mime/entity.js';
import { mediaTypeOf } from '../mime/media-type.js';
import { findByCid, leafParts } from '../mime/multipart.js';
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
  /** The documents in the body that still hold a location, in the order of `values`. */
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

function partsNamed(values: readonly LocationValue[], parts: readonly MimeEntity[], warnings: Warning[]): MimeEntity[] {
  const named = values.flatMap(({ uri }) => {
    const part = findByCid(parts, uri);
    const message = `No part of the body has the Content-ID that ${uri} names.`;
    if (!part) warnings.push({ code: 'cid-not-found', message, reference: 'RFC 6442 §4.1' });
    return part ?? [];
  });
  if (named.length > 0) return [...new Set(named)];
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
  const byValue = values.filter(isByValue);
  const parts = attempt(warnings, () =>
    byValue.length > 0 ? partsNamed(byValue, leafParts(entityOf(request), warnings), warnings) : [],
  );
  const sealed = parts.filter(isSealed);
  const documents = parts.flatMap((part) =>
    isSealed(part) ? [] : attempt(warnings, () => readDocument(part, now, warnings)),
  );
  const isUsable = documents.length + sealed.length > 0 || values.length > byValue.length;
  return { values, routing, documents, sealed, warnings, ...(!isUsable && { error: { code: 100 } }) };
}
