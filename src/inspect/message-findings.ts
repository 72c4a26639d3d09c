import { fromBinaryString, toBinaryString, encodeUtf8 } from '../base/bytes.js';
import type { Warning } from '../base/errors.js';
import { readGeolocation, readGeolocationError, readGeolocationRouting } from '../emergency/geolocation-header.js';
import { geoUriDocuments } from '../emergency/named-location.js';
import type { MimeEntity } from '../mime/entity.js';
import { parseNameAddress } from '../sip/headers.js';
import { entityOf, type SipMessage } from '../sip/message.js';
import { bodyDocuments, type BodyOptions } from './body-documents.js';
import { type Findings, type FoundDocument, type MessageSummary, within } from './findings.js';

export function summaryOf(sip: SipMessage, warnings?: Warning[]): MessageSummary {
  return {
    startLine: sip.kind === 'request' ? `${sip.method} ${sip.uri}` : `${sip.status} ${sip.reason}`,
    geolocation: readGeolocation(sip.headers.all('geolocation'), warnings),
    routing: readGeolocationRouting(sip.headers.all('geolocation-routing')),
    error: readGeolocationError(sip.headers.get('geolocation-error')),
  };
}

/** What a SIP message says of location: in its headers (RFC 6442), its body, and the Contacts of a redirect. */
export async function messageFindings(sip: SipMessage, options: BodyOptions, warnings: Warning[]): Promise<Findings> {
  const message = summaryOf(sip, warnings);
  const { geolocation } = message;
  const { documents, parts, isNamed } = await bodyDocuments(entityOf(sip), options, warnings, geolocation);

  const isPresence = sip.kind === 'response' || sip.method === 'PUBLISH' || sip.method === 'NOTIFY';
  if (!isNamed && !isPresence && documents.some(({ presence }) => presence.locations.length > 0)) {
    const text = 'No Geolocation header points at the location in the body, so receivers may pass it over.';
    warnings.push({ code: 'geolocation-missing', message: text, place: 'SIP message', reference: 'RFC 6442 §4.1' });
  }
  const positions = geoUriDocuments(geolocation, options.now, warnings);
  // Refuses them, in the unsealer's words, if it wants a signature.
  if (positions.length > 0 && options.requireSignature) {
    await (await options.unsealer()).unseal({ headers: {}, body: sip.body }, options.now);
  }
  const inHeaders = [
    ...positions.map((presence) => ({ presence, place: 'Geolocation', bare: 'geo:' })),
    ...(await contactDocuments(sip, options, warnings)),
  ];
  return { message, parts, documents: [...documents, ...inHeaders], warnings };
}

const percentDecoded = (text: string): string =>
  toBinaryString(encodeUtf8(text)).replace(/%([\da-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );

/** The body that a URI gives the request that is made from it (RFC 3261 §19.1.1). */
function entityInUri(uri: string): MimeEntity | undefined {
  const fields = [...uri.matchAll(/[?&]([\w-]+)=([^&]*)/g)].map(([, name, value]) => [
    name!.toLowerCase(),
    percentDecoded(value!),
  ]);
  const { body, ...headers } = Object.fromEntries(fields) as Record<string, string>;
  if (!body) return undefined;
  if (/^\s*--/.test(body)) headers['content-type'] ??= 'multipart/mixed';
  return { headers, body: fromBinaryString(body) };
}

async function contactDocuments(sip: SipMessage, options: BodyOptions, warnings: Warning[]): Promise<FoundDocument[]> {
  const documents: FoundDocument[] = [];
  const isRedirect = sip.kind === 'response' && sip.status >= 300 && sip.status < 400;
  for (const contact of isRedirect ? sip.headers.list('contact') : []) {
    const entity = entityInUri(parseNameAddress(contact)?.uri ?? '');
    if (!entity) continue;
    const own: Warning[] = [];
    for (const found of (await bodyDocuments(entity, options, own)).documents)
      documents.push({ ...found, place: 'Contact' });
    for (const warning of own) warnings.push(within('Contact', warning));
  }
  return documents;
}
