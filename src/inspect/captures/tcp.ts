// Puts each direction of each TCP connection in order. Acknowledgements are not used: a capture may show one side only.
import { addressKey, type Packet } from './packets.js';

const MAX_STREAMS = 20_000;
/** For all streams together: segments that wait for an earlier one, and messages that are not yet whole. */
const MAX_HELD_BYTES = 16 << 20;
/** For one stream. Beyond it, what is missing is given up. */
const MAX_EARLY_BYTES = 2 << 20;
/** What a segment costs in memory beside its data. */
const OVERHEAD = 200;
const SYN = 2;

/** The frame in which something was seen. */
export interface Stamp {
  readonly frame: number;
  readonly timeMs: number;
}

export interface StreamReader {
  /** The bytes that it holds. */
  readonly size: number;
  /** The next bytes in order. They are valid during the call only. */
  push(data: Buffer, stamp: Stamp): void;
  /** Bytes are missing here, or else the stream ends. */
  interrupt(isGap?: boolean): void;
}

interface Segment {
  readonly offset: number;
  readonly data: Buffer;
  readonly stamp: Stamp;
}

class Stream {
  /** The sequence number of offset 0. */
  readonly #base: number;
  /** The offset of the first byte and of the next one. Unknown without a SYN, until the waiting is given up. */
  #first?: number;
  #next?: number;
  /** By offset. */
  readonly #early: Segment[] = [];
  #earlyBytes = 0;
  #latest?: Stamp;

  constructor(
    sequence: number,
    private readonly reader: StreamReader,
  ) {
    this.#base = sequence;
  }

  get size(): number {
    return this.#earlyBytes + this.reader.size;
  }

  /** Sequence numbers wrap around, so each is taken to be the nearest to the present place. */
  #offsetOf(sequence: number): number {
    const near = this.#next ?? 0;
    return near + ((sequence - this.#base - near) | 0);
  }

  /** False if the segment is of another connection between the same ports. */
  accepts(sequence: number, isSyn: boolean, length: number): boolean {
    const offset = this.#offsetOf(sequence);
    // A keep-alive repeats one byte, perhaps that of the SYN.
    if (this.#first !== undefined) return isSyn ? offset === this.#first : offset >= this.#first || length <= 1;
    const lowest = this.#early[0]?.offset ?? offset;
    return !isSyn || (offset <= lowest && lowest - offset < MAX_EARLY_BYTES);
  }

  push(sequence: number, isSyn: boolean, data: Buffer, stamp: Stamp): void {
    const offset = this.#offsetOf(sequence);
    if (isSyn) this.#next ??= this.#first = offset;
    if (this.#next !== undefined && offset <= this.#next) this.#deliver({ offset, data, stamp });
    else if (data.length > 0) this.#hold({ offset, data: Buffer.from(data), stamp });
    this.#drain(MAX_EARLY_BYTES);
  }

  /** Gives up waiting for what is missing. */
  flush(): void {
    this.#drain(0);
  }

  end(): void {
    this.flush();
    this.reader.interrupt();
  }

  #hold(segment: Segment): void {
    let index = this.#early.length;
    while (index > 0 && this.#early[index - 1]!.offset > segment.offset) index--;
    this.#early.splice(index, 0, segment);
    this.#earlyBytes += segment.data.length + OVERHEAD;
  }

  /** Delivers the segments whose turn has come, and goes on past gaps while more than `limit` bytes wait. */
  #drain(limit: number): void {
    let count = 0;
    for (const segment of this.#early) {
      if (this.#next === undefined || segment.offset > this.#next) {
        if (this.#earlyBytes <= limit) break;
        this.reader.interrupt(true);
        this.#next = segment.offset;
        this.#first ??= segment.offset;
      }
      this.#earlyBytes -= segment.data.length + OVERHEAD;
      this.#deliver(segment);
      count++;
    }
    if (count > 0) this.#early.splice(0, count);
  }

  #deliver({ offset, data, stamp }: Segment): void {
    const fresh = data.subarray(this.#next! - offset);
    if (fresh.length === 0) return;
    this.#next! += fresh.length;
    // A message is complete only when the last of its segments to arrive has come.
    if (!this.#latest || stamp.frame > this.#latest.frame) this.#latest = stamp;
    this.reader.push(fresh, this.#latest);
  }
}

export class TcpStreams {
  /** The one that has been silent longest comes first. */
  readonly #streams = new Map<string, Stream>();
  #size = 0;

  constructor(private readonly readerFor: (packet: Packet) => StreamReader) {}

  push(packet: Packet, stamp: Stamp): void {
    const { bytes, start, end } = packet;
    if (start + 20 > end) return;
    const isSyn = (bytes[start + 13]! & SYN) !== 0;
    const data = bytes.subarray(start + Math.max(5, bytes[start + 12]! >> 4) * 4, end);
    if (data.length === 0 && !isSyn) return;
    const sequence = bytes.readUInt32BE(start + 4) + (isSyn ? 1 : 0);
    const key = addressKey(packet) + bytes.toString('latin1', start, start + 4);
    if (this.#streams.get(key)?.accepts(sequence, isSyn, data.length) === false) this.#close(key);
    const stream = this.#streams.get(key) ?? new Stream(sequence, this.readerFor(packet));
    this.#streams.delete(key);
    this.#streams.set(key, stream);
    this.#change(stream, () => stream.push(sequence, isSyn, data, stamp));
    if (this.#streams.size > MAX_STREAMS) this.#close(this.#streams.keys().next().value!);
    if (this.#size > MAX_HELD_BYTES) this.#makeRoom();
  }

  end(): void {
    for (const key of this.#streams.keys()) this.#close(key);
  }

  /** Frees half of the room, so that this is rare. Messages that are on their way are the last to go. */
  #makeRoom(): void {
    for (const step of ['flush', 'end'] as const) {
      for (const stream of this.#streams.values()) {
        if (this.#size <= MAX_HELD_BYTES / 2) return;
        this.#change(stream, () => stream[step]());
      }
    }
  }

  #close(key: string): void {
    const stream = this.#streams.get(key)!;
    this.#change(stream, () => stream.end());
    this.#streams.delete(key);
  }

  #change(stream: Stream, change: () => void): void {
    this.#size -= stream.size;
    change();
    this.#size += stream.size;
  }
}
