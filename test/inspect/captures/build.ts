// Builds packets and capture files. Checksums are left at 0, as a network card that offloads them does.

const number = (value, length) => Buffer.from(value.toString(16).padStart(2 * length, '0'), 'hex');
const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
const u16 = (value) => number(value, 2);
const u32 = (value) => number(value >>> 0, 4);

export const udp = (data, from = 5060, to = 5060) => ({
  protocol: 17,
  data: join(u16(from), u16(to), u16(Buffer.byteLength(data) + 8), u16(0), data),
});

export const tcp = (data, sequence, { from = 40_000, to = 5060, flags = 0x18 } = {}) => ({
  protocol: 6,
  data: join(u16(from), u16(to), u32(sequence), u32(0), [0x50, flags], u16(65_535), u32(0), data),
});

/** An IP packet between two hosts, given by their last byte. */
export function ip({ protocol, data }, { version = 4, from = 1, to = 2, fragment } = {}) {
  const { id = 0, offset = 0, more = false } = fragment ?? {};
  if (version === 4) {
    const flags = u16((more ? 0x2000 : 0) | (offset / 8));
    return join(
      [0x45, 0],
      u16(20 + data.length),
      u16(id),
      flags,
      [64, protocol, 0, 0],
      [192, 0, 2, from, 192, 0, 2, to],
      data,
    );
  }
  const address = (last) => join([0x20, 1, 0xd, 0xb8], Buffer.alloc(11), [last]);
  const rest = fragment ? join([protocol, 0], u16(offset | (more ? 1 : 0)), u32(id), data) : data;
  const hopByHop = [fragment ? 44 : protocol, 0, 1, 4, 0, 0, 0, 0];
  return join([0x60, 0, 0, 0], u16(8 + rest.length), [0, 64], address(from), address(to), hopByHop, rest);
}

/** `size` is a multiple of 8. */
export function fragments({ protocol, data }, size, id, options = {}) {
  const count = Math.ceil(data.length / size);
  return Array.from({ length: count }, (_, i) => {
    const fragment = { id, offset: i * size, more: i < count - 1 };
    return ip({ protocol, data: data.subarray(i * size, (i + 1) * size) }, { ...options, fragment });
  });
}

/** The SYN, and then the stream in segments of that size. */
export function segments(stream, size, { first = 1000, ...ports } = {}) {
  const bytes = Buffer.from(stream);
  const count = Math.ceil(bytes.length / size);
  return [
    tcp('', first - 1, { ...ports, flags: 2 }),
    ...Array.from({ length: count }, (_, i) => tcp(bytes.subarray(i * size, (i + 1) * size), first + i * size, ports)),
  ];
}

const etherType = (packet) => u16(packet[0] >> 4 === 4 ? 0x0800 : 0x86dd);

export const LINKS = {
  ethernet: [
    1,
    (packet) => join(Buffer.alloc(12), etherType(packet), packet, Buffer.alloc(Math.max(0, 46 - packet.length))),
  ],
  vlans: [1, (packet) => join(Buffer.alloc(12), u16(0x88a8), u16(7), u16(0x8100), u16(8), etherType(packet), packet)],
  cooked: [113, (packet) => join(u16(0), u16(1), Buffer.alloc(10), etherType(packet), packet)],
  cooked2: [276, (packet) => join(etherType(packet), Buffer.alloc(6), u16(1), Buffer.alloc(10), packet)],
  raw: [101, (packet) => packet],
  loopback: [0, (packet) => join([packet[0] >> 4 === 4 ? 2 : 30, 0, 0, 0], packet)],
};

const START_SECONDS = Date.parse('2026-01-01T00:00:00Z') / 1000;

export const pcapHeader = (linkType = 1) =>
  join(u32(0xa1b2c3d4), u16(2), u16(4), u32(0), u32(0), u32(262_144), u32(linkType));

export const pcapRecord = (frame, ms) =>
  join(
    u32(START_SECONDS + Math.floor(ms / 1000)),
    u32((ms % 1000) * 1000),
    u32(frame.length),
    u32(frame.length),
    frame,
  );

/** Big-endian, where the published captures are little-endian. Frames are a millisecond apart. */
export const pcap = (packets, [linkType, frame] = LINKS.ethernet) =>
  Buffer.concat([pcapHeader(linkType), ...packets.map((packet, i) => pcapRecord(frame(packet), i))]);

function block(type, ...parts) {
  const body = join(...parts);
  const padding = Buffer.alloc(-body.length & 3);
  const length = u32(body.length + padding.length + 12);
  return join(u32(type), length, body, padding, length);
}

/** The frames are on the second of two interfaces, whose ticks are milliseconds. */
export const pcapng = (packets, [linkType, frame] = LINKS.ethernet) =>
  Buffer.concat([
    block(0x0a0d0d0a, u32(0x1a2b3c4d), u16(1), u16(0), Buffer.alloc(8, 0xff)),
    block(1, u16(105), u16(0), u32(0)),
    block(1, u16(linkType), u16(0), u32(0), u16(9), u16(1), [3, 0, 0, 0], u32(0)),
    ...packets
      .map(frame)
      .map((data, i) =>
        block(6, u32(1), number(START_SECONDS * 1000 + i, 8), u32(data.length), u32(data.length), data),
      ),
  ]);
