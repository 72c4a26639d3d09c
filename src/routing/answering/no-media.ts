import { decodeUtf8, encodeUtf8 } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import type { MimeEntity } from '../../mime/entity.js';
import { mediaTypeOf } from '../../mime/media-type.js';
import { leafParts } from '../../mime/multipart.js';

const SDP = 'application/sdp';

/** A session description with these media lines. */
export function sessionWith(media: readonly string[]): MimeEntity {
  const lines = ['v=0', 'o=- 1 1 IN IP4 0.0.0.0', 's=-', 'c=IN IP4 0.0.0.0', 't=0 0', ...media, ''];
  return { headers: { 'content-type': SDP }, body: encodeUtf8(lines.join('\r\n')) };
}

function offerIn(body: MimeEntity): string {
  try {
    const offer = leafParts(body, []).find((part) => mediaTypeOf(part).type === SDP);
    return offer ? decodeUtf8(offer.body) : '';
  } catch (error) {
    if (error instanceof GeopresenceError) return '';
    throw error;
  }
}

/**
 * Declines each stream of the offer in a body by port 0 (RFC 3264 §6). Browsers match streams by `mid`, so that is
 * repeated. To a body with no offer, the result is an offer of no streams (§5).
 */
export function declineMedia(body: MimeEntity): MimeEntity {
  const lines = offerIn(body).match(/^(?:m=\S+ \S+ |a=mid:).*/gm) ?? [];
  return sessionWith(lines.map((line) => line.replace(/^(m=\S+) \S+/, '$1 0')));
}
