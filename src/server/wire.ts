// Bytes on their way out are strings with one character for each byte. These join without copying and are cheap to
// collect, where each Buffer is an allocation outside the heap: that alone was a fifth of the cost of an update.
import { isUtf8 } from 'node:buffer';
import type { MimeEntity } from '../mime/entity.js';
import { PIDF_MEDIA_TYPE } from '../pidf/namespaces.js';
import { entityHeaders, headerLines } from '../sip/write.js';
import type { Payload } from '../transport/listen/flow.js';

/** A MIME entity as it goes on the wire. */
export interface WireEntity {
  readonly headers: MimeEntity['headers'];
  readonly body: string;
  /** Only UTF-8 may go in a WebSocket text frame (RFC 7118 §4.2). */
  readonly isText: boolean;
}

export type { Payload };

export const NO_PAYLOAD: Payload = { bytes: 'Content-Length: 0\r\n\r\n', isText: true };

export const PIDF_HEADERS = { 'content-type': PIDF_MEDIA_TYPE };
const PIDF_LINES = headerLines(entityHeaders({ headers: PIDF_HEADERS }));

export const wireBytes = (bytes: Uint8Array): string =>
  (Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)).toString('latin1');

export const wireText = (text: string): string =>
  Buffer.byteLength(text) === text.length ? text : Buffer.from(text).toString('latin1');

export const toWire = ({ headers, body }: MimeEntity): WireEntity => ({
  headers,
  body: wireBytes(body),
  isText: isUtf8(body),
});

export const fromWire = ({ headers, body }: WireEntity): MimeEntity => ({ headers, body: Buffer.from(body, 'latin1') });

export function payloadOf(entity: WireEntity): Payload {
  const { headers, body, isText } = entity;
  const lines = headers === PIDF_HEADERS ? PIDF_LINES : wireText(headerLines(entityHeaders(entity)));
  return { bytes: `${lines}Content-Length: ${body.length}\r\n\r\n${body}`, isText };
}
