import { addressKey, afterExtensions, type Packet } from './packets.js';

const MAX_DATAGRAMS = 1024;
const MAX_HELD_BYTES = 16 << 20;
const MAX_DATAGRAM_BYTES = 65_535;
/** What a fragment costs in memory beside its data. */
const OVERHEAD = 200;
/** After this long an identifier may stand for another datagram (RFC 8200 §4.5). */
const LIFETIME_MS = 60_000;

interface Datagram<Stamp> {
  readonly addresses: Buffer;
  readonly protocol: number;
  readonly since: number;
  /** By offset. */
  readonly pieces: { offset: number; data: Buffer }[];
  stamp: Stamp;
  length?: number;
  size: number;
  /** A whole one is kept a while, so that a repeated fragment is known for what it is. */
  isWhole?: boolean;
}

/** Puts IP fragments together, in whatever order and however often they come. */
export class Fragments<Stamp extends { readonly timeMs: number }> {
  readonly #datagrams = new Map<string, Datagram<Stamp>>();
  #size = 0;

  constructor(
    private readonly onWhole: (packet: Packet, stamp: Stamp) => void,
    /** Given all that came of a datagram that was never completed. */
    private readonly onLost: (packet: Packet, stamp: Stamp) => void,
  ) {}

  push(packet: Packet, stamp: Stamp): void {
    const { bytes, start, end, protocol, addressesAt, addressLength } = packet;
    const { id, offset, isLast } = packet.fragment!;
    if (offset + end - start > MAX_DATAGRAM_BYTES) return;
    const data = Buffer.from(bytes.subarray(start, end));
    const key = `${addressKey(packet)} ${protocol} ${id}`;
    let datagram = this.#datagrams.get(key);
    if (datagram && (stamp.timeMs - datagram.since > LIFETIME_MS || contradicts(datagram, offset, data))) {
      this.#drop(key);
      datagram = undefined;
    }
    if (!datagram) {
      const addresses = Buffer.from(bytes.subarray(addressesAt, addressesAt + 2 * addressLength));
      this.#datagrams.set(key, (datagram = { addresses, protocol, since: stamp.timeMs, pieces: [], stamp, size: 0 }));
    }
    const { pieces } = datagram;
    if (datagram.isWhole || pieces.some((each) => each.offset === offset && each.data.length >= data.length)) return;
    const next = pieces.findIndex((each) => each.offset > offset);
    pieces.splice(next < 0 ? pieces.length : next, 0, { offset, data });
    datagram.stamp = stamp;
    datagram.size += data.length + OVERHEAD;
    this.#size += data.length + OVERHEAD;
    if (isLast) datagram.length = offset + data.length;
    datagram.isWhole = isCovered(datagram);
    const whole = datagram.isWhole && afterExtensions(joined(datagram));
    if (whole && !whole.fragment) this.onWhole(whole, stamp);
    while (this.#datagrams.size > MAX_DATAGRAMS || this.#size > MAX_HELD_BYTES) {
      this.#drop(this.#datagrams.keys().next().value!);
    }
  }

  end(): void {
    for (const key of this.#datagrams.keys()) this.#drop(key);
  }

  #drop(key: string): void {
    const datagram = this.#datagrams.get(key)!;
    this.#datagrams.delete(key);
    this.#size -= datagram.size;
    if (!datagram.isWhole) this.onLost({ ...joined(datagram), protocol: 0 }, datagram.stamp);
  }
}

/** Other bytes at a place that is filled mean that the identifier is in use again. Mixing the two could move a position. */
function contradicts({ pieces }: Datagram<unknown>, offset: number, data: Buffer): boolean {
  return pieces.some((piece) => {
    const from = Math.max(offset, piece.offset);
    const to = Math.min(offset + data.length, piece.offset + piece.data.length);
    return (
      from < to && data.compare(piece.data, from - piece.offset, to - piece.offset, from - offset, to - offset) !== 0
    );
  });
}

function isCovered({ pieces, length = Infinity }: Datagram<unknown>): boolean {
  let reached = 0;
  for (const { offset, data } of pieces) if (offset <= reached) reached = Math.max(reached, offset + data.length);
  return reached >= length;
}

function joined({ addresses, protocol, pieces, length }: Datagram<unknown>): Packet {
  const start = addresses.length;
  const bytes = Buffer.alloc(start + (length ?? pieces.at(-1)!.offset + pieces.at(-1)!.data.length));
  addresses.copy(bytes);
  for (const { offset, data } of pieces) if (start + offset < bytes.length) data.copy(bytes, start + offset);
  return { bytes, start, end: bytes.length, protocol, addressesAt: 0, addressLength: start / 2 };
}
