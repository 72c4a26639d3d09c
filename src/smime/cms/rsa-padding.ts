// The paddings that the platforms will not remove. Their checks do not branch on the decrypted block.
import type { Hash } from '../asn1/algorithms.js';
import type { Octets } from '../asn1/read.js';
import { uint32 } from '../asn1/write.js';
import { backend, randomOctets } from '../backends/choose.js';

export interface Unpadded {
  readonly key: Octets;
  /** 0 if the padding is right. */
  readonly fault: number;
}

/** Zero if equal. The lengths must be equal. */
function difference(a: Octets, b: Octets): number {
  let bits = 0;
  for (let i = 0; i < a.length; i++) bits |= a.charCodeAt(i) ^ b.charCodeAt(i);
  return bits;
}

/** RSAES-PKCS1-v1_5 (RFC 8017 §7.2.1). */
export function padPkcs1(key: Octets, blockLength: number): Octets {
  const length = blockLength - key.length - 3;
  let filler = '';
  while (filler.length < length) filler += randomOctets(length).replaceAll('\0', '');
  return `\0\x02${filler.slice(0, length)}\0${key}`;
}

/** The key's length is known, so the separator is checked in its place and never searched for. */
export function unpadPkcs1(block: Octets, keyLength: number): Unpadded {
  const separator = block.length - keyLength - 1;
  let fault = block.charCodeAt(0) | (block.charCodeAt(1) ^ 2) | block.charCodeAt(separator);
  for (let i = 2; i < separator; i++) fault |= (block.charCodeAt(i) - 1) >>> 31;
  return { key: block.slice(-keyLength), fault };
}

async function unmask(masked: Octets, seed: Octets, hash: Hash): Promise<Octets> {
  let mask = '';
  for (let count = 0; mask.length < masked.length; count++) mask += await backend().digest(hash, seed + uint32(count));
  return masked.replace(/[^]/g, (octet, i: number) => String.fromCharCode(octet.charCodeAt(0) ^ mask.charCodeAt(i)));
}

/** RSAES-OAEP (RFC 8017 §7.1.2) whose mask has a hash of its own, as Java sends by default. */
export async function unpadOaep(
  block: Octets,
  keyLength: number,
  { hash, maskHash, label }: { hash: Hash; maskHash: Hash; label: Octets },
): Promise<Unpadded> {
  const labelHash = await backend().digest(hash, label);
  const masked = block.slice(1 + labelHash.length);
  const data = await unmask(masked, await unmask(block.slice(1, 1 + labelHash.length), masked, maskHash), maskHash);
  const expected = `${labelHash.padEnd(data.length - keyLength - 1, '\0')}\x01`;
  return { key: data.slice(-keyLength), fault: block.charCodeAt(0) | difference(expected, data) };
}

/** `key` if the fault is 0, else `substitute`. */
export function select({ key, fault }: Unpadded, substitute: Octets): Octets {
  const mask = -fault >> 31;
  return key.replace(/[^]/g, (octet, i: number) =>
    String.fromCharCode((octet.charCodeAt(0) & ~mask) | (substitute.charCodeAt(i) & mask)),
  );
}
