import { isIP } from 'node:net';

/** IPv4 lies above all of IPv6 here, so that one kind of number serves both and `::/0` holds no IPv4 address. */
const IPV4 = 1n << 128n;
const IPV4_MAPPED = 0xffffn;

export interface IpRange {
  readonly first: bigint;
  readonly last: bigint;
}

export function parseIp(text: string): bigint | undefined {
  const family = isIP(text);
  if (family === 4) return IPV4 + text.split('.').reduce((sum, byte) => (sum << 8n) + BigInt(byte), 0n);
  if (family !== 6 || text.includes('%')) return undefined;
  // The URL parser leaves only hex groups and one `::`.
  const halves = new URL(`http://[${text}]`).hostname.slice(1, -1).split('::');
  const [head = [], tail = []] = halves.map((half) => half.split(':').filter(Boolean));
  const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail];
  const address = groups.reduce((sum, group) => (sum << 16n) + BigInt(`0x${group}`), 0n);
  return address >> 32n === IPV4_MAPPED ? IPV4 + (address & 0xffff_ffffn) : address;
}

/** An address, `10.1.0.0/16`, `10.1.0.0/255.255.0.0` or `10.1.0.5 - 10.1.0.99`. */
export function parseIpRange(text: string): IpRange | undefined {
  const [, start = '', mark, end = ''] = /^([^\s/–-]+)\s*(?:([/–-])\s*(\S+))?$/.exec(text.trim()) ?? [];
  const address = parseIp(start);
  if (address === undefined) return undefined;
  if (mark !== '/') {
    const last = mark ? parseIp(end) : address;
    return last !== undefined && last >= address && last >= IPV4 === address >= IPV4
      ? { first: address, last }
      : undefined;
  }
  const size = blockSize(end, address >= IPV4 ? 32 : 128);
  return size ? { first: address - (address % size), last: address - (address % size) + size - 1n } : undefined;
}

function blockSize(prefix: string, bits: number): bigint | undefined {
  if (/^\d{1,3}$/.test(prefix)) return Number(prefix) <= bits ? 1n << BigInt(bits - Number(prefix)) : undefined;
  const size = bits === 32 && isIP(prefix) === 4 ? IPV4 + (1n << 32n) - parseIp(prefix)! : undefined;
  return size && (size & (size - 1n)) === 0n ? size : undefined;
}

interface Entry<Value> {
  readonly size: bigint;
  readonly value: Value;
}

/** Finds the narrowest range that holds an address. Each range is kept as the CIDR blocks that make it up. */
export class IpRanges<Value> {
  /** By the number of host bits, then by the bits before them. Text, since V8 hashes only the low bits of a bigint. */
  readonly #blocks = new Map<bigint, Map<string, Entry<Value>>>();
  /** By `slotOf`. */
  readonly #slots = new Map<string, (IpRange & { readonly value: Value })[]>();

  /** The values of the ranges that overlap this one and are just as wide. */
  rivals(range: IpRange): Value[] {
    return [-1n, 0n, 1n]
      .flatMap((offset) => this.#slots.get(slotOf(range, offset)) ?? [])
      .filter(({ first, last }) => first <= range.last && range.first <= last)
      .map(({ value }) => value);
  }

  add({ first, last }: IpRange, value: Value): void {
    const slot = slotOf({ first, last });
    const others = this.#slots.get(slot)?.filter((other) => other.first !== first) ?? [];
    this.#slots.set(slot, [...others, { first, last, value }]);
    const entry = { size: last - first, value };
    for (let start = first; start <= last;) {
      let bits = 0n;
      while (start % (2n << bits) === 0n && start + (2n << bits) - 1n <= last) bits++;
      const blocks = this.#blocks.get(bits) ?? new Map<string, Entry<Value>>();
      const key = String(start >> bits);
      this.#blocks.set(bits, blocks.set(key, narrower(blocks.get(key), entry)!));
      start += 1n << bits;
    }
  }

  find(address: bigint): Value | undefined {
    let found: Entry<Value> | undefined;
    for (const [bits, blocks] of this.#blocks) found = narrower(found, blocks.get(String(address >> bits)));
    return found?.value;
  }
}

/** Cuts the addresses into slots as wide as the range. Two of one width overlap only from the same slot or the next. */
const slotOf = ({ first, last }: IpRange, offset = 0n): string =>
  `${last - first} ${first / (last - first + 1n) + offset}`;

const narrower = <Value>(a?: Entry<Value>, b?: Entry<Value>): Entry<Value> | undefined =>
  !a || (b && b.size < a.size) ? b : a;
