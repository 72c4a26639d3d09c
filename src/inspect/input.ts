import { toBinaryString } from '../base/bytes.js';
import { GeopresenceError } from '../base/errors.js';

export type Input = Uint8Array | string | AsyncIterable<Uint8Array | string>;

/** An input whose start has been read, so that its kind can be told. */
export interface OpenInput {
  /** All of it, unless it is larger than a document may be. */
  readonly start: Buffer;
  readonly isWhole: boolean;
  readonly isCapture: boolean;
  /** From the beginning again, once. */
  readonly chunks: AsyncIterable<Buffer>;
  /** Lets go of a stream that was not read to its end. */
  close(): Promise<unknown>;
}

/** Enough to tell any kind of input, however low the limit is set. */
const MIN_START_BYTES = 4096;
const CHUNK_BYTES = 1 << 20;
/** pcap in either byte order, with microseconds or nanoseconds, and pcapng. */
const CAPTURE =
  /^(?:\xa1\xb2(?:\xc3\xd4|\x3c\x4d)|(?:\xd4\xc3|\x4d\x3c)\xb2\xa1|\n\r\r\n.{4}(?:\x1a\x2b\x3c\x4d|\x4d\x3c\x2b\x1a))/s;

function bufferOf(chunk: unknown): Buffer {
  if (typeof chunk === 'string') return Buffer.from(chunk);
  if (ArrayBuffer.isView(chunk)) return Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  throw new GeopresenceError('invalid-option', 'Give the content to inspect as a string, a Uint8Array or a stream.');
}

async function* buffersOf(input: Input): AsyncGenerator<Buffer> {
  for await (const chunk of Symbol.asyncIterator in Object(input) ? (input as AsyncIterable<unknown>) : [input]) {
    const bytes = bufferOf(chunk);
    for (let at = 0; at < bytes.length; at += CHUNK_BYTES) yield bytes.subarray(at, at + CHUNK_BYTES);
  }
}

/** Logs are rotated, and captures are sent, under gzip. */
async function* gunzipped(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const [{ pipeline }, { constants, createGunzip }] = await Promise.all([import('node:stream'), import('node:zlib')]);
  try {
    // A file that is cut short gives what it has, and its reader then finds the cut.
    yield* pipeline(chunks, createGunzip({ chunkSize: 1 << 16, finishFlush: constants.Z_SYNC_FLUSH }), () => {});
  } catch (cause) {
    if (!String((cause as NodeJS.ErrnoException).code).startsWith('Z_')) throw cause;
    throw new GeopresenceError('invalid-encoding', 'The input is gzip, and is damaged. Get a complete copy.', {
      cause,
    });
  }
}

async function peek(source: AsyncGenerator<Buffer>, maxBytes: number): Promise<OpenInput> {
  const first: Buffer[] = [];
  let length = 0;
  while (length <= Math.max(maxBytes, MIN_START_BYTES)) {
    const { done, value } = await source.next();
    if (done) break;
    first.push(value);
    length += value.length;
  }
  const start = Buffer.concat(first);
  async function* chunks(): AsyncGenerator<Buffer> {
    yield* buffersOf(start);
    yield* source;
  }
  const isCapture = CAPTURE.test(toBinaryString(start.subarray(0, 12)));
  return { start, isWhole: length <= maxBytes, isCapture, chunks: chunks(), close: () => source.return(undefined) };
}

/** Opens the input for `use`, and closes it afterwards. */
export async function withInput<Result>(
  input: Input,
  maxBytes: number,
  use: (opened: OpenInput) => Promise<Result>,
): Promise<Result> {
  const outer = await peek(buffersOf(input), maxBytes);
  let opened = outer;
  try {
    if (outer.start[0] === 0x1f && outer.start[1] === 0x8b) opened = await peek(gunzipped(outer.chunks), maxBytes);
    return await use(opened);
  } finally {
    await opened.close();
    await outer.close();
  }
}
