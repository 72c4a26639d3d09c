import type { CanonicalAddress } from '../base/address.js';
import {
  type NameAddress,
  parseCSeq,
  parseNameAddress,
  parseSeconds,
  parseVia,
  quote,
  splitList,
} from '../sip/headers.js';
import type { SipRequest } from '../sip/message.js';
import { headerLines, type OutgoingHeaders } from '../sip/write.js';
import type { Flow } from '../transport/listen/flow.js';
import type { Limits } from './options.js';
import { Refusal } from './refusal.js';
import { newTag } from './tags.js';
import { NO_PAYLOAD, wireText } from './wire.js';

const REASONS: Record<number, string> = {
  200: 'OK',
  400: 'Bad Request',
  401: 'Unauthorized',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  406: 'Not Acceptable',
  412: 'Conditional Request Failed',
  413: 'Request Entity Too Large',
  415: 'Unsupported Media Type',
  416: 'Unsupported URI Scheme',
  420: 'Bad Extension',
  423: 'Interval Too Brief',
  481: 'Call/Transaction Does Not Exist',
  482: 'Loop Detected',
  488: 'Not Acceptable Here',
  489: 'Bad Event',
  500: 'Server Internal Error',
  503: 'Service Unavailable',
  505: 'Version Not Supported',
};
const DEFAULT_EXPIRES_SECONDS = 3600;

/** A value for the Warning header (RFC 3261 §20.43). */
export const warning = (code: string, text: string): string =>
  `399 geopresence ${quote(`${code}: ${text}`.slice(0, 400))}`;

/** Sends a response, with whatever the request has of the headers to echo (RFC 3261 §8.2.6.2). */
export function respond(request: SipRequest, flow: Flow, status: number, lines: string, toTag?: string): void {
  const { names, values } = request.headers;
  let head = `SIP/2.0 ${status} ${REASONS[status]}\r\n`;
  let topVia = true;
  for (let i = 0; i < names.length; i++) {
    const name = names[i];
    const value = values[i]!;
    if (name === 'via') {
      head += `Via: ${topVia && !flow.transport.startsWith('WS') ? withSource(value, flow) : value}\r\n`;
      topVia = false;
    } else if (name === 'from') head += `From: ${value}\r\n`;
    else if (name === 'to') head += toTag ? `To: ${value};tag=${toTag}\r\n` : `To: ${value}\r\n`;
    else if (name === 'call-id') head += `Call-ID: ${value}\r\n`;
    else if (name === 'cseq') head += `CSeq: ${value}\r\n`;
  }
  flow.send(wireText(head + lines), NO_PAYLOAD);
}

// RFC 3261 §18.2.1 and RFC 3581. RFC 7118 §5.3 excuses WebSocket.
function withSource(field: string, { remoteAddress, remotePort }: Flow): string {
  const [top = '', ...others] = splitList(field);
  const filled = top.replace(/;\s*rport(?=\s*(?:;|$))/i, `;rport=${remotePort}`);
  if (filled === top && parseVia(top)?.host === remoteAddress) return field;
  return [`${filled};received=${remoteAddress}`, ...others].join(', ');
}

export const refusalLines = ({ status, code, message, headers }: Refusal): string =>
  headerLines(status === 401 ? headers : { ...headers, Warning: warning(code, message) });

export function assertLongEnough(seconds: number, { minExpiresSeconds: least }: Limits): void {
  if (seconds === 0 || seconds >= least) return;
  throw new Refusal(423, 'interval-too-brief', `Ask for ${least} seconds or more.`, { 'Min-Expires': least });
}

function malformed(header: string): never {
  throw new Refusal(400, 'malformed-sip', `The ${header} header is missing or malformed.`);
}

export interface Answer {
  readonly status: number;
  readonly lines: string;
  readonly toTag: string | undefined;
}

/** A request with the headers that every request needs, and the way to answer it. */
export class Exchange {
  readonly request: SipRequest;
  readonly flow: Flow;
  readonly from: NameAddress;
  /** Present within a dialog. */
  readonly toTag: string | undefined;
  readonly callId: string;
  readonly cseq: number;
  /** Set once that is proven. */
  sender: CanonicalAddress | undefined;
  /** Set once the response has gone. */
  status: number | undefined;
  #lines = '';
  #ownTag: string | undefined;

  constructor(request: SipRequest, flow: Flow) {
    const { headers, method } = request;
    this.request = request;
    this.flow = flow;
    this.from = parseNameAddress(headers.get('from') ?? '') ?? malformed('From');
    this.toTag = (parseNameAddress(headers.get('to') ?? '') ?? malformed('To')).parameters.get('tag');
    this.callId = headers.get('call-id') || malformed('Call-ID');
    const cseq = parseCSeq(headers.get('cseq'));
    this.cseq = cseq?.method === method ? cseq.number : malformed('CSeq');
    if (!headers.get('via')) malformed('Via');
  }

  /** The seconds granted for the Expires header. */
  expires({ minExpiresSeconds, maxExpiresSeconds }: Limits): number {
    const value = this.request.headers.get('expires');
    const asked = value === undefined ? Math.max(DEFAULT_EXPIRES_SECONDS, minExpiresSeconds) : parseSeconds(value);
    return Math.min(asked ?? malformed('Expires'), maxExpiresSeconds);
  }

  accept(headers: OutgoingHeaders, toTag?: string): void {
    this.#respond(200, headerLines(headers), toTag);
  }

  /** The 200 to a PUBLISH, which is sent too often for `accept`'s checks of each value. */
  acceptPublication(etag: string, seconds: number, warnings?: readonly string[]): void {
    const lines = warnings?.length ? headerLines({ Warning: warnings }) : '';
    this.#respond(200, `SIP-ETag: ${etag}\r\nExpires: ${seconds}\r\n${lines}`);
  }

  refuse(refusal: Refusal): void {
    this.#respond(refusal.status, refusalLines(refusal));
  }

  /** The response as it went, without the request, for answering a copy of that. */
  get answer(): Answer | undefined {
    return this.status ? { status: this.status, lines: this.#lines, toTag: this.#ownTag } : undefined;
  }

  repeat({ status, lines, toTag }: Answer): void {
    this.#respond(status, lines, toTag);
  }

  #respond(status: number, lines: string, toTag?: string): void {
    if (this.status) return;
    this.status = status;
    this.#lines = lines;
    this.#ownTag = this.toTag === undefined ? (toTag ?? newTag()) : undefined;
    respond(this.request, this.flow, status, lines, this.#ownTag);
  }
}
