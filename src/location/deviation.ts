import type { Warning } from '../base/errors.js';

export type Warn = (warning: Warning) => void;

export interface WriteOptions {
  /** Write the GML 3.0 and `civicLoc` forms of RFC 4119, for receivers that know nothing newer. */
  readonly legacy?: boolean;
  readonly warn?: Warn;
}

/** Someone else's value, cut to a length that suits a message. */
export function quote(value: unknown): string {
  const text = String(value);
  return `"${text.length > 60 ? `${text.slice(0, 60)}…` : text}"`;
}
