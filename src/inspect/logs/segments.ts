import { SIP_START } from '../trace/sighting.js';
import type { Line } from './lines.js';

/** A continuation is looked for among this many later packets, and within this much text. */
const MAX_WAITING = 64;
const MAX_WAITING_BYTES = 1 << 20;

/** `T 12:00:01.5 a:1 -> b:2 [AP] #7`, as ngrep and sngrep head a packet. */
const ARROW = /^(?:[TU] +)?(?:[\d/:.+-]{5,26} ){0,2}(\S{3,60}:\d+ -> \S{3,60}:\d+)(?: \[\w+\])?(?: #\d+)?(?=\s*$| (.))/;
/** `recv 1154 bytes from tcp/[a]:1 at 12:00:01.5:`, as FreeSWITCH does. */
const SIZED = /^(?:recv|send|sent) \d+ bytes ((?:from|to) \S+) at /;
/** A start line and a header, with a dot for each byte of the line end between them. */
const WRAPPED = /^[^]{0,300}SIP\/2\.0[^.]{0,80}\.\.[\w-]+:/;
const MAX_ROW = 500;
const RULE = /^\s*(?:-{20,}|={20,})\s*$/;

interface Segment {
  readonly flow: string;
  readonly heading: Line;
  lines: Line[];
}

/**
 * A dump of packets puts a heading before each, also in the middle of a message. This takes those headings out, and
 * undoes the wrapping of long lines. Other text passes through.
 */
export class SegmentJoiner {
  #waiting: Segment[] = [];
  #waitingBytes = 0;
  #open?: Segment;
  /** The two ends of a followed stream, where a heading is only a count of bytes, indented for the second end. */
  #nodes: string[] = [];
  #owed = 0;
  #wraps = false;

  push(line: Line, out: Line[]): void {
    const heading = this.#headingOf(line);
    if (heading) {
      this.#close();
      this.#open = heading;
    } else if (this.#open) {
      this.#open.lines.push(line);
      this.#waitingBytes += line.text.length + 1;
    } else out.push(line);
    if (this.#waiting.length > MAX_WAITING) this.#release(out);
    if (this.#waitingBytes > MAX_WAITING_BYTES) this.end(out);
  }

  end(out: Line[]): void {
    this.#close();
    while (this.#waiting.length > 0) this.#release(out);
    this.#waitingBytes = 0;
  }

  #headingOf(line: Line): Segment | undefined {
    const { text } = line;
    const node = /^Node ([01]): (\S+)/.exec(text);
    if (node) this.#nodes[Number(node[1])] = node[2]!;
    // One more for each line, since the text may have lost its CRs.
    if (this.#nodes.length === 2 && this.#owed <= 0 && /^\t?\d+\r?$/.test(text)) {
      const flow = (text[0] === '\t' ? [...this.#nodes].reverse() : this.#nodes).join(' -> ');
      this.#owed = Number(text);
      return { flow, heading: { ...line, text: flow }, lines: [] };
    }
    this.#owed -= text.length + 2;
    const [heading = '', flow, hasPayload] = ARROW.exec(text) ?? SIZED.exec(text) ?? [];
    if (flow === undefined || (hasPayload && !/^[TU] /.test(text))) return undefined;
    // ngrep may put the packet on its heading's line.
    const lines = hasPayload ? [{ ...line, text: text.slice(heading.length + 1) }] : [];
    return { flow, heading: hasPayload ? { ...line, text: heading } : line, lines };
  }

  #close(): void {
    const segment = this.#open;
    this.#open = undefined;
    if (!segment) return;
    const lines = payloadOf(segment.lines, this.#nodes.length === 2);
    const row = lines[0]?.text.startsWith('  ') ? unwrapped(lines) : undefined;
    this.#wraps ||= row !== undefined && WRAPPED.test(row.text);
    const [first, ...rest] = (segment.lines = row && this.#wraps ? [row] : lines);
    const earlier = this.#waiting.filter(({ flow }) => flow === segment.flow).at(-1);
    const cut = earlier?.lines.at(-1);
    if (!first || !earlier || !cut || first.text.trimStart().search(SIP_START) === 0) this.#waiting.push(segment);
    else {
      earlier.lines[earlier.lines.length - 1] = { ...cut, text: cut.text + first.text };
      for (const line of rest) earlier.lines.push(line);
    }
  }

  #release(out: Line[]): void {
    const { heading, lines } = this.#waiting.shift()!;
    out.push(heading);
    for (const line of lines) {
      out.push(line);
      this.#waitingBytes -= line.text.length + 1;
    }
  }
}

/** The packet's own text. Its last line is what follows its last line end, and so may be empty. */
function payloadOf(all: Line[], isCounted: boolean): Line[] {
  if (isCounted) return all;
  if (RULE.test(all[0]?.text ?? '')) {
    const indent = all[0]!.text.search(/\S/);
    const end = all.findIndex(({ text }, i) => i > 0 && RULE.test(text));
    // Without a closing rule, nothing tells the packet from the log's next lines.
    if (end < 0) return all.slice(1);
    return all
      .slice(1, end)
      .map((line) => ({ ...line, text: line.text.slice(Math.min(indent, line.text.search(/[^ ]|$/))) }));
  }
  // A blank line, or a mark for each packet that was passed over, stands before the next heading.
  return /^#*\r?$/.test(all.at(-1)?.text ?? '-') ? all.slice(0, -1) : all;
}

/** The rows of a wrapped packet as one line. They are indented, and the last is padded, which hides a space of its own. */
function unwrapped(lines: Line[]): Line {
  const end = lines.findIndex(({ text }) => !text.startsWith('  '));
  const rows = lines.slice(0, end < 0 ? undefined : end).map(({ text }) => text.slice(2).replace(/\r$/, ''));
  const width = Math.min(
    rows.reduce((most, { length }) => Math.max(most, length), 0),
    MAX_ROW,
  );
  const text = rows
    .map((row) => row.padEnd(width))
    .join('')
    .trimEnd();
  // Six dots are what Ethernet adds to a packet with no data.
  return { ...lines[0]!, text: text === '......' ? '' : text };
}
