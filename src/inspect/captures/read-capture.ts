// Finds the messages in a packet capture, without holding it. Start at `readCapture`. The layers are frames.ts, packets.ts
// with fragments.ts, tcp.ts, and stream-messages.ts with http.ts and websocket.ts.
import { type Content, REMNANT, type Sighting, SIP_START, tooLarge } from '../trace/sighting.js';
import { Fragments } from './fragments.js';
import { FrameReader } from './frames.js';
import { endsOf, isKnownLink, type Packet, packetIn, TCP, UDP } from './packets.js';
import { StreamMessages } from './stream-messages.js';
import { type Stamp, TcpStreams } from './tcp.js';

const ESP = 50;
/** Less of a packet than this may not show a whole start line, so that nothing else would say what is missing. */
const MIN_TELLING_BYTES = 128;
/** ICMP quotes the packet that it complains of, which is no message of its own. */
const ICMP = new Set([1, 58]);

const showsSip = (text: string): boolean => (text.includes('SIP/2.0') && SIP_START.test(text)) || REMNANT.test(text);
const unreadable = (cause: string): Content => ({ kind: 'unreadable', cause });

function timeOf({ timeMs }: Stamp): string | undefined {
  // The small addition undoes the rounding of ticks.
  const date = new Date(timeMs + 0.0005);
  return Number.isNaN(date.getTime()) ? undefined : date.toISOString();
}

/** The messages of a capture, a batch at a time. Where the file is damaged, it throws after the last that it could read. */
export async function* readCapture(chunks: AsyncIterable<Buffer>, maxBytes: number): AsyncGenerator<Sighting[]> {
  const layers = new Layers(maxBytes);
  try {
    for await (const chunk of chunks) {
      layers.frames.push(chunk);
      yield layers.found.splice(0);
    }
    layers.frames.end();
  } catch (error) {
    yield layers.end();
    throw error;
  }
  yield layers.end();
}

class Layers {
  readonly found: Sighting[] = [];
  readonly frames = new FrameReader((...frame) => this.#frame(...frame));
  readonly #fragments = new Fragments<Stamp>(
    (packet, stamp) => this.#packet(packet, stamp),
    (packet, stamp) => this.#mention(packet, stamp, 'Some of its IP fragments are missing from the capture.'),
  );
  readonly #streams = new TcpStreams((packet) => {
    const ends = endsOf(packet);
    return new StreamMessages(this.maxBytes, (content, stamp) => this.#report(content, stamp, ends));
  });
  readonly #unknownLinks = new Set<number>();
  #hasEsp = false;
  #hasStubs = false;

  constructor(private readonly maxBytes: number) {}

  end(): Sighting[] {
    this.#fragments.end();
    this.#streams.end();
    return this.found.splice(0);
  }

  #report(content: Content, stamp: Stamp, ends?: ReturnType<typeof endsOf>): void {
    this.found.push({ at: stamp.frame, time: timeOf(stamp), ...ends, ...content });
  }

  #frame(bytes: Buffer, start: number, end: number, linkType: number, timeMs: number): void {
    const packet = packetIn(bytes, start, end, linkType);
    const stamp = { frame: this.frames.count, timeMs };
    if (packet?.fragment) this.#fragments.push(packet, stamp);
    else if (packet) this.#packet(packet, stamp);
    else if (isKnownLink(linkType)) {
      if (!showsSip(bytes.toString('latin1', start, end))) return;
      this.#report(unreadable('It is in a frame that is damaged, or is not plain IP.'), stamp);
    } else if (!this.#unknownLinks.has(linkType)) {
      this.#unknownLinks.add(linkType);
      const cause = `Frames of link type ${linkType} are not read. Capture on Ethernet or loopback, or with "-i any".`;
      this.#report({ kind: 'unreadable', code: 'capture-link-type', cause }, stamp);
    }
  }

  #packet(packet: Packet, stamp: Stamp): void {
    const { protocol } = packet;
    if (packet.isCut && packet.end - packet.start < MIN_TELLING_BYTES && !this.#hasStubs) {
      this.#hasStubs = true;
      this.#report(unreadable('The snapshot length leaves too little of each packet. Capture with "-s 0".'), stamp);
    }
    if (protocol === UDP) this.#datagram(packet, stamp);
    else if (protocol === TCP) this.#streams.push(packet, stamp);
    else if (protocol === ESP) {
      if (!this.#hasEsp) this.#report({ kind: 'encrypted' }, stamp, endsOf(packet));
      this.#hasEsp = true;
    } else if (!ICMP.has(protocol))
      this.#mention(packet, stamp, `It is inside IP protocol ${protocol}, which is not read.`);
  }

  #datagram(packet: Packet, stamp: Stamp): void {
    const { bytes, end } = packet;
    const start = packet.start + 8;
    // RTP and RTCP start with their version, 2, as no text does.
    if (start >= end || bytes[start]! >> 6 === 2) return;
    const text = bytes.toString('latin1', start, end);
    if (!text.includes('SIP/2.0')) return;
    if (text.trimStart().search(SIP_START) !== 0) {
      return this.#mention(packet, stamp, 'It is inside another protocol, such as a tunnel, or its start is damaged.');
    }
    const content: Content =
      text.length > this.maxBytes ? tooLarge(this.maxBytes) : { kind: 'sip', bytes: Buffer.from(text, 'latin1') };
    this.#report(content, stamp, endsOf(packet));
  }

  /** Reports a payload that cannot be read, if it shows a message. */
  #mention(packet: Packet, stamp: Stamp, cause: string): void {
    const text = packet.bytes.toString('latin1', packet.start, packet.end);
    if (showsSip(text)) this.#report(unreadable(cause), stamp, endsOf(packet));
  }
}
