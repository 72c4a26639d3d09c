import type { OutgoingRequestMessage } from 'sip.js/lib/core/messages/outgoing-request-message.js';
import { decodeUtf8, randomToken } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import type { MimeEntity } from '../../mime/entity.js';
import type { DigestCredentials } from '../../sip/digest-client.js';
import type { SipMessage, SipRequest } from '../../sip/message.js';
import { parseMessage } from '../../sip/parse.js';
import { entityHeaders, headerLines, type OutgoingHeaders } from '../../sip/write.js';
import type { Timing } from '../timing.js';
import { Requests } from './digest-requests.js';
import type { Link } from './link.js';
import { Core, tagOf } from './transactions.js';
import { VerbatimUri } from './uri.js';

export interface EndpointOptions {
  readonly link: Link;
  readonly timing: Timing;
  readonly identity: string;
  readonly credentials: DigestCredentials;
  readonly viaHost: string;
  readonly viaTcp?: boolean;
  /** The Contact header's value. A softphone's changes when it registers. */
  readonly contact: () => string;
  readonly routeSet?: readonly string[];
  /** Whether requests of other calls belong to someone else who shares the link. */
  readonly shared?: boolean;
  /** The most milliseconds between messages while all is well, if the link has keep-alives. */
  readonly longestSilence?: number;
}

/** What the requests of one publication or subscription have in common. */
export interface Call {
  readonly callId: string;
  readonly fromTag: string;
  cseq: number;
}

/** A publication or a subscription: it acts when the link changes, and is ended when the agent closes. */
export interface Usage {
  linkChanged(): void;
  /** The server may have given up on us without being able to say so. */
  verify?(): void;
  /** Takes leave of the server. */
  end(): Promise<unknown>;
  /** Stops at once, sending nothing. */
  abandon(): void;
}

/** A little under Timer F, after which a notifier ends a subscription whose NOTIFY went unanswered. */
const NOTIFIER_PATIENCE_MS = 30_000;

/** One identity on one link: it makes requests, and hands what arrives to the usage that it concerns. */
export class Endpoint {
  readonly core: Core;
  readonly aor: VerbatimUri;
  readonly requests: Requests;
  readonly link: Link;
  readonly timing: Timing;
  readonly identity: string;
  readonly contact: () => string;
  readonly usages = new Set<Usage>();
  /** By Call-ID: subscriptions whose first NOTIFY, which makes the dialog, has not come (RFC 6665 §4.4.1). */
  readonly awaitingNotify = new Map<string, (notify: SipRequest) => void>();
  onLinkChange?: () => void;
  readonly #callIdPrefix = randomToken(4);
  readonly #shared: boolean;
  readonly #longestSilence: number;
  #heardAt = Infinity;

  constructor(options: EndpointOptions) {
    const { link, viaHost } = options;
    this.link = link;
    this.timing = options.timing;
    this.identity = options.identity;
    this.contact = options.contact;
    this.#shared = options.shared ?? false;
    this.#longestSilence = Math.max(options.longestSilence ?? Infinity, NOTIFIER_PATIENCE_MS);

    this.aor = new VerbatimUri(options.identity);
    this.core = new Core(link, { viaHost, hackViaTcp: options.viaTcp, routeSet: [...(options.routeSet ?? [])] });
    this.requests = new Requests(this.core, options.credentials);
    link.listen({ receive: (bytes) => this.#receive(bytes), change: () => this.#linkChanged() });
  }

  // sip.js would draw these from Math.random.
  newCall(): Call {
    const token = randomToken(16);
    return { callId: this.#callIdPrefix + token.slice(12), fromTag: token.slice(0, 12), cseq: 0 };
  }

  /** The next request of a call that has no dialog. */
  makeRequest(method: string, target: string, call: Call): OutgoingRequestMessage {
    const uri = new VerbatimUri(target);
    call.cseq++;
    return this.core.makeOutgoingRequestMessage(method, uri, this.aor, uri, call);
  }

  /** Asks for any answer at all, as a sign of life. */
  probe(): void {
    void this.requests.send(
      () => this.makeRequest('OPTIONS', this.identity.replace(/:.*@/, ':'), this.newCall()),
      true,
    );
  }

  close(): void {
    for (const usage of this.usages) usage.abandon();
    this.#forget();
    this.link.close();
  }

  #forget(): void {
    this.requests.abandon();
    this.core.reset();
  }

  #linkChanged(): void {
    if (!this.link.up) this.#forget();
    for (const usage of this.usages) usage.linkChanged();
    this.onLinkChange?.();
  }

  #receive(bytes: Uint8Array): boolean {
    const silence = this.timing.realNow() - this.#heardAt;
    this.#heardAt = this.timing.realNow();
    let message: SipMessage;
    try {
      message = parseMessage(bytes);
    } catch (error) {
      // A keep-alive, or something that cannot be answered.
      if (error instanceof GeopresenceError) return false;
      throw error;
    }
    const callId = message.headers.get('call-id') ?? '';
    if (this.#shared && !callId.startsWith(this.#callIdPrefix)) return false;
    if (message.kind === 'response') this.core.receiveResponse(message);
    else if (message.method === 'NOTIFY') this.#notified(message, callId, silence);
    else if (message.method !== 'ACK') this.core.reply(message, message.method === 'OPTIONS' ? 200 : 405);
    return true;
  }

  #notified(notify: SipRequest, callId: string, silence: number): void {
    this.awaitingNotify.get(callId)?.(notify);
    const dialog = this.core.dialogs.get(callId + tagOf(notify, 'to') + tagOf(notify, 'from'));
    if (dialog) dialog.receive(notify);
    else this.core.reply(notify, 481);
    // This NOTIFY, and others behind it, may have waited all that time while the device slept.
    if (silence > this.#longestSilence) for (const usage of this.usages) usage.verify?.();
  }
}

/** Adds headers and a body to a request. sip.js sends text, and every body of ours is UTF-8 or base64. */
export function withContent(
  request: OutgoingRequestMessage,
  headers: OutgoingHeaders,
  entity?: MimeEntity,
): OutgoingRequestMessage {
  const { 'Content-Type': contentType, ...described } = entity ? entityHeaders(entity) : ({} as Record<string, string>);
  request.extraHeaders.push(headerLines({ ...headers, ...described }));
  if (entity && contentType) request.body = { contentType, body: decodeUtf8(entity.body) };
  return request;
}
