/** One line of a log, with a character for each byte, so that a binary body survives. It keeps its CR. */
export interface Line {
  readonly text: string;
  /** In the file. Lines that were unfolded from one share its number. */
  readonly number: number;
  /** What the log says of the line elsewhere, such as in the other fields of its record. */
  readonly context?: string;
  /** No message goes on past this line. */
  readonly isLast?: boolean;
}

/** Colours, cursor movements, window titles and character sets (ECMA-48). */
const TERMINAL_CONTROL = /\x1b(?:\[\??[\d;:]{0,60}[A-Za-z]|\]\d;[^\x07\x1b]{0,200}\x07|\(B)/g;

export const uncoloured = (text: string): string => (text.includes('\x1b') ? text.replace(TERMINAL_CONTROL, '') : text);

/** Cuts text into lines, whether it is UTF-16 or not and whichever way its lines end. A longer line is broken. */
export class LineSplitter {
  #decode?: (chunk: Buffer) => Buffer;
  #end?: string;
  #rest = '';
  #count = 0;

  constructor(private readonly maxLength: number) {}

  /** The first chunk must be long enough to show the encoding and a line end. */
  push(chunk: Buffer): Line[] {
    let text = (this.#decode ??= decoderFor(chunk))(chunk).toString('latin1');
    if (!this.#end) text = text.replace(/^\xef\xbb\xbf/, '');
    this.#end ??= text.includes('\r') && !text.includes('\n') ? '\r' : '\n';
    const texts = text.split(this.#end);
    texts[0] = this.#rest + texts[0];
    this.#rest = texts.at(-1)!.length > this.maxLength ? '' : texts.pop()!;
    return texts.map((each) => this.#line(each));
  }

  /** The last line, which is empty if the text ends with a line end. */
  end(): Line[] {
    return [this.#line(this.#rest)];
  }

  #line(text: string): Line {
    return { text: uncoloured(text), number: ++this.#count };
  }
}

function decoderFor(start: Buffer): (chunk: Buffer) => Buffer {
  const [isUtf16, isLittleEndian] =
    /^(?:(\xff\xfe|[^\0]\0)|\xfe\xff|\0[^\0])/.exec(start.toString('latin1', 0, 2)) ?? [];
  if (!isUtf16) return (chunk) => chunk;
  const decoder = new TextDecoder(isLittleEndian ? 'utf-16le' : 'utf-16be');
  return (chunk) => Buffer.from(decoder.decode(chunk, { stream: true }));
}
