import { BlockList, isIP } from 'node:net';
import { GeopresenceError } from '../../base/errors.js';

const familyOf = (address: string): 'ipv4' | 'ipv6' => (address.includes(':') ? 'ipv6' : 'ipv4');

/** A test for being in any of these IP addresses or CIDR ranges. An error names the setting `key`. */
export function addressRanges(ranges: readonly string[], key = 'addresses'): (address: string) => boolean {
  if (ranges.length === 0) return () => false;
  const list = new BlockList();
  for (const range of ranges) {
    const [, address = '', prefix] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(range) ?? [];
    const bits = isIP(address) === 6 ? 128 : 32;
    if (!isIP(address) || Number(prefix) > bits) {
      throw new GeopresenceError('invalid-config', `${key}: "${range}" is no IP address or CIDR range.`);
    }
    list.addSubnet(address, Number(prefix ?? bits), familyOf(address));
  }
  return (address) => list.check(address, familyOf(address));
}

/** Whether a host name or address, as it stands in a URL, can only mean this machine. */
export const isLoopback = (host: string): boolean => /^(?:localhost|127(?:\.\d{1,3}){3}|::1|\[::1\])$/i.test(host);
