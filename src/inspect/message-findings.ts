import type { Warning } from '../base/errors.js';
import {
  isByValue,
  readGeolocation,
  readGeolocationError,
  readGeolocationRouting,
} from '../emergency/geolocation-header.js';
import { entityOf } from '../sip/message.js';
import { parsePastedMessage } from '../sip/pasted.js';
import { bodyDocuments, type BodyOptions } from './body-documents.js';
import type { Findings } from './findings.js';

/** What a pasted SIP message says of location, in its headers (RFC 6442) and its body. */
export async function messageFindings(bytes: Uint8Array, options: BodyOptions, warnings: Warning[]): Promise<Findings> {
  const sip = parsePastedMessage(bytes, warnings);
  const geolocation = readGeolocation(sip.headers.all('geolocation'), warnings);
  const cids = geolocation.filter(isByValue).map(({ uri }) => uri);
  const { documents, parts } = await bodyDocuments(entityOf(sip), options, warnings, cids);

  const isPresence = sip.kind === 'response' || sip.method === 'PUBLISH' || sip.method === 'NOTIFY';
  if (cids.length === 0 && !isPresence && documents.some(({ presence }) => presence.locations.length > 0)) {
    const message = 'No Geolocation header points at the location in the body, so receivers may pass it over.';
    warnings.push({ code: 'geolocation-missing', message, place: 'SIP message', reference: 'RFC 6442 §4.1' });
  }
  const message = {
    startLine: sip.kind === 'request' ? `${sip.method} ${sip.uri}` : `${sip.status} ${sip.reason}`,
    geolocation,
    routing: readGeolocationRouting(sip.headers.all('geolocation-routing')),
    error: readGeolocationError(sip.headers.get('geolocation-error')),
  };
  return { message, parts, documents, warnings };
}
