import { isUtf8 } from 'node:buffer';
import type { MimeEntity } from '../../mime/entity.js';
import { entityHeaders, headerLines } from '../../sip/write.js';
import { assemble, type Payload } from '../transport/flow.js';

// Most bodies share one headers object.
const described = new WeakMap<MimeEntity['headers'], string>();

export function payloadOf(entity: MimeEntity): Payload {
  const { headers, body } = entity;
  let lines = described.get(headers);
  if (lines === undefined) described.set(headers, (lines = headerLines(entityHeaders(entity))));
  const head = `${lines}Content-Length: ${body.length}\r\n\r\n`;
  const isText = isUtf8(body);
  return { bytes: assemble(head, Buffer.byteLength(head), { bytes: body, isText }), isText };
}
