import { childElement, element, textOf, type XmlElement } from '../../xml/tree.js';
import { type DeviceIdentity, HELD_ID, HeldError } from './model.js';

/**
 * A MAC address as HELD writes it, `00-1B-63-84-45-E6`, or undefined. It may be given in pairs, in the groups of three
 * or two bytes that switches print, or bare. Only between pairs may a leading zero be missing, as `arp` leaves it out.
 */
export function parseMac(text: string): string | undefined {
  const groups = text
    .normalize('NFKC')
    .trim()
    .replace(/^0x/i, '')
    .toUpperCase()
    .split(/[-:.\s‐-―]/);
  const isPairs = groups.length >= 6 && groups.every(({ length }) => length === 1 || length === 2);
  const digits = groups.map((group) => (isPairs ? group.padStart(2, '0') : group)).join('');
  const isEven = isPairs || groups.every(({ length }) => length % 2 === 0 && length === groups[0]!.length);
  return isEven && /^[\dA-F]{12}(?:[\dA-F]{4})?$/.test(digits) ? digits.match(/../g)!.join('-') : undefined;
}

/** Throws `badIdentifier` unless the text is a MAC address. */
export function checkMac(text: string, name: string): string {
  const mac = parseMac(text);
  if (mac) return mac;
  throw new HeldError('badIdentifier', `The ${name} must be a MAC address, such as 00-1B-63-84-45-E6.`);
}

/** The identifiers that a message has and that we know, as they were written. Undefined if it has no `device`. */
export function readDevice(message: XmlElement): DeviceIdentity | undefined {
  const device = childElement(message, HELD_ID, 'device');
  if (!device) return undefined;
  const identifiers = ['uri', 'mac', 'ip'].flatMap((name): [string, string][] => {
    const child = childElement(device, HELD_ID, name);
    return child && textOf(child) ? [[name, textOf(child)]] : [];
  });
  return Object.fromEntries(identifiers);
}

export const writeDevice = ({ uri, mac, ip }: DeviceIdentity): XmlElement =>
  element(HELD_ID, 'device', {}, [
    uri === undefined ? undefined : element(HELD_ID, 'uri', {}, [uri]),
    mac === undefined ? undefined : element(HELD_ID, 'mac', {}, [checkMac(mac, 'mac')]),
    ip === undefined ? undefined : element(HELD_ID, 'ip', { v: ip.includes(':') ? '6' : '4' }, [ip]),
  ]);
