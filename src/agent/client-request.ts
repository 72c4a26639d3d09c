import type { IncomingResponseMessage } from 'sip.js/lib/core/messages/incoming-response-message.js';
import type { OutgoingRequestMessage } from 'sip.js/lib/core/messages/outgoing-request-message.js';
import { NonInviteClientTransaction } from 'sip.js/lib/core/transactions/non-invite-client-transaction.js';
import type { UserAgentCore } from 'sip.js/lib/core/user-agent-core/user-agent-core.js';
import { UserAgentClient } from 'sip.js/lib/core/user-agents/user-agent-client.js';
import { NO_BYTES } from '../base/bytes.js';
import { HeaderFields, type SipResponse } from '../sip/message.js';
import { IncomingResponse } from './incoming.js';

/** What stands for the answer when none came (RFC 3261 §8.1.3.1). */
export const TIMED_OUT: SipResponse = {
  kind: 'response',
  status: 408,
  reason: 'Request Timeout',
  headers: new HeaderFields(),
  body: NO_BYTES,
};

/** sip.js draws branches from 10^7 values, which thousands of requests would share. Call-ID and CSeq are unique. */
class UniqueTransaction extends NonInviteClientTransaction {
  override get id(): string {
    // The base constructor logs the id before it has stored the request.
    const request = this.request as OutgoingRequestMessage | undefined;
    return request ? `z9hG4bK${request.callId}.${request.cseq}` : super.id;
  }
}

/** Sends one request and reports its final response. Challenges are left to the caller, which knows SHA-256. */
export class ClientRequest extends UserAgentClient {
  readonly #finish: (response: SipResponse) => void;

  constructor(core: UserAgentCore, message: OutgoingRequestMessage, finish: (response: SipResponse) => void) {
    super(UniqueTransaction, core, message);
    this.#finish = finish;
  }

  protected override receiveResponse(message: IncomingResponseMessage): void {
    const response = message instanceof IncomingResponse ? message.parsed : TIMED_OUT;
    if (response.status >= 200) this.#finish(response);
  }
}
