// A log that allows one line for each record must escape a message's line ends, or wrap each line in a record.
import { SIP_START } from '../trace/sighting.js';
import { fromDots, fromSpaces, unescaped } from './escapes.js';
import { type Line, uncoloured } from './lines.js';

/** A container's record may hold an application's record, which holds a message. */
const MAX_DEPTH = 4;
const TEXT_FIELD = /^(?:log|line|m(?:essa|s)ge?|text(?:payload)?|_?raw|body|content)$/i;
const HEADER = /(?:Via|From|To|Call-ID|CSeq|Max-Forwards|Content-Length):|v: ?SIP\/|[ft]: ?[<"]/gi;

/** Adds to `out` the lines that one line of a log stands for. */
export function unfold(line: Line, out: Line[], depth = 0): void {
  const texts = depth < MAX_DEPTH ? (fieldsOf(line.text) ?? withLineEnds(line.text)) : undefined;
  if (!texts) return void out.push(line);
  const context = line.context ?? surroundingsOf(line.text);
  for (const text of texts) {
    const pieces = uncoloured(text).split('\n');
    // A record of one line has that line's end in it, or none.
    if (pieces.length === 2 && pieces[1] === '') pieces.pop();
    const isWhole = pieces.length > 2 && SIP_START.test(text);
    pieces.forEach((piece, i) => {
      const isLast = i === pieces.length - 1 && (isWhole || line.isLast);
      unfold({ text: piece, number: line.number, context, isLast }, out, depth + 1);
    });
  }
}

/** The record without its message, and without the quotes and names between its values. */
function surroundingsOf(text: string): string {
  const start = text.search(SIP_START);
  if (start < 0) return '';
  const after = text.endsWith('}') ? text.slice(-300).replace(/^.*\\n/, '') : '';
  return `${text.slice(Math.max(0, start - 300), start)} ${after}`;
}

/** The strings of a JSON record that hold messages, or else the one that holds its text. */
function fieldsOf(text: string): string[] | undefined {
  if (text[0] !== '{' || !/\}\s*$/.test(text.slice(-4))) return undefined;
  const messages: string[] = [];
  let own: string | undefined;
  try {
    JSON.parse(Buffer.from(text, 'latin1').toString(), (name, written: unknown) => {
      // The journal writes a text with a control in it, such as CR, as an array of its bytes.
      const value = name === 'MESSAGE' && Array.isArray(written) ? Buffer.from(written).toString() : written;
      if (typeof value !== 'string') return value;
      if (value.includes('SIP/2.0') && SIP_START.test(value)) messages.push(value);
      else if (TEXT_FIELD.test(name)) own ??= value;
      return value;
    });
  } catch {
    return undefined;
  }
  const fields = messages.length > 0 ? messages : own === undefined ? undefined : [own];
  return fields?.map((field) => Buffer.from(field).toString('latin1'));
}

/** A whole message on one line, with real line ends. What stands before each of its headers is the escape for one. */
function withLineEnds(text: string): string[] | undefined {
  const start = text.includes('SIP/2.0') ? text.search(SIP_START) : -1;
  if (start < 0) return undefined;
  const message = text.slice(start);
  const before = [...message.slice(0, 65_536).matchAll(HEADER)].map(({ index }) =>
    message.slice(Math.max(0, index - 24), index),
  );
  const escape = sharedEnding(before.slice(0, 6));
  if (!escape) return undefined;
  const lines = escape === '..' ? fromDots(message) : escape.trim() ? unescaped(message, escape) : fromSpaces(message);
  return [text.slice(0, start) + lines];
}

/** One that shares nothing with the first is no header of its own, but the end of one such as Reply-To. */
function sharedEnding([first = '', ...others]: string[]): string {
  const lengths = others.map((other) => {
    let length = 0;
    while (length < first.length && other.at(-length - 1) === first.at(-length - 1)) length++;
    return length;
  });
  const shared = lengths.filter(Boolean);
  return shared.length < 2 ? '' : first.slice(-Math.min(...shared));
}
