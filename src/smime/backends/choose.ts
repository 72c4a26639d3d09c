import { toBinaryString } from '../../base/bytes.js';
import type { Octets } from '../asn1/read.js';
import type { Backend } from './backend.js';
import { createNodeBackend } from './node.js';
import { subtle, webBackend } from './web.js';

let nodeBackend: Backend | undefined;

/** node:crypto where there is one, since it is faster and knows DSA; else WebCrypto. */
export function backend(): Backend {
  if (typeof globalThis.process?.getBuiltinModule === 'function') return (nodeBackend ??= createNodeBackend());
  // Throws here if it is missing; further in, that would pass for a bad signature.
  subtle();
  return webBackend;
}

export const randomOctets = (length: number): Octets => toBinaryString(crypto.getRandomValues(new Uint8Array(length)));
