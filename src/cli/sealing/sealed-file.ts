import { encodeUtf8, fromBinaryString, toBinaryString } from '../../base/bytes.js';
import type { MimeEntity } from '../../mime/entity.js';
import { entityOf } from '../../sip/message.js';
import { parseMessage } from '../../sip/parse.js';
import { asMimeEntity } from '../../smime/content.js';
import { isContentInfo } from '../../smime/content-info.js';
import { decodeBlock, pemBlocks } from '../../smime/pem.js';

const SIP_START_LINE = /^\s*(SIP\/2\.0 \d{3}\b.*|\S+ \S+ SIP\/2\.0)\r?\n/;

function withoutUtf16(bytes: Uint8Array): Uint8Array {
  const isOpening = (pattern: RegExp): boolean => pattern.test(toBinaryString(bytes.subarray(0, 4)));
  if (isOpening(/^(\xff\xfe|[^\0]\0[^\0]\0)/)) return encodeUtf8(new TextDecoder('utf-16le').decode(bytes));
  if (isOpening(/^(\xfe\xff|\0[^\0]\0[^\0])/)) return encodeUtf8(new TextDecoder('utf-16be').decode(bytes));
  return bytes;
}

function bareCms(text: string): string | undefined {
  if (isContentInfo(text)) return text;
  const block = pemBlocks(text).find(({ label }) => label === 'CMS' || label === 'PKCS7');
  if (block) return decodeBlock(block);
  const base64 = text.replace(/^\xef\xbb\xbf|[ \t\r\n]+/g, '');
  return /^M[A-Za-z\d+/]{23}/.test(base64) && isContentInfo(atob(base64.slice(0, 24)))
    ? decodeBlock({ text: base64 })
    : undefined;
}

/** The body in a file: a MIME entity, a SIP message, or bare CMS in DER, PEM or base64. Anything else has no headers. */
export function entityOfFile(file: Uint8Array): MimeEntity {
  const bytes = withoutUtf16(file);
  const text = toBinaryString(bytes);
  if (SIP_START_LINE.test(text.slice(0, 2048))) return entityOf(parseMessage(bytes));
  const entity = asMimeEntity(bytes);
  if (entity) return entity;
  const cms = bareCms(text);
  return cms
    ? { headers: { 'content-type': 'application/pkcs7-mime' }, body: fromBinaryString(cms) }
    : { headers: {}, body: bytes };
}
