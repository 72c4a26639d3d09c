import { type Content, REMNANT, SIP_START, tooLarge } from '../trace/sighting.js';
import { HTTP_START, httpContent } from './http.js';
import type { Stamp, StreamReader } from './tcp.js';
import { isCompressedFrame, startsSip, startsSipFrame, WebSocketReader } from './websocket.js';

const MAX_HEAD_BYTES = 65_536;
const MAX_START_LINE = 8192;
const START = new RegExp(`(${SIP_START.source})|${HTTP_START.source}`);
const CHUNK_SIZE = /^(?:\r?\n)?([\da-f]{1,8})[^\n]{0,200}\n/i;
const TLS_RECORD = /^[\x14-\x17]\x03[\0-\x04][\0-\x48]/;

const MISSING: Content = { kind: 'unreadable', cause: 'Part of it is missing from the capture.' };
const SKIPPED: Content = {
  kind: 'unreadable',
  cause: 'The TCP stream skips bytes after this frame. Packets were lost, or a new connection took the same ports.',
};
const NO_CONTEXT: Content = {
  kind: 'unreadable',
  cause:
    'It is in a compressed WebSocket, and refers to data that the capture lacks. Capture from before the connection opens.',
};

/** A message whose head has come. */
interface Pending {
  readonly head: string;
  readonly isSip: boolean;
  /** Of the body. With neither, it runs to the next message or the end of the stream. */
  readonly length?: number;
  readonly isChunked?: boolean;
  /** What has been taken of a body with no stated length. */
  body: string;
  /** How much text must have come before more can be taken. */
  needed?: number;
}

function pendingFor(head: string, isSip: boolean): Pending {
  const stated = /^(?:content-length|l)[ \t]*:\s*(\d{1,15})\s*$/im.exec(head)?.[1];
  if (!isSip && /^transfer-encoding:.*chunked/im.test(head)) return { head, isSip, body: '', isChunked: true };
  if (stated !== undefined) return { head, isSip, body: '', length: Number(stated) };
  const hasBody = isSip ? /^(?:content-type|c)[ \t]*:/im.test(head) : /^HTTP\/1\.\d (?!1|204|304)/.test(head);
  return { head, isSip, body: '', length: hasBody ? undefined : 0 };
}

/**
 * The SIP and HTTP messages in one direction of a TCP connection, on any port. Unlike a live connection's reader it never
 * gives up: after a gap, or in a stream whose start was not captured, it goes on at the next start line.
 */
export class StreamMessages implements StreamReader {
  /** What is not yet used, with a character for each byte. */
  #text = '';
  #pending?: Pending;
  #webSocket?: WebSocketReader;
  #stamp!: Stamp;
  #kind?: 'sip' | 'http' | 'tls';
  #isUpgraded = false;
  /** Whether the bytes since the last message have been reported as unreadable. */
  #isReported = false;

  constructor(
    private readonly maxBytes: number,
    private readonly report: (content: Content, stamp: Stamp) => void,
  ) {}

  get size(): number {
    const { head = '', body = '' } = this.#pending ?? {};
    return this.#text.length + head.length + body.length + (this.#webSocket?.size ?? 0);
  }

  push(data: Buffer, stamp: Stamp): void {
    this.#stamp = stamp;
    if (this.#kind === 'tls') return;
    if (!this.#webSocket && !this.#pending && startsSipFrame(data)) {
      this.#openWebSocket();
      this.#kind = 'sip';
    }
    const isJoinedLate = !this.#webSocket && !this.#pending && isCompressedFrame(data, this.maxBytes);
    if (isJoinedLate) this.#openWebSocket();
    if (this.#webSocket) {
      if (this.#webSocket.push(data)) return;
      this.#lose(isJoinedLate, NO_CONTEXT);
      this.interrupt();
    } else if (!this.#kind && TLS_RECORD.test(data.toString('latin1', 0, 4))) {
      this.#kind = 'tls';
      this.#text = '';
      this.report({ kind: 'encrypted' }, stamp);
    } else {
      this.#text += data.toString('latin1');
      // A head ends with a line, so there is no need to look again before one has ended.
      if (!this.#pending && !data.includes(10) && this.#text.length <= MAX_HEAD_BYTES) return;
      while (this.#pending ? this.#takeBody(this.#pending) : this.#takeHead());
    }
  }

  interrupt(isGap = false): void {
    const pending = this.#pending;
    const isCut = pending?.length !== undefined;
    // What came of a message is read as far as it goes, and its remains after the gap are no second loss.
    if (pending) this.#finish(pending, this.#text.length);
    else if (this.#webSocket?.isMidMessage) this.#lose(this.#kind === 'sip');
    else this.#pass(this.#text.length);
    this.#isReported ||= isCut;
    this.#lose(isGap && this.#kind === 'sip', SKIPPED);
    this.#webSocket = undefined;
  }

  #lose(isOfInterest: boolean, content = MISSING): void {
    if (!isOfInterest || this.#isReported) return;
    this.#isReported = true;
    this.report(content, this.#stamp);
  }

  /** Passes over bytes that are no whole message. */
  #pass(length: number): void {
    const text = this.#text.slice(0, length);
    this.#text = this.#text.slice(length);
    this.#lose(this.#kind === 'sip' ? /[!-~]/.test(text) : REMNANT.test(text) || SIP_START.test(text));
  }

  #takeHead(): boolean {
    const text = this.#text;
    const start = text.includes('SIP/2.0') || text.includes('HTTP/1.') ? START.exec(text) : null;
    if (!start) {
      if (text.length > 2 * MAX_START_LINE) this.#pass(text.length - MAX_START_LINE);
      return false;
    }
    this.#pass(start.index);
    const isSip = start[1] !== undefined;
    const blank = /\n\r?\n/.exec(this.#text);
    if (!blank || blank.index > MAX_HEAD_BYTES) {
      if (this.#text.length <= MAX_HEAD_BYTES) return false;
      this.#lose(isSip, { kind: 'unreadable', cause: `Its headers exceed ${MAX_HEAD_BYTES} bytes.` });
      this.#text = this.#text.slice(MAX_HEAD_BYTES);
      return true;
    }
    const head = this.#text.slice(0, blank.index + blank[0].length);
    this.#text = this.#text.slice(head.length);
    this.#pending = pendingFor(head, isSip);
    this.#kind = isSip ? 'sip' : 'http';
    this.#isReported = false;
    this.#isUpgraded = !isSip && /^upgrade: *websocket/im.test(head) && !/^HTTP\/1\.\d (?!101)/.test(head);
    return true;
  }

  #takeBody(pending: Pending): boolean {
    const { head, isSip, body, length, needed = 0 } = pending;
    const text = this.#text;
    if (head.length + (length ?? body.length + needed) > this.maxBytes) {
      this.#lose(isSip || /^content-type:.*(?:held|lost|pidf)/im.test(head), tooLarge(this.maxBytes));
      this.#pending = undefined;
      return true;
    }
    if (length !== undefined) return length <= text.length && this.#finish(pending, length);
    if (pending.isChunked) return text.length >= needed && this.#takeChunk(pending);
    const next = isSip && text.includes('SIP/2.0') ? text.search(SIP_START) : -1;
    if (next >= 0) return this.#finish(pending, next);
    const kept = Math.max(text.lastIndexOf('\n') + 1, text.length - MAX_START_LINE);
    pending.body += text.slice(0, kept);
    this.#text = text.slice(kept);
    return false;
  }

  /** RFC 9112 §7.1. What is no chunk ends the body, as the last chunk does. */
  #takeChunk(pending: Pending): boolean {
    const [line = '', digits = '0'] = CHUNK_SIZE.exec(this.#text) ?? [];
    if (!line && this.#text.length < 256) return false;
    const end = line.length + parseInt(digits, 16);
    if (end === line.length) return this.#finish(pending, 0);
    pending.needed = end > this.#text.length ? end : 0;
    if (pending.needed > 0) return true;
    pending.body += this.#text.slice(line.length, end);
    this.#text = this.#text.slice(end);
    return true;
  }

  /** Reports the message, with this much more of the text as the end of its body. */
  #finish({ head, isSip, body: taken }: Pending, used: number): true {
    const body = taken + this.#text.slice(0, used);
    this.#pending = undefined;
    this.#text = this.#text.slice(used);
    const content: Content | undefined = isSip
      ? { kind: 'sip', bytes: Buffer.from(head + body, 'latin1') }
      : httpContent(head, body, this.maxBytes);
    if (content) this.report(content, this.#stamp);
    if (this.#isUpgraded) {
      const rest = Buffer.from(this.#text, 'latin1');
      if (/^sec-websocket-protocol:.*\bsip\b/im.test(head)) this.#kind = 'sip';
      this.#text = '';
      this.#openWebSocket();
      this.push(rest, this.#stamp);
    }
    return true;
  }

  #openWebSocket(): void {
    this.#pass(this.#text.length);
    this.#isUpgraded = false;
    this.#webSocket = new WebSocketReader(this.maxBytes, (bytes) => {
      if (!startsSip(bytes)) return;
      this.#kind = 'sip';
      this.#isReported = false;
      this.report({ kind: 'sip', bytes }, this.#stamp);
    });
  }
}
