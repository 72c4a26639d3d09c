import { concatBytes, decodeUtf8, NO_BYTES, toBinaryString } from '../base/bytes.js';
import type { Warning } from '../base/errors.js';
import type { SipMessage } from './message.js';
import { MalformedMessage, parseHead } from './parse.js';

/** As much as a datagram holds: a file is read even where a server would refuse its headers. */
const MAX_HEAD_BYTES = 65_536;
const START_LINE = /^(?:\xef\xbb\xbf)?([ \t]*)(?:SIP\/2\.0 +\d{3}\b.*|[A-Z]+ +\S+ +SIP\/2\.0 *)\r*$/m;
const EMPTY_LINE = /\n[ \t\r]*\n/;

const startOf = (bytes: Uint8Array): string => toBinaryString(bytes.subarray(0, MAX_HEAD_BYTES));

/** Whether the bytes hold a SIP message, perhaps below a few lines of log. */
export function looksLikeSip(bytes: Uint8Array): boolean {
  const text = startOf(bytes);
  const index = text.search(START_LINE);
  // A start line inside XML or a MIME part is that document's own content.
  return (
    index >= 0 && !/^(?:\xef\xbb\xbf)?\s*(?:<[?!\w]|--\S*\w|content-type:|mime-version:)/i.test(text.slice(0, index))
  );
}

/** Reads a message as people paste it from documents and logs, and says what it forgave. */
export function parsePastedMessage(bytes: Uint8Array, warnings: Warning[]): SipMessage {
  const warn = (code: string, message: string, section: string): void =>
    void warnings.push({ code, message, place: 'SIP message', reference: `RFC 3261 §${section}` });
  const text = startOf(bytes);
  const start = START_LINE.exec(text);
  if (!start) throw new MalformedMessage('it has no request line or status line');
  const indent = start[1]!;
  if (text.slice(0, start.index).trim()) warn('sip-leading-text', 'Text before the message was passed over.', '7');
  if (indent) warn('sip-indented', 'The message is indented.', '7');

  const blank = EMPTY_LINE.exec(text.slice(start.index));
  if (!blank && bytes.length > text.length) throw new MalformedMessage(`its headers exceed ${MAX_HEAD_BYTES} bytes`);
  const headEnd = blank ? start.index + blank.index + 1 : text.length;
  const head = decodeUtf8(bytes.subarray(start.index, headEnd));
  if (/(?:^|[^\r])\n|\r\r/.test(head)) warn('sip-line-ends', 'Header lines do not end with CRLF.', '7');
  const lines = head.split(/\r{0,4}\n/).map((line) => (line.startsWith(indent) ? line.slice(indent.length) : line));
  const body = blank ? bytes.subarray(headEnd + blank[0].length - 1) : NO_BYTES;
  const message = parseLines(lines, indent ? outdent(body, indent) : body, warn);

  const stated = message.headers.get('content-length');
  const length = stated !== undefined && /^\d+$/.test(stated) ? Number(stated) : undefined;
  if (stated === undefined || length === message.body.length) return message;
  // An editor's last line end is no part of the body.
  if (length !== undefined && length < message.body.length && !decodeUtf8(message.body.subarray(length)).trim()) {
    return { ...message, body: message.body.subarray(0, length) };
  }
  warn('sip-content-length', `Content-Length does not match the body's ${message.body.length} bytes.`, '20.14');
  return message;
}

function parseLines(
  lines: string[],
  body: Uint8Array,
  warn: (code: string, message: string, section: string) => void,
): SipMessage {
  try {
    return parseHead(lines.join('\n'), body);
  } catch (error) {
    if (!(error instanceof MalformedMessage && error.partial)) throw error;
    warn('sip-header-line', 'A line among the headers is not "Name: value", and was passed over.', '7.3.1');
    return error.partial;
  }
}

function outdent(body: Uint8Array, indent: string): Uint8Array {
  const lines: Uint8Array[] = [];
  for (let start = 0, end; start < body.length; start = end) {
    end = body.indexOf(10, start) + 1 || body.length;
    const indented = toBinaryString(body.subarray(start, start + indent.length)) === indent;
    lines.push(body.subarray(indented ? start + indent.length : start, end));
  }
  return concatBytes(lines);
}
