// The two file formats, pcap and pcapng, as draft-ietf-opsawg-pcap and draft-ietf-opsawg-pcapng describe them.
import { GeopresenceError } from '../../base/errors.js';

/** Far above any real frame. A larger length is damage, and must not be waited for. */
const MAX_RECORD_BYTES = 16 << 20;
const MAX_INTERFACES = 4096;

const SECTION = 0x0a0d0d0a;
const [INTERFACE, OLD_PACKET, SIMPLE_PACKET, PACKET] = [1, 2, 3, 6];
const [RESOLUTION_OPTION, OFFSET_OPTION] = [9, 14];

/** A frame is a range of a buffer and no object of its own, since most are media and are passed over at once. */
export type OnFrame = (bytes: Buffer, start: number, end: number, linkType: number, timeMs: number) => void;

interface Interface {
  readonly linkType: number;
  msPerTick: number;
  offsetMs: number;
}

/** Cuts a capture into frames, as its bytes arrive. */
export class FrameReader {
  /** How many frames have been read, which is the number of the present one. */
  count = 0;
  #chunks: Buffer[] = [];
  #length = 0;
  #needed = 0;
  #isLittleEndian = true;
  #interfaces: Interface[] = [];
  /** Reads the record at an offset if all of it is there, and returns its length either way. */
  #record?: (bytes: Buffer, at: number) => number;

  constructor(private readonly onFrame: OnFrame) {}

  push(chunk: Buffer): void {
    let at = 0;
    // A record that began in the last chunk is completed by itself, so that the rest need not be copied.
    while (this.#length > 0 && at < chunk.length) this.#read(chunk.subarray(at, (at += this.#needed - this.#length)));
    if (at < chunk.length) this.#read(chunk.subarray(at));
  }

  #read(chunk: Buffer): void {
    this.#chunks.push(chunk);
    if ((this.#length += chunk.length) < this.#needed) return;
    const bytes = this.#chunks.length === 1 ? chunk : Buffer.concat(this.#chunks);
    let at = 0;
    for (;;) {
      this.#needed = this.#record ? this.#record(bytes, at) : this.#fileHeader(bytes);
      if (at + this.#needed > bytes.length) break;
      at += this.#needed;
    }
    this.#chunks = at < bytes.length ? [bytes.subarray(at)] : [];
    this.#length = bytes.length - at;
  }

  end(): void {
    if (this.#length === 0) return;
    const message = `The capture is cut short after frame ${this.count}. What stands before that was read.`;
    throw new GeopresenceError('capture-truncated', message);
  }

  #damaged(cause: string): never {
    const message = `The capture is damaged after frame ${this.count}: ${cause}. What stands before that was read.`;
    throw new GeopresenceError('capture-damaged', message);
  }

  #u16(bytes: Buffer, at: number): number {
    return this.#isLittleEndian ? bytes.readUInt16LE(at) : bytes.readUInt16BE(at);
  }

  #u32(bytes: Buffer, at: number): number {
    return this.#isLittleEndian ? bytes.readUInt32LE(at) : bytes.readUInt32BE(at);
  }

  #fileHeader(bytes: Buffer): number {
    if (bytes.length < 24) return 24;
    if (bytes.readUInt32BE(0) === SECTION) {
      this.#record = this.#block;
      return 0;
    }
    this.#isLittleEndian = bytes[0] !== 0xa1;
    const msPerTick = this.#u32(bytes, 0) === 0xa1b23c4d ? 1e-6 : 1e-3;
    this.#interfaces = [{ linkType: this.#u32(bytes, 20) & 0xffff, msPerTick, offsetMs: 0 }];
    this.#record = this.#packet;
    return 24;
  }

  readonly #packet = (bytes: Buffer, at: number): number => {
    if (at + 16 > bytes.length) return 16;
    const length = 16 + this.#u32(bytes, at + 8);
    if (length > MAX_RECORD_BYTES) this.#damaged(`a frame claims ${length} bytes`);
    if (at + length > bytes.length) return length;
    const { linkType, msPerTick } = this.#interfaces[0]!;
    this.count++;
    this.onFrame(
      bytes,
      at + 16,
      at + length,
      linkType,
      this.#u32(bytes, at) * 1000 + this.#u32(bytes, at + 4) * msPerTick,
    );
    return length;
  };

  readonly #block = (bytes: Buffer, at: number): number => {
    if (at + 12 > bytes.length) return 12;
    const type = this.#u32(bytes, at);
    if (type === SECTION) this.#isLittleEndian = bytes[at + 8] === 0x4d;
    const length = this.#u32(bytes, at + 4);
    if (length < 12 || length % 4 !== 0 || length > MAX_RECORD_BYTES) this.#damaged(`a block claims ${length} bytes`);
    if (at + length > bytes.length) return length;
    const end = at + length - 4;
    if (this.#u32(bytes, end) !== length) this.#damaged('the two lengths of a block differ');
    if (type === SECTION) this.#interfaces = [];
    else if (type === INTERFACE) this.#addInterface(bytes, at + 8, end);
    else if (type === PACKET || type === OLD_PACKET || type === SIMPLE_PACKET)
      this.#packetBlock(type, bytes, at + 8, end);
    return length;
  };

  #packetBlock(type: number, bytes: Buffer, at: number, end: number): void {
    const isSimple = type === SIMPLE_PACKET;
    const start = at + (isSimple ? 4 : 20);
    if (start > end) this.#damaged('a packet block is too short');
    const id = isSimple ? 0 : type === PACKET ? this.#u32(bytes, at) : this.#u16(bytes, at);
    const { linkType, msPerTick, offsetMs } = this.#interfaces[id] ?? this.#damaged('a frame has no interface');
    const ticks = isSimple ? NaN : this.#u32(bytes, at + 4) * 2 ** 32 + this.#u32(bytes, at + 8);
    const captured = this.#u32(bytes, isSimple ? at : at + 12);
    this.count++;
    this.onFrame(bytes, start, Math.min(end, start + captured), linkType, ticks * msPerTick + offsetMs);
  }

  #addInterface(bytes: Buffer, start: number, end: number): void {
    if (start + 8 > end || this.#interfaces.length === MAX_INTERFACES) this.#damaged('an interface cannot be read');
    const added: Interface = { linkType: this.#u16(bytes, start), msPerTick: 1e-3, offsetMs: 0 };
    for (let at = start + 8; at + 8 <= end; at += 4 + ((this.#u16(bytes, at + 2) + 3) & ~3)) {
      const option = this.#u16(bytes, at);
      const exponent = bytes[at + 4]!;
      if (option === RESOLUTION_OPTION) added.msPerTick = 1000 / (exponent & 0x80 ? 2 : 10) ** (exponent & 0x7f);
      if (option === OFFSET_OPTION && at + 12 <= end) {
        added.offsetMs =
          1000 * Number(this.#isLittleEndian ? bytes.readBigInt64LE(at + 4) : bytes.readBigInt64BE(at + 4));
      }
    }
    this.#interfaces.push(added);
  }
}
