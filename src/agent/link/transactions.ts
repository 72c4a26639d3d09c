import type { LoggerFactory } from 'sip.js/lib/core/log/logger-factory.js';
import type { IncomingResponseMessage } from 'sip.js/lib/core/messages/incoming-response-message.js';
import {
  OutgoingRequestMessage,
  type OutgoingRequestMessageOptions,
} from 'sip.js/lib/core/messages/outgoing-request-message.js';
import { NonInviteClientTransaction } from 'sip.js/lib/core/transactions/non-invite-client-transaction.js';
import type { URI } from 'sip.js/lib/grammar/uri.js';
import { NO_BYTES } from '../../base/bytes.js';
import { parseNameAddress, parseVia } from '../../sip/headers.js';
import { HeaderFields, type SipMessage, type SipRequest, type SipResponse } from '../../sip/message.js';
import type { Link } from './link.js';

/** What stands for the answer when none came (RFC 3261 §8.1.3.1). */
export const TIMED_OUT: SipResponse = {
  kind: 'response',
  status: 408,
  reason: 'Request Timeout',
  headers: new HeaderFields(),
  body: NO_BYTES,
};

const REASONS = {
  200: 'OK',
  405: 'Method Not Allowed',
  481: 'Subscription Does Not Exist',
  489: 'Bad Event',
  500: 'Out Of Order',
};

const ignore = (): void => {};
const SILENT = { getLogger: () => ({ debug: ignore, warn: ignore, error: ignore }) } as unknown as LoggerFactory;

/** sip.js draws branches from 10^7 values, which thousands of requests would share. Call-ID and CSeq are unique. */
class Transaction extends NonInviteClientTransaction {
  override get id(): string {
    // The base constructor logs the id before it has stored the request.
    const request = this.request as OutgoingRequestMessage | undefined;
    return request ? `z9hG4bK${request.callId}.${request.cseq}` : super.id;
  }
}

export const tagOf = ({ headers }: SipMessage, name: 'from' | 'to'): string =>
  parseNameAddress(headers.get(name) ?? '')?.parameters.get('tag') ?? '';

/**
 * Holds sip.js's transactions and dialogs, and feeds them from our parser. It stands in for sip.js's UserAgentCore,
 * which would bring calls and a second SIP grammar, over 20 KB gzipped, into every browser bundle.
 */
export class Core {
  /** By Call-ID, local tag and remote tag. Each dialog enters and removes itself. */
  readonly dialogs = new Map<string, { receive(notify: SipRequest): void }>();
  readonly #transactions = new Map<string, Transaction>();
  readonly #link: Link;
  readonly #defaults: OutgoingRequestMessageOptions;

  constructor(link: Link, defaults: OutgoingRequestMessageOptions) {
    this.#link = link;
    this.#defaults = { forceRport: true, userAgentString: 'geopresence', ...defaults };
  }

  makeOutgoingRequestMessage(
    method: string,
    uri: URI,
    from: URI,
    to: URI,
    options: OutgoingRequestMessageOptions,
  ): OutgoingRequestMessage {
    const viaHost = this.#link.sentBy ?? this.#defaults.viaHost;
    return new OutgoingRequestMessage(method, uri, from, to, { ...this.#defaults, viaHost, ...options });
  }

  /** Calls back with the final response, unless `reset` comes first. */
  request(message: OutgoingRequestMessage, finish: (response: SipResponse) => void): void {
    const link = this.#link;
    const complete = (response: SipResponse): void => {
      if (response.status < 200) return;
      // A reliable transport repeats no response, so Timer K has nothing to wait for (RFC 3261 §17.1.2.2).
      transaction.dispose();
      this.#transactions.delete(transaction.id);
      finish(response);
    };
    const transaction = new Transaction(
      message,
      { protocol: link.protocol, send: async (text) => link.send(text) },
      {
        loggerFactory: SILENT,
        onRequestTimeout: () => complete(TIMED_OUT),
        receiveResponse: (response) => complete(response as unknown as SipResponse),
      },
    );
    this.#transactions.set(transaction.id, transaction);
  }

  receiveResponse(response: SipResponse): void {
    const branch = parseVia(response.headers.get('via') ?? '')?.parameters.get('branch') ?? '';
    // The transaction reads the status code, and hands the object back.
    const message = { ...response, statusCode: response.status } as unknown as IncomingResponseMessage;
    this.#transactions.get(branch)?.receiveResponse(message);
  }

  /** Stateless, since a reliable transport leaves a server transaction nothing to do (RFC 3261 §17.2.2). */
  reply({ headers }: SipRequest, status: keyof typeof REASONS): void {
    let text = `SIP/2.0 ${status} ${REASONS[status]}\r\n`;
    for (const name of ['Via', 'From', 'To', 'Call-ID', 'CSeq']) {
      for (const value of headers.all(name.toLowerCase())) text += `${name}: ${value}\r\n`;
    }
    this.#link.send(`${text}${status === 405 ? 'Allow: NOTIFY, OPTIONS\r\n' : ''}Content-Length: 0\r\n\r\n`);
  }

  reset(): void {
    for (const transaction of this.#transactions.values()) transaction.dispose();
    this.#transactions.clear();
  }
}
