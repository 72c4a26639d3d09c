// MIME bodies (RFC 2045, 2046), as SIP and S/MIME carry them. Start at `MimeEntity`, a body with its headers.
// multipart.ts splits and joins parts, media-type.ts reads Content-Type, and transfer-encoding.ts has base64.
import { concatBytes, decodeUtf8, encodeUtf8 } from '../base/bytes.js';
import { GeopresenceError, type Warning } from '../base/errors.js';
import { decodeBase64, decodeQuotedPrintable } from './transfer-encoding.js';

/** A body with the headers that describe it (RFC 2045 §2.4): a SIP body, or one part of a multipart. */
export interface MimeEntity {
  /** By lower-case name, such as `content-type`. */
  readonly headers: Readonly<Record<string, string>>;
  /** As on the wire, so still in its Content-Transfer-Encoding. */
  readonly body: Uint8Array;
}

const MAX_HEADER_BYTES = 65_536;
const LF = 10;
const HEADER = /^([a-z][\w.-]*)[ \t]*:(.*)/is;

/**
 * Reads headers and body. Text pasted from a document is forgiven its layout; bytes with no headers are all body.
 *
 * @example
 * const { headers, body } = parseEntity(await readFile('location.p7m'));
 */
export function parseEntity(bytes: Uint8Array, warnings?: Warning[]): MimeEntity {
  const forgive = (code: string, message: string): unknown =>
    warnings?.push({ code, message, reference: 'RFC 2046 §5.1.1' });
  const lineAt = (start: number): [text: string, next: number] => {
    const next = bytes.indexOf(LF, start) + 1 || bytes.length;
    return [decodeUtf8(bytes.subarray(start, Math.min(next, start + MAX_HEADER_BYTES))).trimEnd(), next];
  };

  let offset = 0;
  let [line, next] = lineAt(0);
  while (!line && next < Math.min(bytes.length, MAX_HEADER_BYTES)) [line, next] = lineAt((offset = next));
  if (offset > 0 && /^\s*(content-[\w-]+|mime-version)\s*:/i.test(line)) {
    forgive('mime-blank-line', 'A blank line stands before the MIME headers; it belongs after them.');
  } else {
    offset = 0;
  }

  const fields: [name: string, value: string][] = [];
  let margin = 0;
  for (; offset < bytes.length; offset = next) {
    [line, next] = lineAt(offset);
    if (!line) {
      offset = next;
      break;
    }
    const last = fields.at(-1);
    const indent = line.search(/\S/);
    const header = HEADER.exec(line.slice(indent));
    // An indented line continues the header before it, unless it starts with `<`: that is XML whose blank line was
    // lost. After a header with no value yet, it is an identifier such as a Content-ID.
    if (last && indent > margin && (line[indent] !== '<' || !last[1].trim())) {
      last[1] += ` ${line.slice(indent)}`;
    } else if (header) {
      if (!last && (margin = indent)) forgive('mime-indented', 'MIME headers are indented.');
      fields.push([header[1]!.toLowerCase(), header[2]!]);
    } else {
      if (last) forgive('mime-blank-line', 'No blank line separates the MIME headers from the body.');
      break;
    }
    if (next > MAX_HEADER_BYTES) {
      throw new GeopresenceError('mime-limit', `The MIME headers exceed the limit of ${MAX_HEADER_BYTES} bytes.`);
    }
  }
  // Reversed, so that the first of two headers of one name counts.
  const headers = Object.fromEntries(fields.map(([name, value]) => [name, value.trim()]).reverse());
  return { headers, body: bytes.subarray(offset) };
}

/**
 * The headers, a blank line and the body, as bytes.
 *
 * @example
 * await writeFile('location.p7m', writeEntity(await sealer.seal(entity)));
 */
export function writeEntity({ headers, body }: MimeEntity): Uint8Array {
  let head = '';
  for (const [name, value] of Object.entries(headers)) {
    const spelled = name.replace(/[^\w.-]/g, '').replace(/\bid$|^mime\b|\b[a-z]/g, (word) => word.toUpperCase());
    head += `${spelled}: ${value.replace(/[\0\r\n]+/g, ' ')}\r\n`;
  }
  return concatBytes([encodeUtf8(`${head}\r\n`), body]);
}

/**
 * The body with its Content-Transfer-Encoding undone.
 *
 * @example
 * const presence = readPresence(decodedBody(parseEntity(bytes)));
 */
export function decodedBody({ headers, body }: MimeEntity): Uint8Array {
  const encoding = headers['content-transfer-encoding']?.trim().toLowerCase();
  if (!encoding || /^(binary|[78]-?bit)$/.test(encoding)) return body;
  if (encoding === 'base64') return decodeBase64(decodeUtf8(body));
  if (encoding === 'quoted-printable') return decodeQuotedPrintable(body);
  throw new GeopresenceError('malformed-mime', 'The Content-Transfer-Encoding is unknown. Use base64 or binary.');
}
