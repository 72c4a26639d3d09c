import { GeopresenceError } from '../base/errors.js';
import type { OutgoingHeaders } from '../sip/write.js';

/** Ends the handling of a SIP or HTTP request with this status. The sender is told the code and the message. */
export class Refusal extends GeopresenceError {
  readonly status: number;
  readonly headers: OutgoingHeaders;

  constructor(status: number, code: string, message: string, headers: OutgoingHeaders = {}) {
    super(code, message);
    this.status = status;
    this.headers = headers;
  }
}

export const shuttingDown = (): Refusal =>
  new Refusal(503, 'shutting-down', 'The server is stopping.', { 'Retry-After': 1 });

export const tooManyRequests = (): Refusal =>
  new Refusal(503, 'too-many-requests', 'Too many requests. Slow down.', { 'Retry-After': 1 });

/** What the sender is told of an error, or undefined if it is our own fault. */
export function refusalFor(error: unknown): Refusal | undefined {
  if (error instanceof Refusal) return error;
  if (!(error instanceof GeopresenceError)) return undefined;
  if (error.code !== 'store-unavailable' && error.code !== 'stored-rules-unreadable') {
    return new Refusal(400, error.code, error.message);
  }
  return new Refusal(503, 'store-unavailable', 'The store cannot be reached. Try again.', { 'Retry-After': 2 });
}

/** What may be logged of an error of our own: its message could quote a location. */
export function faultFields(error: unknown): object {
  if (!(error instanceof Error)) return { type: typeof error };
  const frames = error.stack?.slice(error.stack.indexOf(error.message) + error.message.length).match(/^ +at .*/gm);
  return { type: error.name, code: (error as NodeJS.ErrnoException).code, frames };
}
