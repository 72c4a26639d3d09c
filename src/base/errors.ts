// base/ holds what every folder needs and that knows nothing of presence. Errors and warnings, here, are the first of it.
import type { ErrorCode } from './error-codes.js';

/**
 * The base of every error that this package throws. Match on `code`, which is stable; the message names the cause and
 * the cure, and may change.
 *
 * @example
 * if (error instanceof GeopresenceError && error.code === 'retransmission-forbidden') askTheOwner();
 */
export class GeopresenceError extends Error {
  override name = 'GeopresenceError';
  readonly code: string;

  constructor(code: string, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/**
 * Whether this is an error of this package with one of these codes. Unlike a comparison with `code`, which is any
 * string so that applications can add their own, it has the compiler catch a misspelt code. Given no codes,
 * it is true of every `GeopresenceError`, and editors then complete and check `error.code`.
 *
 * @example
 * if (hasCode(error, 'retransmission-forbidden')) askTheOwner();
 * if (hasCode(error)) show(MESSAGES[error.code]);
 */
export function hasCode(error: unknown): error is GeopresenceError & { readonly code: ErrorCode };
export function hasCode<Code extends ErrorCode>(
  error: unknown,
  ...codes: readonly Code[]
): error is GeopresenceError & { readonly code: Code };
export function hasCode(error: unknown, ...codes: readonly string[]): boolean {
  return error instanceof GeopresenceError && (codes.length === 0 || codes.includes(error.code));
}

/** A deviation that reading forgave, or something that writing had to leave out. */
export interface Warning {
  readonly code: string;
  readonly message: string;
  /** Where in the input, such as `tuple[t1]/status/geopriv/usage-rules`. */
  readonly place?: string;
  /** The rule concerned, such as `RFC 4119 §2.2.2`. */
  readonly reference?: string;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export const NOT_TLS = 'that port does not speak TLS';

/** Why a connection failed. `fetch` keeps that in its error's cause. */
export function connectionFailure(error: unknown): string {
  const reason = messageOf((error instanceof Error && error.cause) || error).trim();
  // OpenSSL's words for an answer in the clear. By the text, since a WebSocket's error event carries no code.
  return /wrong version number|packet length too long/.test(reason) ? NOT_TLS : reason || 'the connection failed';
}
