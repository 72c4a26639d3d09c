// WebSocket frames (RFC 6455 §5). The parser of ws needs the handshake, and inflates asynchronously; a capture may lack
// the one and cannot wait for the other.
import { constants, inflateRawSync } from 'node:zlib';
import { SIP_START } from '../trace/sighting.js';

const WINDOW_BYTES = 32_768;
const FLUSH_MARK = Buffer.from([0, 0, 0xff, 0xff]);
const [FINAL, COMPRESSED, RESERVED, CONTROL] = [0x80, 0x40, 0x30, 0x08];

/** Where the payload of the frame at the start of `bytes` lies. Until the header is whole, `end` is the header's. */
function extentOf(bytes: Buffer): { start: number; end: number } {
  const short = (bytes[1] ?? 0) & 0x7f;
  const start = (short === 127 ? 10 : short === 126 ? 4 : 2) + ((bytes[1] ?? 0) & 0x80 ? 4 : 0);
  if (bytes.length < start) return { start, end: start };
  const length = short === 127 ? Number(bytes.readBigUInt64BE(2)) : short === 126 ? bytes.readUInt16BE(2) : short;
  return { start, end: start + length };
}

function payloadOf(bytes: Buffer, start: number, end: number): Buffer {
  const payload = Buffer.from(bytes.subarray(start, end));
  if (bytes[1]! & 0x80) for (let i = 0; i < payload.length; i++) payload[i]! ^= bytes[start - 4 + (i & 3)]!;
  return payload;
}

export const startsSip = (bytes: Buffer): boolean =>
  bytes.toString('latin1', 0, 8192).trimStart().search(SIP_START) === 0;

/** Whether a segment starts with a frame that starts a SIP message, as when the capture began after the handshake. */
export function startsSipFrame(data: Buffer): boolean {
  if (![1, 2].includes(data[0]! & ~FINAL)) return false;
  const { start, end } = extentOf(data);
  return startsSip(payloadOf(data, start, end));
}

/** Whether a segment is one whole compressed frame. Blanks stand in for the earlier data that it may refer to. */
export function isCompressedFrame(data: Buffer, maxOutputLength: number): boolean {
  if (![1, 2].includes(data[0]! ^ (FINAL | COMPRESSED))) return false;
  const { start, end } = extentOf(data);
  if (end !== data.length) return false;
  try {
    const options = { dictionary: Buffer.alloc(WINDOW_BYTES), maxOutputLength, finishFlush: constants.Z_SYNC_FLUSH };
    return inflateRawSync(Buffer.concat([payloadOf(data, start, end), FLUSH_MARK]), options).length > 0;
  } catch {
    return false;
  }
}

/** The messages in one direction of a WebSocket. */
export class WebSocketReader {
  #chunks: Buffer[] = [];
  #buffered = 0;
  #needed = 0;
  /** The payloads of the message that is arriving, with a character for each byte. */
  #message = '';
  #isCompressed = false;
  /** What compressed messages may refer back to (RFC 7692 §7.2.2). */
  #dictionary = Buffer.alloc(1);

  constructor(
    private readonly maxBytes: number,
    private readonly onMessage: (message: Buffer) => void,
  ) {}

  get isMidMessage(): boolean {
    return this.#buffered + this.#message.length > 0;
  }

  get size(): number {
    return this.#buffered + this.#message.length + this.#dictionary.length;
  }

  /** False if the bytes are no frames, or a message is too large. */
  push(data: Buffer): boolean {
    this.#chunks.push(Buffer.from(data));
    if ((this.#buffered += data.length) < this.#needed) return true;
    let bytes = Buffer.concat(this.#chunks);
    for (;;) {
      const { start, end } = extentOf(bytes);
      if ((bytes[0] ?? 0) & RESERVED || this.#message.length + end - start > this.maxBytes) return false;
      if ((this.#needed = end) > bytes.length) break;
      if (!(bytes[0]! & CONTROL) && !this.#take(bytes[0]!, payloadOf(bytes, start, end))) return false;
      bytes = bytes.subarray(end);
    }
    this.#chunks = [Buffer.from(bytes)];
    this.#buffered = bytes.length;
    return true;
  }

  #take(flags: number, payload: Buffer): boolean {
    // The opcode of a continuation is 0.
    if (flags & 0x0f) this.#isCompressed = (flags & COMPRESSED) !== 0;
    this.#message += payload.toString('latin1');
    if (!(flags & FINAL)) return true;
    const whole = Buffer.from(this.#message, 'latin1');
    this.#message = '';
    const message = this.#isCompressed ? this.#inflate(whole) : whole;
    if (message) this.onMessage(message);
    return message !== undefined;
  }

  #inflate(deflated: Buffer): Buffer | undefined {
    const dictionary = this.#dictionary;
    try {
      const options = { dictionary, maxOutputLength: this.maxBytes, finishFlush: constants.Z_SYNC_FLUSH };
      const message = inflateRawSync(Buffer.concat([deflated, FLUSH_MARK]), options);
      this.#dictionary = Buffer.from(Buffer.concat([dictionary, message]).subarray(-WINDOW_BYTES));
      return message;
    } catch {
      return undefined;
    }
  }
}
