// What stands inside a signature or an envelope. S/MIME wants a MIME entity, but `openssl cms` seals a file as it is.
import { fromBinaryString, toBinaryString } from '../base/bytes.js';
import { type MimeEntity, parseEntity } from '../mime/entity.js';
import type { Octets } from './asn1/read.js';
import { isContentInfo } from './cms/content-info.js';

const HEAD_BYTES = 4096;

/** The media type of a file that does not state one. */
export function guessMediaType(bytes: Uint8Array): string {
  const head = toBinaryString(bytes.subarray(0, HEAD_BYTES));
  if (isContentInfo(head) || /^-----BEGIN (SIGNED|ENCRYPTED) MESSAGE-/.test(head)) return 'application/pkcs7-mime';
  // Without its NULs, UTF-16 markup reads as ASCII.
  const text = head.replaceAll('\0', '');
  if (/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)?\s*</.test(text)) {
    const root = /<(?:[\w.-]+:)?([\w.-]+)/.exec(text.replace(/<!--[^]*?(-->|$)/g, ''))?.[1];
    if (root === 'presence') return 'application/pidf+xml';
    if (root === 'ruleset') return 'application/auth-policy+xml';
  }
  return 'application/octet-stream';
}

/** Undefined unless the bytes open with MIME headers. */
export function asMimeEntity(bytes: Uint8Array): MimeEntity | undefined {
  const entity = parseEntity(bytes);
  const described = ['content-type', 'content-transfer-encoding', 'mime-version'].some(
    (name) => name in entity.headers,
  );
  return described ? entity : undefined;
}

export function entityOfContent(content: Octets): MimeEntity {
  const bytes = fromBinaryString(content);
  const entity = asMimeEntity(bytes);
  if (entity) return entity;
  // RFC 2046 §5.1.1: an entity with no headers starts with the blank line.
  const body = content.startsWith('\r\n') ? bytes.subarray(2) : bytes;
  return { headers: { 'content-type': guessMediaType(body) }, body };
}

/**
 * CBC has no check of its own: one wrong key in 256 leaves good padding, and an altered block decrypts to noise. This
 * tells such noise from headers, markup, text or CMS. With `binary`, only noise amid MIME headers counts.
 */
export function looksGarbled(content: Octets, binary: boolean): boolean {
  const head = content.slice(0, HEAD_BYTES);
  if (isContentInfo(head) || /^(<\?xml |\xff\xfe<\0|\xfe\xff\0<)/.test(head)) return false;
  const opening = head.split(/\r?\n\r?\n/, 1)[0]!;
  if (binary && !/content-t|pkcs7/i.test(opening.slice(0, 256))) return false;
  // Streaming forgives a character that the end of the head cuts in two.
  const text = new TextDecoder().decode(fromBinaryString(opening), { stream: true });
  return /[\0-\x08\x0e-\x1f\ufffd]/.test(text);
}
