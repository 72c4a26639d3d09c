import { Dialog } from 'sip.js/lib/core/dialogs/dialog.js';
import type { UserAgentCore } from 'sip.js/lib/core/user-agent-core/user-agent-core.js';
import type { URI } from 'sip.js/lib/grammar/uri.js';
import { parseNameAddress, parseToken } from '../sip/headers.js';
import type { SipRequest } from '../sip/message.js';
import type { Call } from './endpoint.js';
import type { IncomingRequest } from './incoming.js';
import { VerbatimUri } from './uri.js';

export interface DialogUser {
  readonly call: Call;
  readonly target: string;
  /** The event package, without parameters. */
  readonly event: string;
  readonly onNotify: (notify: SipRequest) => void;
}

/** The dialog of one subscription, made by its first NOTIFY (RFC 6665 §4.4.1). */
export class SubscriberDialog extends Dialog {
  readonly #user: DialogUser;
  #contact?: string;

  constructor(core: UserAgentCore, first: IncomingRequest, user: DialogUser) {
    const { callId, fromTag } = user.call;
    const remoteURI: URI = new VerbatimUri(user.target);
    super(core, {
      id: callId + fromTag + first.fromTag,
      early: false,
      callId,
      localTag: fromTag,
      remoteTag: first.fromTag,
      localSequenceNumber: undefined,
      remoteSequenceNumber: undefined,
      localURI: core.configuration.aor,
      remoteURI,
      remoteTarget: remoteURI,
      routeSet: first.parsed.headers.list('record-route'),
      secure: false,
    });
    this.#user = user;
  }

  // Answers are stateless, since a reliable transport leaves a server transaction nothing to do (RFC 3261 §17.2.2).
  override receiveRequest(request: IncomingRequest): void {
    const { headers } = request.parsed;
    const reply = (statusCode: number): void => void this.core.replyStateless(request, { statusCode });
    if (parseToken(headers.get('event') ?? '').token !== this.#user.event) return reply(489);
    // A stateless proxy passes on the retransmissions of a UDP leg.
    if (request.cseq === this.remoteSequenceNumber) return reply(200);
    if (!this.sequenceGuard(request)) return;
    super.receiveRequest(request);
    reply(200);

    const contact = headers.get('contact');
    if (contact && contact !== this.#contact) {
      const uri = parseNameAddress(contact)?.uri;
      if (uri) this.dialogState.remoteTarget = new VerbatimUri(uri);
      this.#contact = contact;
    }
    this.#user.onNotify(request.parsed);
  }
}
