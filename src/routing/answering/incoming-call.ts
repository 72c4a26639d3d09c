import { randomToken, toBinaryString } from '../../base/bytes.js';
import type { Clock, Timer } from '../../base/clock.js';
import { type GeolocationError, writeGeolocationError } from '../../emergency/geolocation-header.js';
import { parseNameAddress } from '../../sip/headers.js';
import { entityOf, type SipRequest } from '../../sip/message.js';
import { echoedHeaders, type OutgoingHeaders, writeMessage } from '../../sip/write.js';
import type { Flow } from '../../transport/listen/flow.js';
import { T1_MS, T2_MS, TRANSACTION_MS, transportParameter } from '../../transport/protocols.js';
import { declineMedia } from './no-media.js';

const NO_PAYLOAD = { bytes: '', isText: true };

const send = (flow: Flow, message: Uint8Array): void => flow.send(toBinaryString(message), NO_PAYLOAD);

export const tagOf = (field: string | undefined): string | undefined =>
  parseNameAddress(field ?? '')?.parameters.get('tag');

function taggedTo({ headers }: SipRequest, tag: string): string | undefined {
  const to = headers.get('to');
  return to === undefined || tagOf(to) ? to : `${to};tag=${tag}`;
}

export function reply(
  request: SipRequest,
  flow: Flow,
  status: string,
  headers?: OutgoingHeaders,
  tag = randomToken(6),
): void {
  send(flow, writeMessage(`SIP/2.0 ${status}`, { ...echoedHeaders(request), To: taggedTo(request, tag), ...headers }));
}

/**
 * One INVITE, from its arrival to its end:
 *
 *     proceeding -> answered -(ACK)-> hanging-up -(answer to our BYE)-> ended
 *     proceeding -> refused  -(ACK)-> ended
 *
 * Each state after the first repeats one message until the peer confirms it, or for as long as a transaction lasts.
 */
export class IncomingCall {
  readonly invite: SipRequest;
  readonly tag = randomToken(6);
  readonly ended: Promise<void>;
  readonly #clock: Clock;
  #flow: Flow;
  #state: 'proceeding' | 'answered' | 'refused' | 'hanging-up' | 'ended' = 'proceeding';
  #timer?: Timer;
  #resolve!: () => void;

  constructor(invite: SipRequest, flow: Flow, clock: Clock) {
    this.invite = invite;
    this.#flow = flow;
    this.#clock = clock;
    this.ended = new Promise((resolve) => (this.#resolve = resolve));
    send(flow, writeMessage('SIP/2.0 100 Trying', echoedHeaders(invite)));
  }

  /** Answers, or with an error refuses. Returns the status that the caller got, which is 487 if it cancelled first. */
  answer(error?: GeolocationError): number {
    if (this.#state !== 'proceeding') return 487;
    if (error) {
      this.refuse('424 Bad Location Information', { 'Geolocation-Error': writeGeolocationError(error) });
      return 424;
    }
    const { sentBy, transport } = this.#flow;
    const headers = {
      ...this.#responseHeaders(),
      'Record-Route': this.invite.headers.all('record-route'),
      Contact: `<sip:answer@${sentBy};transport=${transportParameter(transport)}>`,
    };
    this.#state = 'answered';
    this.#repeat(writeMessage('SIP/2.0 200 OK', headers, declineMedia(entityOf(this.invite))));
    return 200;
  }

  refuse(status: string, headers?: OutgoingHeaders): void {
    if (this.#state !== 'proceeding') return;
    this.#state = 'refused';
    this.#repeat(writeMessage(`SIP/2.0 ${status}`, { ...this.#responseHeaders(), ...headers }));
  }

  /** The ACK has come along the dialog's route, so the BYE goes back by its flow. */
  acknowledged(flow: Flow): void {
    if (this.#state !== 'answered' && this.#state !== 'refused') return;
    this.#flow = flow;
    this.#advance();
  }

  byeAnswered(): void {
    if (this.#state === 'hanging-up') this.end();
  }

  end(): void {
    this.#timer?.cancel();
    this.#state = 'ended';
    this.#resolve();
  }

  #responseHeaders(): OutgoingHeaders {
    return { ...echoedHeaders(this.invite), To: taggedTo(this.invite, this.tag) };
  }

  #advance(): void {
    if (this.#state !== 'answered') return this.end();
    const { headers } = this.invite;
    const { transport, sentBy } = this.#flow;
    const target = parseNameAddress(headers.list('contact')[0] ?? '') ?? parseNameAddress(headers.get('from')!)!;
    this.#state = 'hanging-up';
    this.#repeat(
      writeMessage(`BYE ${target.uri} SIP/2.0`, {
        Via: `SIP/2.0/${transport} ${sentBy};branch=z9hG4bK${randomToken()};rport`,
        'Max-Forwards': 70,
        Route: headers.list('record-route'),
        From: taggedTo(this.invite, this.tag),
        To: headers.get('from'),
        'Call-ID': headers.get('call-id'),
        CSeq: '1 BYE',
      }),
    );
  }

  #repeat(message: Uint8Array): void {
    const deadline = this.#clock.now() + TRANSACTION_MS;
    // A 2xx is repeated on every transport, since a later hop may be UDP (RFC 3261 §13.3.1.4).
    const mayBeLost = this.#state === 'answered' || this.#flow.transport === 'UDP';
    const transmit = (interval: number): void => {
      const now = this.#clock.now();
      if (now >= deadline) return this.#advance();
      send(this.#flow, message);
      const next = mayBeLost ? Math.min(now + interval, deadline) : deadline;
      this.#timer = this.#clock.at(next, () => transmit(Math.min(interval * 2, T2_MS)));
    };
    this.#timer?.cancel();
    transmit(T1_MS);
  }
}
