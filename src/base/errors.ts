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
