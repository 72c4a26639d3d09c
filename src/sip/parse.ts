import { decodeUtf8 } from '../base/bytes.js';
import { GeopresenceError } from '../base/errors.js';
import { HeaderFields, type SipMessage } from './message.js';

export const MAX_HEAD_BYTES = 16_384;
/** A redirect's Contact may carry a whole body, percent-encoded (RFC 3261 §19.1.1). */
const MAX_RESPONSE_HEAD_BYTES = 65_536;
const MAX_FIELDS = 200;

export class MalformedMessage extends GeopresenceError {
  /** What could be read, so that a request can still be answered with 400. */
  readonly partial?: SipMessage;

  constructor(cause: string, partial?: SipMessage) {
    super('malformed-sip', `Malformed SIP message: ${cause}.`);
    this.partial = partial;
  }
}

export class UnsupportedVersion extends MalformedMessage {
  constructor(partial: SipMessage) {
    super('its version is not SIP/2.0', partial);
  }
}

// prettier-ignore
const COMPACT = {
  c: 'content-type', e: 'content-encoding', f: 'from', i: 'call-id', k: 'supported', l: 'content-length',
  m: 'contact', o: 'event', s: 'subject', t: 'to', u: 'allow-events', v: 'via',
};
// prettier-ignore
const COMMON = [
  'Via', 'From', 'To', 'Call-ID', 'CSeq', 'Contact', 'Max-Forwards', 'Event', 'Expires', 'Accept', 'SIP-If-Match',
  'SIP-ETag', 'Content-Type', 'Content-Length', 'Subscription-State', 'Authorization', 'User-Agent', 'Supported',
];
// The usual spellings skip validation and case folding, and yield one shared string for each name.
const NAMES = new Map([...Object.entries(COMPACT), ...COMMON.map((name) => [name, name.toLowerCase()] as const)]);

const TOKEN = /^[\w.!%*+`'~-]+$/;
const REQUEST_LINE = /^([\w.!%*+`'~-]+) +([^\s<>]+) +SIP\/\d+\.\d+ *$/i;
const STATUS_LINE = /^SIP\/2\.0 +([1-6]\d\d)(?: +(.*))?$/i;
// Headers are echoed into responses, where a bare CR would let the sender forge a line.
const CONTROL = /[\0-\x08\x0b\x0c\x0e-\x1f]|\r(?!\n)/;
const CR = 13;
const LF = 10;
const SLASH = 47;

/** How many line ends stand before a message: they are keep-alives (RFC 3261 §7.5). */
export function leadingLineEnds(bytes: Uint8Array): number {
  let count = 0;
  while (bytes[count] === CR || bytes[count] === LF) count++;
  return count;
}

/** Where the body starts, or -1 if the empty line has not come. Bare LF line ends are read too. */
export function bodyOffset(bytes: Uint8Array): number {
  // Only a status line has a slash there, as in "SIP/2.0".
  const limit = bytes[3] === SLASH ? MAX_RESPONSE_HEAD_BYTES : MAX_HEAD_BYTES;
  const end = Math.min(bytes.length, limit);
  for (let i = 0; i < end; i++) {
    // An empty line starts with two line-end bytes, so an ordinary byte rules out both places.
    while (bytes[i + 1]! > CR) i += 2;
    if (bytes[i] !== LF || i >= end) continue;
    if (bytes[i + 1] === LF) return i + 2;
    if (bytes[i + 1] === CR && bytes[i + 2] === LF) return i + 3;
  }
  if (bytes.length > limit) throw new MalformedMessage(`its headers exceed ${limit} bytes`);
  return -1;
}

/**
 * Reads one whole message: a WebSocket message or a datagram. The body is a view of `input`.
 * For text that people paste from documents and logs, see `pasted.ts`.
 */
export function parseMessage(input: Uint8Array): SipMessage {
  const skipped = leadingLineEnds(input);
  const bytes = skipped ? input.subarray(skipped) : input;
  const offset = bodyOffset(bytes);
  if (offset < 0) {
    throw new MalformedMessage('no empty line ends its headers', parseHead(decodeUtf8(bytes), bytes.subarray(0, 0)));
  }
  const message = parseHead(decodeUtf8(bytes.subarray(0, offset)), bytes.subarray(offset));
  const length = contentLength(message);
  if (length === undefined || length === message.body.length) return message;
  if (length > message.body.length) {
    throw new MalformedMessage(`Content-Length is ${length}, but the body has ${message.body.length} bytes`, message);
  }
  // RFC 3261 §18.3: bytes beyond the stated length are discarded.
  return { ...message, body: message.body.subarray(0, length) };
}

export function contentLength(message: SipMessage): number | undefined {
  const { headers } = message;
  const length = headers.get('content-length');
  if (length === undefined) return undefined;
  if (
    !/^\d{1,10}$/.test(length) ||
    (headers.repeats('content-length') && new Set(headers.all('content-length')).size > 1)
  ) {
    throw new MalformedMessage('Content-Length is not one number', message);
  }
  return Number(length);
}

/** Reads the start line and header fields. */
export function parseHead(head: string, body: Uint8Array): SipMessage {
  if (CONTROL.test(head)) throw new MalformedMessage('its headers hold a control character');
  const headers = new HeaderFields();
  let end = lineEnd(head, 0);
  const startLine = head.slice(0, end).trimEnd();
  const message = parseStartLine(startLine, headers, body);
  let fault: string | undefined;
  for (let start = end + 1; start < head.length; start = end + 1) {
    end = lineEnd(head, start);
    const first = head[start];
    if (first === '\r' || first === '\n') break;
    if ((first === ' ' || first === '\t') && headers.values.length > 0) {
      headers.values.push(`${headers.values.pop()} ${head.slice(start, end).trim()}`.trim());
      continue;
    }
    const colon = head.indexOf(':', start);
    const name = colon > start && colon < end ? headerName(head.slice(start, colon)) : undefined;
    if (name) headers.add(name, head.slice(colon + 1, end).trim());
    else fault ??= `the line after header ${headers.names.length} is not "Name: value"`;
  }
  if (headers.names.length > MAX_FIELDS) throw new MalformedMessage(`it has more than ${MAX_FIELDS} headers`);
  if (message.kind === 'request' && !startLine.endsWith('/2.0')) throw new UnsupportedVersion(message);
  if (fault) throw new MalformedMessage(fault, message);
  return message;
}

function lineEnd(head: string, start: number): number {
  const end = head.indexOf('\n', start);
  return end < 0 ? head.length : end;
}

function headerName(written: string): string | undefined {
  const common = NAMES.get(written);
  if (common) return common;
  const name = written.trimEnd().toLowerCase();
  return NAMES.get(name) ?? (TOKEN.test(name) ? name : undefined);
}

function parseStartLine(line: string, headers: HeaderFields, body: Uint8Array): SipMessage {
  const status = STATUS_LINE.exec(line);
  if (status) return { kind: 'response', status: Number(status[1]), reason: status[2] ?? '', headers, body };
  const request = REQUEST_LINE.exec(line);
  if (request) return { kind: 'request', method: request[1]!, uri: request[2]!, headers, body };
  throw new MalformedMessage('its first line is neither a request line nor a status line');
}
