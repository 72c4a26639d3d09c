// PKCS#12's own key derivation (RFC 7292 §B.2), for its MAC and its old ciphers. node-forge's hashes in JavaScript, and
// holds up the event loop for many seconds on a file from NSS.
import type { Hash } from '../asn1/algorithms.js';
import { type Asn1, malformed, numberOf, type Octets, octetsOf } from '../asn1/read.js';
import { backend } from '../backends/choose.js';
import { checkKeyIterations } from './private-key.js';

const PURPOSES = { key: '\x01', iv: '\x02', mac: '\x03' } as const;

export interface Pkcs12Derivation {
  /** From `spellingsOf`. */
  readonly password: Octets;
  readonly hash: Hash;
  readonly salt: Asn1 | undefined;
  readonly count: Asn1 | undefined;
}

/** UTF-16 with a terminator. Writers disagree on whether "no password" has that terminator. */
export function spellingsOf(password = ''): Octets[] {
  const wide = `${password}\0`.replace(/[^]/g, (it) =>
    String.fromCharCode(it.charCodeAt(0) >> 8, it.charCodeAt(0) & 255),
  );
  return password ? [wide] : [wide, ''];
}

const filling = (octets: Octets, size: number): Octets => ''.padEnd(Math.ceil(octets.length / size) * size, octets);

/** Adds `addend` and 1 to each block. */
function advanced(input: Octets, addend: Octets): Octets {
  let [sum, carry] = ['', 0];
  for (let i = input.length - 1; i >= 0; i--) {
    const place = i % addend.length;
    carry = input.charCodeAt(i) + addend.charCodeAt(place) + (place === addend.length - 1 ? 1 : carry >> 8);
    sum = String.fromCharCode(carry & 255) + sum;
  }
  return sum;
}

/** With no length, as long as the hash. */
export async function derivePkcs12(
  { password, hash, salt, count }: Pkcs12Derivation,
  purpose: keyof typeof PURPOSES,
  length?: number,
): Promise<Octets> {
  const iterations = count ? numberOf(count) : 1;
  if (iterations === 0) throw malformed('it asks for no iterations');
  checkKeyIterations(iterations);
  const size = hash === 'SHA-1' || hash === 'SHA-256' ? 64 : 128;
  let input = filling(octetsOf(salt), size) + filling(password, size);
  let output = '';
  do {
    const round = await backend().digestRepeatedly(hash, PURPOSES[purpose].repeat(size) + input, iterations);
    output += round;
    input = advanced(input, filling(round, size));
  } while (output.length < (length ?? 0));
  return output.slice(0, length);
}
