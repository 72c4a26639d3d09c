import type { Clock } from '../../base/clock.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { readConveyedLocation } from '../../emergency/conveyed.js';
import { type GeolocationError, isByValue } from '../../emergency/geolocation-header.js';
import { dereference } from '../../emergency/held/client.js';
import { isGeoUri } from '../../emergency/named-location.js';
import type { Presence } from '../../pidf/model.js';
import type { SipRequest } from '../../sip/message.js';

/** So that one call cannot set off any number of requests. */
const MAX_REFERENCES = 4;

/** The location that an answering point has for a call. */
export interface CallLocation {
  /** The usable documents that came in the call itself. */
  readonly byValue: readonly Presence[];
  /** What its references stood for. */
  readonly fetched: readonly Presence[];
  /** About the Geolocation header and the body. */
  readonly forgiven: readonly Warning[];
  /** About the references. */
  readonly warnings: readonly Warning[];
  /** Set if the call has a Geolocation header and no value of it can be used (RFC 6442 §4.3). */
  readonly error?: GeolocationError;
}

async function fetchReference(
  uri: string,
  origins: readonly string[],
  clock: Clock,
): Promise<{ presence?: Presence; warnings: readonly Warning[] }> {
  try {
    return await dereference(uri, { origins, clock });
  } catch (error) {
    if (!(error instanceof GeopresenceError)) throw error;
    return { warnings: [{ code: error.code, message: error.message, place: 'Geolocation' }] };
  }
}

export async function locationOfCall(
  { headers, body }: SipRequest,
  origins: readonly string[],
  clock: Clock,
): Promise<CallLocation> {
  const request = { getHeaders: (name: string) => headers.all(name), body };
  const conveyed = readConveyedLocation(request, { role: 'recipient', now: clock.now() });
  const { values, documents, sealed, error } = conveyed;
  const references = values.filter((value) => !isByValue(value) && !isGeoUri(value)).slice(0, MAX_REFERENCES);
  const answers = await Promise.all(references.map(({ uri }) => fetchReference(uri, origins, clock)));
  const fetched = answers.flatMap(({ presence }) => presence ?? []);
  const hasFailed = references.length > 0 && documents.length + sealed.length + fetched.length === 0;
  return {
    byValue: documents,
    fetched,
    forgiven: conveyed.warnings,
    warnings: answers.flatMap(({ warnings }) => warnings),
    error: error ?? (hasFailed ? { code: 300 } : undefined),
  };
}
