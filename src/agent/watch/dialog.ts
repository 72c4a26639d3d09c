import { Dialog } from 'sip.js/lib/core/dialogs/dialog.js';
import type { UserAgentCore } from 'sip.js/lib/core/user-agent-core/user-agent-core.js';
import { parseCSeq, parseNameAddress, parseToken } from '../../sip/headers.js';
import type { SipRequest } from '../../sip/message.js';
import type { Call, Endpoint } from '../link/endpoint.js';
import { type Core, tagOf } from '../link/transactions.js';
import { VerbatimUri } from '../link/uri.js';

export interface DialogUser {
  readonly call: Call;
  readonly target: string;
  /** The event package, without parameters. */
  readonly event: string;
  readonly onNotify: (notify: SipRequest) => void;
}

/** The dialog of one subscription, made by its first NOTIFY (RFC 6665 §4.4.1). */
export class SubscriberDialog extends Dialog {
  readonly #core: Core;
  readonly #user: DialogUser;
  #contact?: string;

  constructor({ core, aor }: Endpoint, first: SipRequest, user: DialogUser) {
    const { callId, fromTag: localTag } = user.call;
    const remoteTag = tagOf(first, 'from');
    const remoteURI = new VerbatimUri(user.target);
    super(core as unknown as UserAgentCore, {
      id: callId + localTag + remoteTag,
      early: false,
      callId,
      localTag,
      remoteTag,
      localSequenceNumber: undefined,
      remoteSequenceNumber: undefined,
      localURI: aor,
      remoteURI,
      remoteTarget: remoteURI,
      routeSet: first.headers.list('record-route'),
      secure: false,
    });
    this.#core = core;
    this.#user = user;
  }

  /** Proxies built to RFC 3265 record their route only in the SUBSCRIBE, so then its response has to supply it. */
  fallBackOnRoute(recordRoute: readonly string[]): void {
    if (this.routeSet.length === 0) this.dialogState.routeSet = [...recordRoute].reverse();
  }

  receive(notify: SipRequest): void {
    const { headers } = notify;
    if (parseToken(headers.get('event') ?? '').token !== this.#user.event) return this.#core.reply(notify, 489);
    const cseq = parseCSeq(headers.get('cseq'))?.number ?? 0;
    const last = this.remoteSequenceNumber ?? -1;
    // RFC 3261 §12.2.2. An equal number is a retransmission on a UDP leg, passed on by a stateless proxy.
    this.#core.reply(notify, cseq < last ? 500 : 200);
    if (cseq <= last) return;
    this.dialogState.remoteSequenceNumber = cseq;

    const contact = headers.get('contact');
    if (contact && contact !== this.#contact) {
      const uri = parseNameAddress(contact)?.uri;
      if (uri) this.dialogState.remoteTarget = new VerbatimUri(uri);
      this.#contact = contact;
    }
    this.#user.onNotify(notify);
  }
}
