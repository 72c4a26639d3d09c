import { decodeUtf8, encodeUtf8, fromBinaryString, toBinaryString } from '../base/bytes.js';
import { type Parameters, parseParameters } from './headers.js';

/** In order of preference (RFC 8760 §2.3). */
export const DIGEST_ALGORITHMS = ['SHA-256', 'MD5'] as const;
export type DigestAlgorithm = (typeof DIGEST_ALGORITHMS)[number];

export interface DigestInput {
  /** The hash of `user:realm:password`. */
  readonly ha1: string;
  readonly method: string;
  readonly uri: string;
  readonly nonce: string;
  /** Present with `qop=auth`. */
  readonly counted?: { readonly nc: string; readonly cnonce: string };
}

/** The parameters of a challenge or of credentials, if the scheme is Digest and the algorithm is one of ours. */
export function parseDigest(value: string): { algorithm: DigestAlgorithm; parameters: Parameters } | undefined {
  if (!/^digest\s/i.test(value)) return undefined;
  const parameters = parseParameters(value.slice('digest '.length), ',');
  const name = parameters.get('algorithm')?.toUpperCase() ?? 'MD5';
  const algorithm = DIGEST_ALGORITHMS.find((known) => known === name);
  return algorithm && { algorithm, parameters };
}

/** RFC 7616 §3.4.1. `hash` gives lower-case hex. */
export function digestResponse(hash: (text: string) => string, input: DigestInput): string {
  const { ha1, method, uri, nonce, counted } = input;
  const middle = counted ? `${nonce}:${counted.nc}:${counted.cnonce}:auth` : nonce;
  return hash(`${ha1}:${middle}:${hash(`${method}:${uri}`)}`);
}

/** Node and `fetch` give HTTP's octets as Latin-1. Most clients mean them as UTF-8 (RFC 7616 §4), and some as they are. */
export function fromHttpOctets(octets: string): string {
  const text = decodeUtf8(fromBinaryString(octets));
  return toHttpOctets(text) === octets ? text : octets;
}

export const toHttpOctets = (text: string): string => toBinaryString(encodeUtf8(text));
