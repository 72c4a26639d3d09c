import { startIn } from '../trace/sighting.js';
import type { Line } from './lines.js';

/** The headers by which the start of a message is known, wherever they stand in a line. */
export const KNOWN_HEADER =
  /(?<![\w-])(?:(?:Via|v) *: *SIP\/2\.0|(?:From|To|Contact|Geolocation) *: *(?:["<]|&lt;|&quot;|[\w .+-]{0,60}(?:<|&lt;)|(?:sips?|tel|urn):)|CSeq *: *[\d[]|(?:Call-ID|Max-Forwards|Content-(?:Type|Length)) *:)/i;

/** How far below a start line such a header is looked for. */
const LOOK_AHEAD = 24;
const MAX_SAMPLES = 8;
const MAX_PREFIX = 400;

/** What a log puts around each line of one message. */
export interface Margins {
  /** The message's part of a line, or undefined if the line is another writer's. */
  readonly strip: (text: string) => string | undefined;
  /** What the log puts after each line. */
  readonly suffix: string;
}

const literal = (text: string): string => text.replace(/[^\w\s]/g, '\\$&');

/** Numbers change from line to line, as times and counters do. A short one in brackets names the writer, and must stay. */
function patternOf(prefix: string, keepsWriter: boolean): RegExp {
  const body = prefix.trimEnd();
  const source = body.replace(/[[(][\w-]{1,8}[\])]|\s*\d+(?:\.\d+)?|\s+|[^]/g, (token) => {
    if (/^[[(]./.test(token)) return keepsWriter ? literal(token) : literal(token).replace(/\d+/g, '\\d+');
    if (/\d/.test(token)) return String.raw`\s{0,12}\d{1,20}(?!\d)(?:\.\d{1,12}(?!\d))?`;
    return token.trim() ? literal(token) : String.raw`\s{1,40}(?!\s)`;
  });
  // An empty line may have lost the spaces at the prefix's end.
  return new RegExp(String.raw`^${source}[ \t]{0,${prefix.length - body.length}}`);
}

/**
 * Learns the margins of the message that starts in the first line from the headers below it. Undefined if there are
 * none, so that the start line is only mentioned.
 */
export function marginsOf(lines: readonly Line[], column: number): Margins | undefined {
  const start = lines[0]!.text;
  const headers: { prefix: string; text: string }[] = [];
  for (const { text } of lines.slice(1, 1 + LOOK_AHEAD)) {
    const at = text.slice(0, MAX_PREFIX + 80).search(KNOWN_HEADER);
    if (at >= 0 && headers.push({ prefix: text.slice(0, at), text }) === MAX_SAMPLES) break;
  }
  // Where several writers take turns, ours is the one whose prefix the start line has too.
  const ownPrefix = start.slice(0, Math.min(column, MAX_PREFIX));
  const first = headers.find(({ prefix }) => prefix.trim() && patternOf(prefix, true).test(ownPrefix)) ?? headers[0];
  if (!first) return undefined;
  const strict = patternOf(first.prefix, true);
  const isSteady = headers.length < 2 || headers.filter(({ text }) => strict.test(text)).length > 1;
  const pattern = isSteady ? strict : patternOf(first.prefix, false);
  const suffix = suffixOf(start.slice(column), first.text);
  const isOwn = writerOf(lines, pattern);
  const strip = (text: string): string | undefined => {
    const prefix = pattern.exec(text);
    if (!prefix || !isOwn(prefix[0])) return undefined;
    const rest = text.slice(prefix[0].length);
    return suffix ? withoutSuffix(rest, suffix) : rest;
  };
  return { strip, suffix };
}

/** The numbers in a prefix, but for those of a clock. */
const numbersIn = (prefix: string): string[] => prefix.replace(/\d+:\d\d:\d\d(?:[.,:]\d+)?/g, '').match(/\d+/g) ?? [];

/**
 * Whether a prefix is of the first line's writer. A counter never goes back, so a number names the writer if the next
 * start line has another in its place, and the message then goes on under its own.
 */
function writerOf([start, ...below]: readonly Line[], pattern: RegExp): (prefix: string) => boolean {
  const numbersOf = ({ text }: Line): string[] => numbersIn(pattern.exec(text)?.[0] ?? '');
  const own = numbersOf(start!);
  if (own.length === 0) return () => true;
  const next = below.findIndex(({ text }) => startIn(text) >= 0 && pattern.test(text));
  if (next < 0) return () => true;
  const other = numbersOf(below[next]!);
  const isNameAt = (place: number): boolean => {
    const isOwn = (line: Line): boolean => numbersOf(line)[place] === own[place];
    const resumed = below.slice(next).find(isOwn);
    // A number that comes back by chance, as a line's length does, is not on its headers too.
    const headers = (): Line[] =>
      below.filter((line) => isOwn(line) && KNOWN_HEADER.test(line.text.slice(0, MAX_PREFIX + 80)));
    return resumed !== undefined && startIn(resumed.text) < 0 && headers().length > 2;
  };
  const places = [...own.keys()].filter((place) => other[place] !== own[place] && isNameAt(place));
  return (prefix) => places.every((place) => numbersIn(prefix)[place] === own[place]);
}

/** Such as an escaped CR, or a web page's line break. */
function suffixOf(start: string, header: string): string {
  const end = start.trimEnd().slice(-40);
  // After a reason phrase, it starts at the first mark that no phrase would have.
  const suffix =
    (start.startsWith('SIP/') ? /[a-z]( ?[^\w\s(-]\S{0,15}(?: \/>)?)$/i : / SIP\/2\.0(.{1,20})$/).exec(end)?.[1] ?? '';
  return header.trimEnd().endsWith(suffix) ? suffix : '';
}

function withoutSuffix(text: string, suffix: string): string {
  const line = text.trimEnd();
  return line.endsWith(suffix) ? `${line.slice(0, -suffix.length)}\r` : text;
}
