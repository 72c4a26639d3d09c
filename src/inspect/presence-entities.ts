import { decodedBody, type MimeEntity } from '../mime/entity.js';
import { mediaTypeOf } from '../mime/media-type.js';
import { leafParts } from '../mime/multipart.js';
import { readPresence } from '../pidf/read/document.js';
import { guessMediaType } from '../smime/bare-content.js';

/** The `entity` of each presence document in a body. One under another media type counts too: a label proves nothing. */
export function presenceEntities(body: MimeEntity): (string | undefined)[] {
  return leafParts(body).flatMap((part) => {
    const { type, parameters } = mediaTypeOf(part);
    const bytes = decodedBody(part);
    const isPresence = [type, guessMediaType(bytes)].some((name) => name.endsWith('pidf+xml'));
    return isPresence ? [readPresence(bytes, { charset: parameters.charset }).entity] : [];
  });
}
