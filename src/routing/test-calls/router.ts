import { parseAddress } from '../../base/address.js';
import { encodeUtf8 } from '../../base/bytes.js';
import { type Clock, systemClock } from '../../base/clock.js';
import { type Duration, parseDuration } from '../../base/duration.js';
import { GeopresenceError } from '../../base/errors.js';
import { conveyLocation } from '../../emergency/convey.js';
import { readGeolocationError } from '../../emergency/geolocation-header.js';
import { parseServiceUrn, SOS, testServiceOf } from '../../emergency/service-urn.js';
import { createPresence } from '../../pidf/create.js';
import { parseNameAddress } from '../../sip/headers.js';
import type { SipResponse } from '../../sip/message.js';
import { LOST_ERRORS, type Outcome, type Router } from '../case.js';
import { reaches } from '../destination.js';
import { secureContextOf, type TlsOptions } from '../lost-client/tls-fetch.js';
import { Call } from './call.js';
import { Link } from './link.js';
import { parseTarget } from './target.js';

export interface SipRouterOptions {
  /** Dials each case's real service URN, which can ring a real answering point, instead of its `test.` form. */
  readonly live?: boolean;
  /** The caller. The default is `sip:routing-test@geopresence.invalid`. */
  readonly identity?: string;
  /** Answers digest challenges, with the identity's user name. */
  readonly password?: string;
  /** For each call's final response. The default is `10s`. */
  readonly timeout?: Duration;
  readonly tls?: TlsOptions;
  readonly clock?: Clock;
}

/** An offer with no media to send or receive. */
const SDP = [
  'v=0',
  'o=- 1 1 IN IP4 0.0.0.0',
  's=-',
  'c=IN IP4 0.0.0.0',
  't=0 0',
  'm=audio 9 RTP/AVP 0 8',
  'a=inactive',
  '',
];
const OFFER = { headers: { 'content-type': 'application/sdp' }, body: encodeUtf8(SDP.join('\r\n')) };

/** SIP does not carry LoST's error names. These are the statuses with which routers say "no route". */
const NO_ROUTE = new Set([404, 424, 480, 503, 604]);

/** The Contact that a caller would try first (RFC 3261 §8.1.3.4). */
function destinationOf({ headers }: SipResponse): string | undefined {
  const contacts = headers.list('contact').flatMap((value) => parseNameAddress(value) ?? []);
  contacts.sort((a, b) => Number(b.parameters.get('q') ?? 1) - Number(a.parameters.get('q') ?? 1));
  // Headers in the URI, which may hold a whole location, are for the next request and name no place (§19.1.5).
  return contacts[0]?.uri.replace(/^(sips?:(?:[^@=]*@)?[^?]*)\?.*/i, '$1');
}

function judge(response: SipResponse, expect: string, dialled: string): Outcome {
  const { status, reason, headers } = response;
  const destination = status < 400 ? destinationOf(response) : undefined;
  const actual = destination ?? String(status);
  const isExpected = destination ? reaches(destination, expect) : NO_ROUTE.has(status) && LOST_ERRORS.includes(expect);
  if (isExpected || expect === String(status)) return { actual, pass: true };
  const error = readGeolocationError(headers.get('geolocation-error'));
  const notes = [
    `The router answered ${status} ${reason} to ${dialled}${status < 400 && !destination ? ', with no Contact' : ''}.`,
    error && `Geolocation-Error ${error.code}: ${error.text}.`,
    (status === 401 || status === 407) && 'It wants a login: check the identity and its password.',
    status === 404 && dialled.includes(':test.') && 'A router that does not know the test service answers so too.',
  ];
  return { actual, pass: false, explanation: notes.filter(Boolean).join(' ') };
}

/**
 * Places a signalling-only test call for each case, and takes its destination from the Contact of the 3xx or 2xx.
 *
 * @example
 * const report = await runCases(cases, sipRouter('tls://esrp.example.com', { tls: { cert, key } }));
 */
export function sipRouter(url: string, options: SipRouterOptions = {}): Router {
  const { identity = 'sip:routing-test@geopresence.invalid', password, clock = systemClock } = options;
  const target = parseTarget(url);
  const username = parseAddress(identity)?.user;
  if (!username) throw new GeopresenceError('invalid-uri', 'The identity must be like sip:alice@example.com.');
  const credentials = password === undefined ? undefined : { username, password };
  const timeoutMs = parseDuration(options.timeout ?? '10s');
  const secureContext = secureContextOf(options.tls);
  const calls: Call[] = [];
  let current: { link: Link; opened: Promise<void> } | undefined;

  async function openLink(signal?: AbortSignal): Promise<Link> {
    if (!current || current.link.broken.aborted) {
      const link = new Link(target, clock);
      current = { link, opened: link.open(secureContext, timeoutMs, signal) };
    }
    const { link, opened } = current;
    await opened;
    return link;
  }

  return {
    async route({ shape, address, service, expect }, signal): Promise<Outcome> {
      const urn = parseServiceUrn(service);
      if (!urn) throw new GeopresenceError('invalid-uri', `Only a service URN, such as ${SOS}, is ever dialled.`);
      const uri = options.live === true ? urn : testServiceOf(urn);
      const link = await openLink(signal);
      const now = clock.now();
      const location = [shape ?? [], address ?? []].flat();
      const presence = createPresence({ entity: identity, location, retainFor: '1h', now });
      const { headers, body } = conveyLocation({ sender: identity, presence, routing: true, body: OFFER, now });
      const call = new Call(link, { uri, from: identity, headers, body, credentials, timeoutMs, signal });
      calls.push(call);
      const outcome = judge(await call.place(), expect, uri);
      if (await call.ended()) return outcome;
      const explanation = `${outcome.explanation ?? ''} The BYE was not confirmed, so the call may still be up.`.trim();
      return { ...outcome, explanation };
    },
    async close(): Promise<void> {
      await Promise.all(calls.splice(0).map((call) => call.ended()));
      current?.link.close();
    },
  };
}
