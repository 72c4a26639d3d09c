// Finds the SIP messages in any text, by its shape and not by who wrote it. Start at `readLog`. Lines pass through
// records.ts, segments.ts and unfold.ts, which undo what cut or joined them; margins.ts then learns what surrounds each
// line of a message, and message-text.ts finds where the message ends.
import { GeopresenceError } from '../../base/errors.js';
import { type Content, REMNANT, type Sighting, startIn, tooLarge } from '../trace/sighting.js';
import { type Line, LineSplitter } from './lines.js';
import { KNOWN_HEADER, type Margins, marginsOf } from './margins.js';
import { awaitsFragment, messageText } from './message-text.js';
import { passageIn } from './passage.js';
import { RecordJoiner } from './records.js';
import { SegmentJoiner } from './segments.js';
import { unfold } from './unfold.js';

/** How many lines of other writers may stand between two lines of a message. */
const MAX_FOREIGN_LINES = 200;
/** Text that shows no message for this long is taken for no log, so that an endless input is refused. */
const MAX_BYTES_BEFORE_FIRST = 256 << 20;
/** What a line costs in memory beside its text. */
const LINE_OVERHEAD = 64;

const DETAILS = /(?:Request|Status)-Line: $/;
const DETAILS_CAUSE =
  "It is in Wireshark's packet details, which leave out the message's own bytes. Give the capture itself, as pcap or pcapng.";
/** Two dots in a word, as dumps show a letter of UTF-8. */
const DOTTED_LETTER = /(?:[a-z>]\.\.[a-z][^<>\n]{0,200}|[a-z]\.\.)<\//i;
const LOSSY =
  'The log seems to show letters beyond ASCII as dots, so a name may be incomplete. Give the capture itself.';

const BROKEN_POSITION = /[<:]pos>[^<]{0,80}[\d.-]\r?\n[\d.]/;
const WRAPPED =
  'A line ends within a position. If the log wrapped it there, the position is wrong. Give the capture itself.';
const MIXED = 'Its lines are mixed with those of the message before it, and nothing in the log tells them apart.';
const BLOB = /\[[\d.]+[BKM] blob data\]\s*$/;
const BLOB_CAUSE = 'The journal hides a text with CR in it as "blob data". Give the output of "journalctl --all".';

/** tcpdump names a packet by its start line, and then shows it after the bytes of its IP header. */
function isEchoed(text: string, column: number, next = ''): boolean {
  if (!text.endsWith('SIP: ', column)) return false;
  const at = next.indexOf(text.slice(column).trimEnd());
  return at > 0 && !next.endsWith('SIP: ', at);
}

/** The messages of a log, a batch at a time. */
export async function* readLog(chunks: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<Sighting[]> {
  // Escapes and prefixes make a message several times as long.
  const reach = Math.min(Math.max(4 * maxBytes, 1 << 20), 1 << 28);
  const splitter = new LineSplitter(reach);
  const records = new RecordJoiner(reach);
  const joiner = new SegmentJoiner();
  const window = new Window(maxBytes, reach);
  let unseen = 0;
  for await (const chunk of chunks) {
    const lines: Line[] = [];
    for (const line of records.push(splitter.push(chunk))) joiner.push(line, lines);
    const found = window.push(lines, false);
    unseen = found.length > 0 ? -Infinity : unseen + chunk.length;
    if (unseen > MAX_BYTES_BEFORE_FIRST + reach) {
      throw new GeopresenceError('unrecognised-input', 'The first 256 MiB of the input hold no SIP message.');
    }
    yield found;
  }
  const lines: Line[] = [];
  for (const line of [...records.push(splitter.end()), ...records.end()]) joiner.push(line, lines);
  joiner.end(lines);
  yield window.push(lines, true);
}

/** The lines that are not yet judged. A message is looked for only where all that it may take has arrived. */
class Window {
  #lines: Line[] = [];
  #size = 0;
  readonly #taken = new WeakSet<Line>();
  /** The last few lines that were no part of a message, nearest first. */
  #above: string[] = [];
  /** Whether the present run of stray lines has been reported. */
  #isReported = false;
  /** Whether the last message lacked its end. */
  #wasCut = false;

  constructor(
    private readonly maxBytes: number,
    private readonly reach: number,
  ) {}

  push(arrived: Line[], isFinal: boolean): Sighting[] {
    const lines = this.#lines;
    const old = lines.length;
    for (const line of arrived) unfold(line, lines);
    for (let i = old; i < lines.length; i++) this.#size += lines[i]!.text.length + LINE_OVERHEAD;
    const found: Sighting[] = [];
    let index = 0;
    for (; index < lines.length && (isFinal || this.#size > this.reach); index++) {
      const line = lines[index]!;
      this.#size -= line.text.length + LINE_OVERHEAD;
      const sighting = this.#taken.has(line) ? undefined : this.#judge(index);
      if (sighting) found.push(sighting);
    }
    lines.splice(0, index);
    return found;
  }

  #judge(index: number): Sighting | undefined {
    const { text, number, context = '' } = this.#lines[index]!;
    const column = startIn(text);
    if (column < 0 || isEchoed(text, column, this.#lines[index + 1]?.text)) {
      this.#above = [text.slice(0, column < 0 ? 300 : column), ...this.#above.slice(0, 2)];
      if (BLOB.test(text.slice(-40))) return { at: number, kind: 'unreadable', cause: BLOB_CAUSE };
      if (this.#isReported || !REMNANT.test(text)) return undefined;
      this.#isReported = true;
      return { at: number, kind: 'unreadable', cause: 'It is part of a message whose start is not in the log.' };
    }
    const passage = passageIn([text.slice(Math.max(0, column - 300), column), context, ...this.#above]);
    const content = this.#contentAt(index, column);
    this.#above = [];
    this.#isReported = content.kind === 'unreadable';
    return { at: number, ...passage, ...content };
  }

  #contentAt(index: number, column: number): Content {
    const start = this.#lines[index]!;
    if (DETAILS.test(start.text.slice(0, column))) {
      return { kind: 'unreadable', code: 'unrecognised-input', cause: DETAILS_CAUSE };
    }
    const near = this.#lines.slice(index, index + MAX_FOREIGN_LINES).filter((line) => !this.#taken.has(line));
    const margins = marginsOf(near, column);
    const { texts, lines } = margins ? this.#gather(index, column, margins) : { texts: [], lines: [] };
    const { text, lineCount, isCut } = messageText(texts);
    if (!text.split('\r\n', 40).some((line) => line.search(KNOWN_HEADER) === 0))
      return { kind: 'unreadable', cause: 'No headers follow its start line.' };
    // One message lacks its end and the next has two, so either end may be of either.
    const isMixed = this.#wasCut && texts.slice(lineCount).some((line) => REMNANT.test(line));
    this.#wasCut = isCut;
    if (isMixed) return { kind: 'unreadable', cause: MIXED };
    for (const line of lines.slice(0, lineCount)) this.#taken.add(line);
    if (text.length > this.maxBytes) return tooLarge(this.maxBytes);
    const caveat = BROKEN_POSITION.test(text) ? WRAPPED : DOTTED_LETTER.test(text) ? LOSSY : undefined;
    return { kind: 'sip', bytes: Buffer.from(text, 'latin1'), caveat };
  }

  /** The lines of the start line's writer, up to its next message. */
  #gather(index: number, column: number, { strip, suffix }: Margins): { texts: string[]; lines: Line[] } {
    const lines = [this.#lines[index]!];
    const startLine = lines[0]!.text.slice(column).trimEnd();
    const texts = [startLine.slice(0, startLine.length - suffix.length)];
    for (let i = index + 1, foreign = 0; i < this.#lines.length && foreign < MAX_FOREIGN_LINES; i++) {
      if (lines.at(-1)!.isLast) break;
      const line = this.#lines[i]!;
      const text = this.#taken.has(line) ? undefined : strip(line.text);
      foreign = text === undefined ? foreign + 1 : 0;
      if (text === undefined) continue;
      // A header such as Warning, or an XML note, may quote a start line.
      if (startIn(text) >= 0 && !/(?:<\/\S+>|")\s*$/.test(text.slice(-80)) && !awaitsFragment(texts)) break;
      texts.push(text);
      lines.push(line);
    }
    return { texts, lines };
  }
}
