import { GeopresenceError } from '../../base/errors.js';
import { FORBIDDEN_CHARACTER } from '../../xml/syntax.js';
import { toToken } from '../civic/address.js';
import { quote, type Warn } from '../deviation.js';
import { MAX_PAYLOAD } from './ca-types.js';

export interface DhcpElement {
  readonly type: number;
  readonly text: string;
}

function refuse(message: string): never {
  throw new GeopresenceError('invalid-dhcp', message);
}

function checkSize(octets: number): void {
  if (octets <= MAX_PAYLOAD) return;
  throw new GeopresenceError('dhcp-too-large', `A DHCP option holds at most ${MAX_PAYLOAD} octets. Give one option.`);
}

/** Hex as servers' configurations and packet analysers print it. */
function fromHex(text: string): Uint8Array {
  checkSize(text.length / 8);
  // dhcpd prints 0a as "a" between colons, so such digits are padded. Anywhere else a lone digit means truncated input.
  const padded = text.trim().replace(/(?<=^|:)[\da-f](?=:)|(?<=:)[\da-f]$/gi, '0$&');
  const hex = padded.replace(/\b0x|[\s:,.-]/gi, '');
  const stray = /[^\da-f]/i.exec(hex);
  if (stray) refuse(`${quote(stray[0])} is not a hex digit. Give the option's payload in hex, as in "02 41 54".`);
  if (hex.length % 2 === 1) refuse('The payload has an odd number of hex digits. It may have been cut short.');
  return Uint8Array.from(hex.match(/../g) ?? [], (pair) => parseInt(pair, 16));
}

/**
 * Skips the option's code and length, which people copy along with it. No real payload starts like them: 99 (DHCPv4) is
 * not a valid "what", and 36 (DHCPv6) is "$", which starts no country code.
 */
function withoutHeader(bytes: Uint8Array, warn: Warn): Uint8Array {
  const isV4 = bytes[0] === 99 && bytes[1] === bytes.length - 2;
  const isV6 = bytes[0] === 0 && bytes[1] === 36 && bytes[2]! * 256 + bytes[3]! === bytes.length - 4;
  if (!isV4 && !isV6) return bytes;
  const message = "The input starts with the option's code and length, which are skipped.";
  warn({ code: 'dhcp-option-header', message, reference: isV4 ? 'RFC 4776 §3.1' : 'RFC 4776 §3.2' });
  return bytes.subarray(isV4 ? 2 : 4);
}

function readElements(bytes: Uint8Array, warn: Warn): DhcpElement[] {
  const decoder = new TextDecoder();
  const elements: DhcpElement[] = [];
  for (let at = 3, end; at < bytes.length; at = end) {
    const type = bytes[at]!;
    end = at + 2 + (bytes[at + 1] ?? 0);
    if (end > bytes.length) refuse(`CAtype ${type} at octet ${at} runs past the end. The payload has been cut short.`);
    // Servers written in C may count a string's terminator.
    const text = decoder.decode(bytes.subarray(at + 2, end)).replace(/\0$/, '');
    if (FORBIDDEN_CHARACTER.test(text) || text.includes('\ufffd')) {
      const message = `CAtype ${type} at octet ${at} is not UTF-8 text. It is dropped.`;
      warn({ code: 'invalid-civic-value', message, reference: 'RFC 4776 §3.4' });
    } else elements.push({ type, text: toToken(text) });
  }
  return elements;
}

/** Splits the payload of the civic option into its fields (RFC 4776 §3.1 and §3.3). */
export function readPayload(input: Uint8Array | string, warn: Warn): { country: string; elements: DhcpElement[] } {
  const bytes = withoutHeader(typeof input === 'string' ? fromHex(input) : input, warn);
  checkSize(bytes.length);
  const country = String.fromCharCode(...bytes.subarray(1, 3));
  if (bytes[0]! > 2 || !/^[a-z]{2}$/i.test(country)) {
    refuse('A DHCP civic payload starts with "what" (00, 01 or 02) and a country of two letters. This does not.');
  }
  if (bytes[0] !== 2) {
    const whose = bytes[0] === 0 ? 'the DHCP server' : 'the nearest network element';
    const message = `This is the location of ${whose}, which need not be the client's.`;
    warn({ code: 'dhcp-not-client', message, reference: 'RFC 4776 §3.1' });
  }
  return { country, elements: readElements(bytes, warn) };
}
