// Test calls through a SIP router. call.ts places one over link.ts, and dialling.ts keeps it from real answering points.
// far-end.ts takes it behind the router, arrival.ts judges what came, and references.ts serves locations by reference.
import { loginName, parseAddress } from '../../base/address.js';
import { randomToken } from '../../base/bytes.js';
import { type Clock, systemClock } from '../../base/clock.js';
import { type Duration, parseDuration } from '../../base/duration.js';
import { GeopresenceError } from '../../base/errors.js';
import { conveyLocation } from '../../emergency/convey.js';
import { readGeolocationError } from '../../emergency/geolocation-header.js';
import { parseServiceUrn, SOS, testServiceOf } from '../../emergency/service-urn.js';
import { createPresence } from '../../pidf/create.js';
import { parseNameAddress } from '../../sip/headers.js';
import type { SipResponse } from '../../sip/message.js';
import { listenAddress } from '../answering/answering-point.js';
import { sessionWith } from '../answering/no-media.js';
import { explained, LOST_ERRORS, type Outcome, type Router, type RoutingCase } from '../case.js';
import { reaches } from '../destination.js';
import { secureContextOf, type TlsOptions } from '../lost-client/tls-fetch.js';
import { judgeAbsence, judgeArrival } from './arrival.js';
import { Call } from './call.js';
import { dialledUri, extraHeaders } from './dialling.js';
import { FarEnd } from './far-end.js';
import { Link } from './link.js';
import { References } from './references.js';
import { parseTarget } from './target.js';

export interface SipRouterOptions {
  /** Dials each case's real service URN, which can ring a real answering point, instead of its `test.` form. */
  readonly live?: boolean;
  /** The Request-URI or number to dial in place of the service URN. Without `live`, only 933 or a test URN. */
  readonly dial?: string;
  /** Lines to add to each INVITE, such as `P-Asserted-Identity: <tel:+15555550100>`. */
  readonly headers?: readonly string[];
  /**
   * Also answers the calls at this URL behind the router, and compares what arrives with what was sent. For `tls://`
   * and `wss://` it shows the one certificate in `tls`.
   */
  readonly listen?: string;
  /** With `listen`, the other origins from which a reference that arrives is fetched. */
  readonly origins?: readonly string[];
  /** Sends each location by reference, and serves it at this address, such as `http://127.0.0.1:0`. */
  readonly byReference?: string;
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
const OFFER = sessionWith(['m=audio 9 RTP/AVP 0 8', 'a=inactive']);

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

/** Of the forms that Node takes, the one that a listener does. */
const pemOf = (given: unknown): string | Uint8Array | undefined =>
  typeof given === 'string' || given instanceof Uint8Array ? given : undefined;

/**
 * Places a signalling-only test call for each case, and takes its destination from the Contact of the 3xx or 2xx.
 * With `listen`, it is the Request-URI that arrives there.
 *
 * @example
 * const report = await runCases(cases, sipRouter('tls://esrp.example.com', { tls: { cert, key } }));
 */
export function sipRouter(url: string, options: SipRouterOptions = {}): Router {
  const { identity = 'sip:routing-test@geopresence.invalid', password, clock = systemClock } = options;
  const target = parseTarget(url);
  const username = parseAddress(identity) && loginName(identity);
  if (!username) throw new GeopresenceError('invalid-uri', 'The identity must be like sip:alice@example.com.');
  const credentials = password === undefined ? undefined : { username, password };
  const timeoutMs = parseDuration(options.timeout ?? '10s');
  const secureContext = secureContextOf(options.tls);
  const live = options.live === true;
  const dialled = options.dial === undefined ? undefined : dialledUri(options.dial, target.host, live);
  const extra = extraHeaders(options.headers ?? [], live);
  const references = options.byReference === undefined ? undefined : new References(options.byReference, clock);
  if (options.listen !== undefined) listenAddress(options.listen);
  let farEnd: FarEnd | undefined;
  let listening: Promise<void> | undefined;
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

  async function listen(): Promise<void> {
    const own = await references?.open();
    if (options.listen === undefined) return;
    const [certificate, key] = [options.tls?.cert, options.tls?.key].map(pemOf);
    const origins = [...(options.origins ?? []), ...(own ? [own] : [])];
    farEnd = new FarEnd({ clock, origins, tls: certificate && key ? { certificate, key } : undefined });
    await farEnd.point.listen(options.listen);
  }

  async function place(routingCase: RoutingCase, callId: string, signal?: AbortSignal): Promise<Outcome> {
    const { shape, address, service, expect } = routingCase;
    const urn = parseServiceUrn(service);
    if (!urn) throw new GeopresenceError('invalid-uri', `A case's service must be a service URN, such as ${SOS}.`);
    const uri = dialled ?? (live ? urn : testServiceOf(urn));
    const link = await openLink(signal);
    const now = clock.now();
    const location = [shape ?? [], address ?? []].flat();
    const presence = createPresence({ entity: identity, location, retainFor: '1h', now });
    const carried = references ? { references: [references.add(presence)] } : { presence };
    const conveyed = conveyLocation({ sender: identity, ...carried, routing: true, body: OFFER, now });
    // Both may name Supported.
    const supported = [extra.Supported ?? [], conveyed.headers.Supported ?? []].flat().map(String);
    const headers = { ...extra, ...conveyed.headers, Supported: supported };
    const { body } = conveyed;
    const call = new Call(link, { uri, from: identity, callId, headers, body, credentials, timeoutMs, signal });
    calls.push(call);
    const response = await call.place();
    let outcome = judge(response, expect, uri);
    // First, so that the other legs of a fork have had the time to arrive.
    const hasEnded = await call.ended();
    if (farEnd) {
      const legs = await farEnd.arrivals(response.status < 300);
      outcome = legs.length > 0 ? judgeArrival(legs, presence, expect, response) : judgeAbsence(response, outcome);
    }
    return hasEnded ? outcome : explained(outcome, 'The BYE was not confirmed, so the call may still be up.');
  }

  const open = (): Promise<void> => (listening ??= listen());
  return {
    open,
    async route(routingCase, signal): Promise<Outcome> {
      await open();
      const callId = randomToken();
      const call = (): Promise<Outcome> => place(routingCase, callId, signal);
      return farEnd ? farEnd.inTurn(callId, call) : call();
    },
    async close(): Promise<void> {
      await Promise.all(calls.splice(0).map((call) => call.ended()));
      await farEnd?.point.close();
      references?.close();
      current?.link.close();
    },
  };
}
