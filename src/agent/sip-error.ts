import { GeopresenceError, type Warning } from '../base/errors.js';
import type { SipResponse } from '../sip/message.js';

const CREDENTIALS: [string, string] = ['authentication-failed', 'Give the right SIP password for this identity.'];
const CURES: Record<number, [code: string, cure: string] | undefined> = {
  401: CREDENTIALS,
  403: ['forbidden', "Check the identity, and that the presentity's rules admit it."],
  404: ['not-found', 'Check the address, and that the server serves its domain.'],
  407: CREDENTIALS,
  408: ['request-timeout', 'No answer came in time. Try again.'],
  415: ['unsupported-body', 'Not every server takes a sealed body, a ruleset or a filter. Try without.'],
  423: ['interval-too-brief', 'Ask for a longer expiry. An encrypted body needs a retention that long too.'],
  489: ['unsupported-event', 'This server does not offer that event package.'],
  503: ['server-unavailable', 'Try again later.'],
};

/**
 * A request that the server refused.
 *
 * @example
 * if (error instanceof SipError && error.status === 403) showDenied();
 */
export class SipError extends GeopresenceError {
  readonly status: number;
  /** Seconds, if the server said when to try again. */
  readonly retryAfter?: number;

  constructor(code: string, message: string, status: number, retryAfter?: number) {
    super(code, message);
    this.status = status;
    this.retryAfter = retryAfter;
  }
}

export function refusal(what: string, response: SipResponse): SipError {
  const { status, reason } = response;
  const [code, cure] = CURES[status] ?? ['request-refused', ''];
  // The server knows the cause better than a table of statuses does.
  const advice = warningsOf(response).map(({ message }) => message);
  if (advice.length === 0 || code === CREDENTIALS[0]) advice.push(cure);
  const message = `The server answered ${what} with ${status} ${reason}. ${advice.join(' ')}`.trim();
  return new SipError(code, message, status, retryAfterOf(response));
}

function retryAfterOf({ headers }: SipResponse): number | undefined {
  const seconds = /^\d+/.exec(headers.get('retry-after') ?? '');
  return seconds ? Number(seconds[0]) : undefined;
}

/** Whether the same request may succeed later. */
export const isPassing = ({ status, retryAfter }: SipError): boolean =>
  retryAfter !== undefined || [408, 429, 430, 480, 500, 502, 503, 504].includes(status);

/** Whether someone who awaits the result should be kept waiting through one more Retry-After. */
export const isWorthWaiting = ({ retryAfter = Infinity }: SipError, failures: number): boolean =>
  retryAfter <= 30 && failures < 3;

/** A text of the form `code: message` gives its code. */
export function warningsOf({ headers }: SipResponse): Warning[] {
  return headers.list('warning').map((value) => {
    const text = /"(.*)"/.exec(value)?.[1]!.replace(/\\(.)/g, '$1') ?? value;
    const coded = /^([a-z]+(?:-[a-z]+)+): (.*)/.exec(text);
    return coded ? { code: coded[1]!, message: coded[2]! } : { code: 'server-warning', message: text };
  });
}
