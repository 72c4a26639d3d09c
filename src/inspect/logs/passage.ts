import type { Passage } from '../trace/sighting.js';

const TIME =
  /(?:\d{4}[-/]\d\d[-/]\d\d[T ]|\b[A-Z][a-z]{2} [ \d]\d )?(?<![\d:])\d\d:\d\d:\d\d(?![:\d])(?:[.,]\d{1,9})?(?:Z|[+-]\d\d:?\d\d)?/;
const ADDRESS = String.raw`(?:[a-z]{2,4}[:/])?((?:\d{1,3}(?:\.\d{1,3}){3}|\[[\da-f:.]{2,45}\]|[\da-f]{0,4}:[\da-f:]{2,40})(?:[:.]\d{1,5})?)`;
const BOTH = new RegExp(String.raw`(?<![\w:.])${ADDRESS} (?:-?>|to) ${ADDRESS}`, 'i');
const ONE = new RegExp(String.raw`\b(from|to) ${ADDRESS}`, 'i');

/** `[192.0.2.1]:5060` and tcpdump's `192.0.2.1.5060` are `192.0.2.1:5060`. */
const plain = (address: string): string => address.replace(/^\[?(\d+(?:\.\d+){3})\]?[:.](\d+)$/, '$1:$2');

/** The time and the addresses in the text around a message. The nearest text comes first, and counts. */
export function passageIn(texts: readonly string[]): Passage {
  const find = (pattern: RegExp): string[] => texts.map((text) => pattern.exec(text)).find(Boolean) ?? [];
  const [time] = find(TIME);
  const [, source, destination] = find(BOTH);
  if (source) return { time, source: plain(source), destination: plain(destination!) };
  const [, word, address] = find(ONE);
  if (!address) return { time };
  return /from/i.test(word!) ? { time, source: plain(address) } : { time, destination: plain(address) };
}
