import { concatBytes, decodeUtf8, NO_BYTES } from '../base/bytes.js';
import type { SipMessage } from './message.js';
import { bodyOffset, contentLength, leadingLineEnds, MalformedMessage, parseHead } from './parse.js';

type Take<Item> = (head: SipMessage, bytes: Uint8Array, bodyStart: number, end: number) => Item;
const asMessage: Take<SipMessage> = (head, bytes, bodyStart, end) => ({
  ...head,
  body: bytes.subarray(bodyStart, end),
});
const asFrame: Take<Uint8Array> = (_head, bytes, _bodyStart, end) => bytes.subarray(0, end);

/** Cuts a TCP or TLS byte stream into messages (RFC 3261 §18.3). After an error the stream cannot be trusted. */
export class MessageStream {
  readonly #maxMessageBytes: number;
  #chunks: Uint8Array[] = [];
  #buffered = 0;
  /** The whole length of the message that is arriving, once its headers are known. */
  #needed = 0;
  #lineEnds = 0;

  constructor(maxMessageBytes: number) {
    this.#maxMessageBytes = maxMessageBytes;
  }

  /** Yields each message that the chunk completes, and `'ping'` for a double CRLF (RFC 5626 §3.5.1). */
  push(chunk: Uint8Array): Generator<SipMessage | 'ping'> {
    return this.#cut(chunk, asMessage);
  }

  /** As `push`, but yields each message's bytes, as a WebSocket or a datagram would bring them. */
  frames(chunk: Uint8Array): Generator<Uint8Array | 'ping'> {
    return this.#cut(chunk, asFrame);
  }

  *#cut<Item>(chunk: Uint8Array, take: Take<Item>): Generator<Item | 'ping'> {
    this.#chunks.push(chunk);
    this.#buffered += chunk.length;
    if (this.#buffered < this.#needed) return;
    let bytes = this.#chunks.length === 1 ? chunk : concatBytes(this.#chunks);
    for (;;) {
      const skipped = leadingLineEnds(bytes);
      bytes = bytes.subarray(skipped);
      this.#lineEnds += skipped;
      if (this.#lineEnds >= 4) yield 'ping';
      if (this.#lineEnds >= 4 || bytes.length > 0) this.#lineEnds = 0;

      const offset = bodyOffset(bytes);
      this.#needed = 0;
      if (offset < 0) break;
      const head = parseHead(decodeUtf8(bytes.subarray(0, offset)), NO_BYTES);
      const length = contentLength(head);
      if (length === undefined) throw new MalformedMessage('Content-Length is required on a stream', head);
      this.#needed = offset + length;
      if (this.#needed > this.#maxMessageBytes) throw new MessageTooLarge(this.#maxMessageBytes, head);
      if (bytes.length < this.#needed) break;
      yield take(head, bytes, offset, this.#needed);
      bytes = bytes.subarray(this.#needed);
    }
    this.#chunks = bytes.length > 0 ? [bytes] : [];
    this.#buffered = bytes.length;
  }
}

export class MessageTooLarge extends MalformedMessage {
  constructor(limit: number, partial: SipMessage) {
    super(`it is larger than ${limit} bytes`, partial);
  }
}
