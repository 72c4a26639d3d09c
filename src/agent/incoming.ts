import { IncomingRequestMessage } from 'sip.js/lib/core/messages/incoming-request-message.js';
import { IncomingResponseMessage } from 'sip.js/lib/core/messages/incoming-response-message.js';
import type { URI } from 'sip.js/lib/grammar/uri.js';
import { parseCSeq, parseNameAddress, parseToken, parseVia } from '../sip/headers.js';
import type { SipMessage, SipRequest, SipResponse } from '../sip/message.js';

// sip.js's own parser is many times slower and decodes bodies as text, so its messages are filled from ours.

export class IncomingRequest extends IncomingRequestMessage {
  readonly parsed: SipRequest;

  constructor(parsed: SipRequest, contact: URI) {
    super();
    this.parsed = parsed;
    // Whatever reaches us over our own flow is meant for us, however a proxy has rewritten the Contact.
    this.ruri = contact;
    this.fromTag = tagOf(parsed, 'from');
    this.toTag = tagOf(parsed, 'to');
    fill(this, parsed);
    this.method = parsed.method;
  }

  override getHeader(name: string): string | undefined {
    return this.parsed.headers.get(name.toLowerCase());
  }

  override getHeaders(name: string): string[] {
    return this.parsed.headers.all(name.toLowerCase());
  }

  /** The core parses two headers of a request: Event to dispatch it, and To to answer it. */
  override parseHeader(name: string): unknown {
    if (name === 'to') return { hasParam: (): boolean => this.toTag !== '' };
    return { event: parseToken(this.getHeader('event') ?? '').token };
  }
}

export class IncomingResponse extends IncomingResponseMessage {
  readonly parsed: SipResponse;

  constructor(parsed: SipResponse) {
    super();
    this.parsed = parsed;
    this.statusCode = parsed.status;
    fill(this, parsed);
  }

  override getHeaders(name: string): string[] {
    return this.parsed.headers.all(name.toLowerCase());
  }
}

const tagOf = ({ headers }: SipMessage, name: string): string =>
  parseNameAddress(headers.get(name) ?? '')?.parameters.get('tag') ?? '';

function fill(message: IncomingRequestMessage | IncomingResponseMessage, { headers }: SipMessage): void {
  const cseq = parseCSeq(headers.get('cseq'));
  message.callId = headers.get('call-id') ?? '';
  message.cseq = cseq?.number ?? 0;
  message.method = cseq?.method ?? '';
  message.viaBranch = parseVia(headers.get('via') ?? '')?.parameters.get('branch') ?? '';
}
