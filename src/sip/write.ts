import { concatBytes, encodeUtf8, NO_BYTES } from '../base/bytes.js';
import { GeopresenceError } from '../base/errors.js';
import type { MimeEntity } from '../mime/entity.js';
import type { SipRequest } from './message.js';

/** By name as it is to be written. An array is one field for each item; `undefined` is left out. */
export type OutgoingHeaders = Readonly<Record<string, string | number | readonly string[] | undefined>>;

function line(text: string, what: string): string {
  if (/[\0\r\n]/.test(text)) throw new GeopresenceError('invalid-header', `${what} must not hold a line break.`);
  return `${text}\r\n`;
}

export function headerLines(headers: OutgoingHeaders): string {
  let lines = '';
  for (const name in headers) {
    const value = headers[name];
    if (typeof value === 'object') for (const item of value) lines += line(`${name}: ${item}`, name);
    else if (value !== undefined) lines += line(`${name}: ${value}`, name);
  }
  return lines;
}

/** The headers that describe a body, in their customary spelling. */
export function entityHeaders(entity: Pick<MimeEntity, 'headers'>): Record<string, string> {
  const spell = (name: string): string => name.replace(/\b(?:id\b|\w)/g, (start) => start.toUpperCase());
  const described = Object.entries(entity.headers).filter(([name]) => /^content-(?!length$)/.test(name));
  return Object.fromEntries(described.map(([name, value]) => [spell(name), value]));
}

/** A whole message, with its Content-Length counted in bytes. */
export function writeMessage(startLine: string, headers: OutgoingHeaders, entity?: MimeEntity): Uint8Array {
  const body = entity?.body ?? NO_BYTES;
  const lines = headerLines({ ...headers, ...(entity && entityHeaders(entity)), 'Content-Length': body.length });
  return concatBytes([encodeUtf8(`${line(startLine, 'The start line')}${lines}\r\n`), body]);
}

/** The headers that a response copies from its request (RFC 3261 §8.2.6.2). */
export function echoedHeaders({ headers }: SipRequest): OutgoingHeaders {
  return {
    Via: headers.all('via'),
    From: headers.get('from'),
    To: headers.get('to'),
    'Call-ID': headers.get('call-id'),
    CSeq: headers.get('cseq'),
  };
}
