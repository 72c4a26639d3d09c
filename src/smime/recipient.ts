import type { Octets } from './asn1.js';

export interface ContentKey {
  readonly key: Octets;
  /** Set when `key` only stands in for one that did not decrypt, so that the failure shows no sooner than any other. */
  readonly rejected?: boolean;
}

/** One try at the content key. It may throw any plain error: every such failure is reported alike. */
export type KeyAttempt = (keyLength: number) => Promise<ContentKey>;
