import { fromBinaryString, toBinaryString } from '../base/bytes.js';
import type { MimeEntity } from '../mime/entity.js';
import { entityOf } from '../sip/message.js';
import { looksLikeSip, parsePastedMessage } from '../sip/pasted.js';
import { decodeBlock, pemBlocks } from '../smime/asn1/pem.js';
import { asMimeEntity } from '../smime/bare-content.js';
import { isContentInfo } from '../smime/cms/content-info.js';
import { withoutUtf16 } from '../xml/decode.js';

function cmsIn(text: string): string | undefined {
  if (isContentInfo(text)) return text;
  const block = pemBlocks(text).find(({ label }) => /^(?:CMS|PKCS7|(?:SIGNED|ENCRYPTED) MESSAGE)$/.test(label));
  if (block) return decodeBlock(block);
  const base64 = text.replace(/^\xef\xbb\xbf|[ \t\r\n]+/g, '');
  return /^M[A-Za-z\d+/]{23}/.test(base64) && isContentInfo(atob(base64.slice(0, 24)))
    ? decodeBlock({ text: base64 })
    : undefined;
}

/** CMS with no MIME headers, in DER, PEM or base64. */
export function bareCms(bytes: Uint8Array): MimeEntity | undefined {
  const cms = cmsIn(toBinaryString(bytes));
  return cms ? { headers: { 'content-type': 'application/pkcs7-mime' }, body: fromBinaryString(cms) } : undefined;
}

/** The body in a file: a MIME entity, a SIP message as pasted from a log, or bare CMS. Anything else has no headers. */
export function entityOfFile(file: Uint8Array): MimeEntity {
  const bytes = withoutUtf16(file);
  const entity = asMimeEntity(bytes) ?? bareCms(bytes);
  if (entity) return entity;
  return looksLikeSip(bytes) ? entityOf(parsePastedMessage(bytes, [])) : { headers: {}, body: bytes };
}
