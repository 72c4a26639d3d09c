// From a frame to the payload of its IP packet.

export const [TCP, UDP] = [6, 17];

/** The payload of an IP packet, as a range of `bytes`. */
export interface Packet {
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  readonly protocol: number;
  /** Whether the capture kept less than the packet's length. */
  readonly isCut?: boolean;
  /** Where in `bytes` the source address starts. The destination follows it. */
  readonly addressesAt: number;
  readonly addressLength: number;
  readonly fragment?: { readonly id: number; readonly offset: number; readonly isLast: boolean };
}

const VLAN_TYPES = new Set([0x8100, 0x88a8, 0x9100]);
const IP_TYPES = new Set([0x0800, 0x86dd]);
const FRAGMENT_HEADER = 44;
const AUTHENTICATION_HEADER = 51;
const OPTION_HEADERS = new Set([0, 43, 60]);

/** By link type: the length of its header, and where in that the EtherType stands, if it has one. */
const LINKS = new Map<number, readonly [length: number, typeAt?: number]>([
  [1, [14, 12]], // Ethernet
  [113, [16, 14]], // Linux cooked
  [276, [20, 0]], // Linux cooked, version 2
  [0, [4]], // BSD loopback
  [108, [4]], // OpenBSD loopback
  ...[12, 14, 101, 228, 229].map((rawIp) => [rawIp, [0]] as const),
]);

export const isKnownLink = (linkType: number): boolean => LINKS.has(linkType);

/** Undefined for a frame that holds no IP packet, or too little of one. */
export function packetIn(bytes: Buffer, start: number, end: number, linkType: number): Packet | undefined {
  const link = LINKS.get(linkType);
  if (!link || start + link[0] + 20 > end) return undefined;
  let at = start + link[0];
  if (link[1] !== undefined) {
    let type = bytes.readUInt16BE(start + link[1]);
    for (; VLAN_TYPES.has(type) && at + 24 <= end; at += 4) type = bytes.readUInt16BE(at + 2);
    if (!IP_TYPES.has(type)) return undefined;
  }
  const version = bytes[at]! >> 4;
  return version === 4 ? ipv4(bytes, at, end) : version === 6 ? ipv6(bytes, at, end) : undefined;
}

/** A length of 0 is left for the network card to fill in. Any other cuts off the link's padding. */
const endOf = (start: number, length: number, captured: number): number =>
  length === 0 ? captured : Math.min(captured, start + length);

function ipv4(bytes: Buffer, at: number, captured: number): Packet | undefined {
  const start = at + (bytes[at]! & 15) * 4;
  const end = endOf(at, bytes.readUInt16BE(at + 2), captured);
  if (start < at + 20 || start > end) return undefined;
  const flags = bytes.readUInt16BE(at + 6);
  const fragment =
    flags & 0x3fff
      ? { id: bytes.readUInt16BE(at + 4), offset: (flags & 0x1fff) * 8, isLast: !(flags & 0x2000) }
      : undefined;
  const isCut = at + bytes.readUInt16BE(at + 2) > captured;
  return { bytes, start, end, isCut, protocol: bytes[at + 9]!, addressesAt: at + 12, addressLength: 4, fragment };
}

function ipv6(bytes: Buffer, at: number, captured: number): Packet | undefined {
  if (at + 40 > captured) return undefined;
  const end = endOf(at + 40, bytes.readUInt16BE(at + 4), captured);
  return afterExtensions({
    bytes,
    start: at + 40,
    end,
    isCut: at + 40 + bytes.readUInt16BE(at + 4) > captured,
    protocol: bytes[at + 6]!,
    addressesAt: at + 8,
    addressLength: 16,
  });
}

/** The packet past its extension headers (RFC 8200 §4), or up to the data of a fragment. */
export function afterExtensions(packet: Packet): Packet | undefined {
  const { bytes, end } = packet;
  let { start, protocol } = packet;
  while (OPTION_HEADERS.has(protocol) || protocol === AUTHENTICATION_HEADER || protocol === FRAGMENT_HEADER) {
    if (start + 8 > end) return undefined;
    const next = bytes[start]!;
    if (protocol === FRAGMENT_HEADER) {
      const flags = bytes.readUInt16BE(start + 2);
      const fragment = { id: bytes.readUInt32BE(start + 4), offset: flags & 0xfff8, isLast: !(flags & 1) };
      return { ...packet, start: start + 8, protocol: next, fragment };
    }
    start += protocol === AUTHENTICATION_HEADER ? (bytes[start + 1]! + 2) * 4 : (bytes[start + 1]! + 1) * 8;
    protocol = next;
  }
  return start > end ? undefined : { ...packet, start, protocol };
}

function addressAt(bytes: Buffer, at: number, length: number): string {
  if (length === 4) return `${bytes[at]}.${bytes[at + 1]}.${bytes[at + 2]}.${bytes[at + 3]}`;
  // A URL writes an IPv6 address in its shortest form, with brackets.
  return new URL(`http://[${bytes.toString('hex', at, at + 16).replace(/.{4}(?!$)/g, '$&:')}]`).hostname;
}

/** The two addresses, with the ports that a TCP or UDP payload starts with. */
export function endsOf(packet: Packet): { source: string; destination: string } {
  const { bytes, start, end, protocol, addressesAt, addressLength, fragment } = packet;
  const hasPorts = (protocol === TCP || protocol === UDP) && !fragment && start + 4 <= end;
  const [source, destination] = [0, 1].map((i) => {
    const address = addressAt(bytes, addressesAt + i * addressLength, addressLength);
    return hasPorts ? `${address}:${bytes.readUInt16BE(start + 2 * i)}` : address;
  });
  return { source: source!, destination: destination! };
}

/** Equal for packets between the same addresses in the same direction. */
export const addressKey = ({ bytes, addressesAt, addressLength }: Packet): string =>
  bytes.toString('latin1', addressesAt, addressesAt + 2 * addressLength);
