import { LoggerFactory } from 'sip.js/lib/core/log/logger-factory.js';
import type { OutgoingRequestMessage } from 'sip.js/lib/core/messages/outgoing-request-message.js';
import { UserAgentCore } from 'sip.js/lib/core/user-agent-core/user-agent-core.js';
import { decodeUtf8, randomToken } from '../base/bytes.js';
import { GeopresenceError } from '../base/errors.js';
import type { MimeEntity } from '../mime/entity.js';
import type { DigestCredentials } from '../sip/digest-client.js';
import type { SipMessage } from '../sip/message.js';
import { parseMessage } from '../sip/parse.js';
import { entityHeaders, headerLines, type OutgoingHeaders } from '../sip/write.js';
import { IncomingRequest, IncomingResponse } from './incoming.js';
import type { Link } from './link.js';
import { Requests } from './requests.js';
import type { Timing } from './timing.js';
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
  /** Takes leave of the server. */
  end(): Promise<unknown>;
  /** Stops at once, sending nothing. */
  abandon(): void;
}

/** sip.js's core on a link. */
export class Endpoint {
  readonly core: UserAgentCore;
  readonly requests: Requests;
  readonly link: Link;
  readonly timing: Timing;
  readonly identity: string;
  readonly contact: () => string;
  readonly usages = new Set<Usage>();
  /** By Call-ID: subscriptions whose first NOTIFY, which makes the dialog, has not come (RFC 6665 §4.4.1). */
  readonly awaitingNotify = new Map<string, (notify: IncomingRequest) => void>();
  onLinkChange?: () => void;
  readonly #callIdPrefix = randomToken(4);
  readonly #shared: boolean;

  constructor(options: EndpointOptions) {
    const { link, viaHost } = options;
    this.link = link;
    this.timing = options.timing;
    this.identity = options.identity;
    this.contact = options.contact;
    this.#shared = options.shared ?? false;

    const aor = new VerbatimUri(options.identity);
    const loggerFactory = new LoggerFactory();
    loggerFactory.builtinEnabled = false;
    const transport = { protocol: link.protocol, send: async (text: string): Promise<void> => link.send(text) };
    this.core = new UserAgentCore({
      aor,
      contact: { uri: aor, pubGruu: undefined, tempGruu: undefined, toString: options.contact },
      displayName: '',
      loggerFactory,
      hackViaTcp: options.viaTcp ?? false,
      routeSet: [...(options.routeSet ?? [])],
      sipjsId: this.#callIdPrefix,
      supportedOptionTags: ['outbound'],
      supportedOptionTagsResponse: ['outbound'],
      userAgentHeaderFieldValue: 'geopresence',
      viaForceRport: true,
      viaHost,
      authenticationFactory: () => undefined,
      transportAccessor: () => transport,
    });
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
    return this.core.makeOutgoingRequestMessage(method, uri, this.core.configuration.aor, uri, call);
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
    let message: SipMessage;
    try {
      message = parseMessage(bytes);
    } catch (error) {
      // A keep-alive, or something that cannot be answered.
      if (error instanceof GeopresenceError) return false;
      throw error;
    }
    const isOurs = message.headers.get('call-id')?.startsWith(this.#callIdPrefix) ?? false;
    if (this.#shared && !isOurs) return false;
    if (message.kind === 'response') {
      this.core.receiveIncomingResponseFromTransport(new IncomingResponse(message));
      return true;
    }
    const request = new IncomingRequest(message, this.core.configuration.aor);
    if (request.method === 'NOTIFY' && request.toTag) {
      this.awaitingNotify.get(request.callId)?.(request);
      this.core.receiveIncomingRequestFromTransport(request);
    } else if (request.method !== 'ACK') {
      // The core would accept a MESSAGE that nobody reads.
      const statusCode = request.method === 'OPTIONS' ? 200 : request.method === 'NOTIFY' ? 481 : 405;
      this.core.replyStateless(request, { statusCode, extraHeaders: ['Allow: NOTIFY, OPTIONS'] });
    }
    return true;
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
