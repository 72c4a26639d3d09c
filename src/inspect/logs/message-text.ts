// Where a message ends among the lines of a log. Content-Length alone cannot say: logs change line ends and indentation.
import { fromHtml, fromTypography } from './escapes.js';

const HEADER = /^[A-Za-z][\w.-]*[ \t]*:/;
const LENGTH = /^(?:content-length|l)[ \t]*:/i;
const TYPE = /^(?:content-type|c)[ \t]*:/i;
const SDP = /^v=0\r?\n(?:[a-z]=[^\n]*\n)*/;
const BODY_START = /^\s*(?:<[?a-z]|--\S*\w|v=0)/i;

const isBlank = (line: string | undefined): boolean => line?.trim() === '';
const valueOf = (head: string[], name: RegExp): string | undefined =>
  head
    .find((line) => name.test(line))
    ?.replace(name, '')
    .trim();

export interface MessageText {
  /** As it was on the wire, as far as the log shows that. */
  readonly text: string;
  /** How many of the lines it took. */
  readonly lineCount: number;
  /** Whether the lines ran out before it showed its end. */
  readonly isCut: boolean;
}

/** Whether the lines so far are of a message whose body starts like a message itself (RFC 3420). */
export const awaitsFragment = (lines: string[]): boolean =>
  isBlank(lines.at(-1)) &&
  lines.findIndex(isBlank) === lines.length - 1 &&
  /^message\/sip/i.test(valueOf(lines, TYPE) ?? '');

/** The message at the start of these lines, which are free of margins and may go on with anything. */
export function messageText(written: string[]): MessageText {
  // Some pages and editors put a blank line after each line.
  const step = isBlank(written[1]) && isBlank(written[3]) && HEADER.test(written[2] ?? '') ? 2 : 1;
  let lines = step === 1 ? written : written.filter((line, i) => i % 2 === 0 || !isBlank(line));
  if (lines.slice(0, 40).some((line) => /^[\w-]+:[^<]*&lt;/.test(line))) lines = lines.map(fromHtml);
  // A cell of a CSV file has its quotes doubled.
  if (lines.some((line) => /(?:version|xmlns)=""\w/.test(line)))
    lines = lines.map((line) => line.replaceAll('""', '"'));

  const headCount = headLength(lines);
  const head = lines.slice(0, headCount).map((line) => line.trimEnd());
  const bodyStart = headCount + (isBlank(lines[headCount]) ? 1 : 0);
  const stated = Number(valueOf(head, LENGTH) ?? NaN);
  const { body, isAsStated } = bodyOf(lines.slice(bodyStart).join('\n'), stated, valueOf(head, TYPE));
  // A length that only the log made wrong is no fault of the sender's.
  const fields = head.map((line) => (isAsStated && LENGTH.test(line) ? `Content-Length: ${body.length}` : line));
  const bodyLines = body.trimEnd() ? body.trimEnd().split('\n').length : 0;
  const text = `${fields.join('\r\n')}\r\n\r\n${body}`;
  const isCut = headCount >= lines.length || (!isAsStated && stated > body.length);
  return { text, lineCount: Math.min(written.length, (bodyStart + bodyLines) * step), isCut };
}

function headLength(lines: string[]): number {
  let hasLength = false;
  for (let i = 1; i < lines.length; i++) {
    const line = lines[i]!;
    // Syslog and forums drop blank lines, so the head may end without one.
    if (isBlank(line) || (!HEADER.test(line) && (hasLength || (BODY_START.test(line) && !/^\s/.test(line))))) return i;
    hasLength ||= LENGTH.test(line);
  }
  return lines.length;
}

interface Body {
  readonly body: string;
  /** Whether Content-Length fits, once the log's line ends are allowed for. */
  readonly isAsStated: boolean;
}

function bodyOf(text: string, stated: number, type: string | undefined): Body {
  const isMarkup = type === undefined ? stated > 0 : /multipart|xml/i.test(type);
  const end = isMarkup ? endOfMarkup(text) : undefined;
  if (end === undefined) {
    // SDP, binary data, or markup that is cut short.
    if (Number.isNaN(stated)) return { body: type ? (SDP.exec(text)?.[0] ?? text) : '', isAsStated: true };
    const crlf = text.slice(0, stated).includes('\r') ? text : text.slice(0, stated).replaceAll('\n', '\r\n');
    const body = (/[\0-\x08]/.test(text.slice(0, stated)) ? text : crlf).slice(0, stated);
    // The last line end may have gone with the log's own.
    return { body, isAsStated: body.length >= stated - 2 };
  }
  const exact = text.slice(0, stated);
  if (exact.length === stated && stated >= end && isBlank(exact.slice(end))) return { body: exact, isAsStated: true };
  const body = fromTypography(text.slice(0, end).replace(/\r{0,2}\n/g, '\r\n'));
  const isAsStated = !(stated < body.replaceAll('\r', '').length || stated > body.length + 4);
  return { body, isAsStated };
}

/** Just past the closing delimiter of a multipart, or the end tag of an XML document. */
function endOfMarkup(text: string): number | undefined {
  const start = text.slice(0, 4096);
  const root = /^\s*(?:\xef\xbb\xbf)?(?:<[?!][^>]*>\s*)*<([\w:.-]+)/.exec(start)?.[1];
  const boundary = /^[ \t]*(--[^\r\n]{0,69}\S)[ \t\r]*$/m.exec(start)?.[1];
  const closer = root ? `</${root}>` : boundary && `${boundary}--`;
  const at = closer ? text.indexOf(closer) : -1;
  return at < 0 ? undefined : at + closer!.length;
}
