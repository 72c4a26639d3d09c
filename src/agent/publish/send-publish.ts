import { GeopresenceError, type Warning } from '../../base/errors.js';
import type { Holder } from '../../pidf/model.js';
import { NAMES_HEADER, namesOf, REPLACED_HEADER, RULESET_HEADER, writeNames } from '../../pidf/publication-names.js';
import { parseSeconds } from '../../sip/headers.js';
import type { SipResponse } from '../../sip/message.js';
import type { OutgoingHeaders } from '../../sip/write.js';
import type { ExtraHeaders } from '../extra-headers.js';
import { type Call, type Endpoint, withContent } from '../link/endpoint.js';
import { refusal, type SipError, warningsOf } from '../sip-error.js';
import type { EncodedBody } from './encode-body.js';

export interface Accepted {
  /** The lifetime that the server granted, in seconds. */
  readonly expires: number;
  readonly warnings: readonly Warning[];
}

/** `unknown`: the server has forgotten the entity tag. `unanswered`: the link went down, or nothing was sent. */
export type Outcome = Accepted | SipError | 'unknown' | 'unanswered';

const MAX_TOO_BRIEF = 2;
const MAX_HANG_UPS = 4;

/**
 * Sends the PUBLISH requests of one publication, and keeps the entity tag by which the server knows it (RFC 3903 §4).
 */
export class RequestSender {
  readonly #endpoint: Endpoint;
  readonly #call: Call;
  readonly #id: string;
  readonly #headers: ExtraHeaders;
  #expires: number;
  /** How many requests in a row the connection was lost over. */
  #hangUps = 0;
  #entityTag?: string;
  /** The server may have acted on a request whose answer, with its entity tag, was lost. */
  #inDoubt = false;
  /** Until when the server may hold an orphan: a publication of ours whose entity tag never reached us. */
  #orphanUntil = 0;
  /** Every tuple, device and person ever sent, by id. */
  readonly #holdersSent = new Map<string, Holder>();

  /** How many publications ours replaced. Undefined unless the server has shown that it replaces by name. */
  replaced?: number;

  constructor(endpoint: Endpoint, id: string, expires: number, headers: ExtraHeaders) {
    this.#id = id;
    this.#headers = headers;
    this.#endpoint = endpoint;
    this.#call = endpoint.newCall();
    this.#expires = expires;
  }

  get established(): boolean {
    return this.#entityTag !== undefined;
  }

  /** Whether the server may hold a publication of ours that we have no entity tag to remove. */
  get mayHaveOrphan(): boolean {
    return this.#inDoubt || this.#orphanUntil > this.#endpoint.timing.clock.now();
  }

  /** Each holder ever sent, closed and empty. Publishing these hides an orphan that has them. */
  get blanks(): Holder[] {
    return [...this.#holdersSent.values()].map((holder) => ({ ...holder, basic: 'closed' }));
  }

  /** There may be a publication under our id that another agent left. */
  suspectOrphan(): void {
    this.#inDoubt = true;
    this.#holdersSent.set(this.#id, { kind: 'tuple', id: this.#id });
  }

  /** Throws once the server has hung up so often in a row that the request itself must be the cause. */
  assertHeard(): void {
    if (this.#hangUps < MAX_HANG_UPS) return;
    this.#hangUps = 0;
    throw new GeopresenceError(
      'connection-lost',
      `The server hung up on ${MAX_HANG_UPS} attempts in a row. Check that its port speaks the scheme of its URL, and that it takes a message of this size.`,
    );
  }

  /**
   * With no body, this is a refresh. Expires is cut so as not to pass the time `limit`. `wanted` is asked just before
   * sending, since a request may wait in a queue.
   */
  async publish(body: EncodedBody | undefined, limit: number, wanted: () => boolean): Promise<Outcome> {
    const { clock } = this.#endpoint.timing;
    for (const { kind, id, deviceID } of body?.presence.holders ?? [])
      this.#holdersSent.set(id, { kind, id, deviceID });
    for (let tooBrief = 0; ; tooBrief++) {
      const most = Math.max(1, Math.floor((limit - clock.now()) / 1000));
      const expires = Math.min(this.#expires, most);
      const conditional = this.established;
      let sent = false;
      const response = await this.#send(expires, body, () => (sent = wanted()));
      if (sent && (!response || response.status === 408)) this.#inDoubt = true;
      if (!response) return 'unanswered';

      const { status, headers } = response;
      if (status < 300) {
        const granted = parseSeconds(headers.get('expires')) ?? expires;
        if (!conditional) this.replaced = parseSeconds(headers.get(REPLACED_HEADER.toLowerCase()));
        // A server that replaces by name has just removed any orphan.
        if (this.replaced !== undefined) this.#orphanUntil = 0;
        else if (this.#inDoubt && !conditional) this.#orphanUntil = clock.now() + Math.max(granted, expires) * 1000;
        this.#inDoubt = false;
        this.#entityTag = headers.get('sip-etag');
        return { expires: granted, warnings: warningsOf(response) };
      }
      if (status === 412 && conditional) {
        this.#entityTag = undefined;
        return 'unknown';
      }
      const least = parseSeconds(headers.get('min-expires')) ?? 0;
      if (status !== 423 || least <= expires || least > most || tooBrief === MAX_TOO_BRIEF) {
        return refusal('PUBLISH', response);
      }
      this.#expires = least;
    }
  }

  async remove(): Promise<Outcome> {
    const response = await this.#send(0, undefined, () => true);
    if (!response) return 'unanswered';
    if (response.status >= 300 && response.status !== 412) return refusal('PUBLISH', response);
    this.#entityTag = undefined;
    return 'unknown';
  }

  /**
   * A removal that waits for nothing. If a request is on its way, the entity tag is about to change or not yet known,
   * so the removal also gives the publication's name, by which this package's server finds it.
   */
  removeNow(isOvertaking: boolean): void {
    const byName = { 'SIP-If-Match': this.#entityTag ?? 'unknown', [NAMES_HEADER]: writeNames([this.#id]) };
    if (isOvertaking || this.mayHaveOrphan) void this.#send(0, undefined, () => true, byName);
    else if (this.established) void this.#send(0, undefined, () => true);
  }

  async #send(
    expires: number,
    body: EncodedBody | undefined,
    wanted: () => boolean,
    more?: OutgoingHeaders,
  ): Promise<SipResponse | undefined> {
    const endpoint = this.#endpoint;
    if (!endpoint.link.up) return undefined;
    const headers = {
      ...this.#headers,
      Event: 'presence',
      Expires: expires,
      'SIP-If-Match': this.#entityTag,
      ...(body && this.#describe(body)),
      ...more,
    };
    let sent = false;
    const response = await endpoint.requests.send(() => {
      if (!wanted()) return undefined;
      sent = true;
      return withContent(endpoint.makeRequest('PUBLISH', endpoint.identity, this.#call), headers, body?.entity);
    }, true);
    if (sent) this.#hangUps = response ? 0 : this.#hangUps + 1;
    return response;
  }

  /** What a server must know of a body, and may be unable to read in it. */
  #describe({ presence, isEncrypted }: EncodedBody): OutgoingHeaders {
    const isGoverned = isEncrypted && presence.locations.some(({ rules }) => rules.externalRuleset !== undefined);
    return {
      [NAMES_HEADER]: writeNames([this.#id, ...(isEncrypted ? namesOf(presence) : [])]),
      [RULESET_HEADER]: isGoverned ? 'external' : undefined,
    };
  }
}
