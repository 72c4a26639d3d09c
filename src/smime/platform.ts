import { toBinaryString } from '../base/bytes.js';
import type { Octets } from './asn1.js';
import type { Backend } from './backend.js';
import { createNodeBackend } from './node-backend.js';
import { webBackend } from './web-backend.js';

let nodeBackend: Backend | undefined;

/** node:crypto where there is one, since it is faster and knows DSA; else WebCrypto. */
export function backend(): Backend {
  return typeof globalThis.process?.getBuiltinModule === 'function'
    ? (nodeBackend ??= createNodeBackend())
    : webBackend;
}

export const randomOctets = (length: number): Octets => toBinaryString(crypto.getRandomValues(new Uint8Array(length)));
