import type { Inviter } from 'sip.js';
import { decodeUtf8, encodeUtf8 } from '../base/bytes.js';
import { type Clock, systemClock } from '../base/clock.js';
import { GeopresenceError } from '../base/errors.js';
import { createPresence, type PresenceOptions } from '../pidf/create.js';
import type { Presence } from '../pidf/model.js';
import { keep } from '../privacy/usage-rules/retention.js';
import { type Conveyance, conveyLocation, type ConveyOptions } from './convey.js';
import { parseServiceUrn, SOS } from './service-urn.js';

export interface AddLocationOptions
  extends
    Pick<ConveyOptions, 'presence' | 'references' | 'routing'>,
    Pick<PresenceOptions, 'location' | 'method' | 'retainFor' | 'retransmissionAllowed'> {
  /** A service URN for the Request-URI, such as `urn:service:sos` (RFC 6881 §9.2). To keeps the inviter's target. */
  readonly service?: string;
  readonly clock?: Clock;
}

type Request = Inviter['request'];

function presenceFrom(options: AddLocationOptions, entity: string, now: number): Presence | undefined {
  const { presence, location, method, retainFor, retransmissionAllowed } = options;
  if (presence && (location ?? method ?? retainFor ?? retransmissionAllowed) !== undefined) {
    const message = 'A document travels with its own location and rules. Give presence, or location and its options.';
    throw new GeopresenceError('invalid-location', message);
  }
  return location ? createPresence({ entity, location, method, retainFor, retransmissionAllowed, now }) : presence;
}

/** sip.js's URI class cannot spell a URN, so this one writes itself. */
function serviceUri(request: Request, service: string): Request['ruri'] {
  const urn = parseServiceUrn(service);
  if (!urn) throw new GeopresenceError('invalid-uri', `service must be a service URN, such as ${SOS}.`);
  const uri: Request['ruri'] = Object.assign(request.toURI.clone(), {
    toRaw: () => urn,
    toString: () => urn,
    clone: () => uri,
  });
  return uri;
}

/** The request as text. A copy is written, since sip.js follows offer and answer by the body of the original. */
function write(request: Request, conveyance?: Conveyance): string {
  const original = Object.getPrototypeOf(request) as Request;
  if (!conveyance) return original.toString.call(request);
  const { headers, body } = conveyance;
  return original.toString.call(
    Object.assign(Object.create(request) as Request, {
      extraHeaders: [...request.extraHeaders, ...Object.entries(headers).map(([name, value]) => `${name}: ${value}`)],
      body: body && { contentType: body.headers['content-type'], body: decodeUtf8(body.body) },
    }),
  );
}

/**
 * Makes a sip.js call carry a location beside its SDP (RFC 6442). Call it before `invite()`. `location` is the caller's
 * own; `presence` is a whole document, which must allow retransmission if it is someone else's.
 *
 * @example
 * addLocation(inviter, { location: fromGeolocation(position), routing: true });
 * await inviter.invite();
 */
export function addLocation(inviter: Inviter, options: AddLocationOptions): void {
  const { request } = inviter;
  if (String(inviter.state) !== 'Initial') {
    throw new GeopresenceError('invite-already-sent', 'This call has begun. Add the location before invite().');
  }
  const { references = [], routing, clock = systemClock } = options;
  const caller = request.fromURI.toString();
  const presence = presenceFrom(options, caller, clock.now());
  // From may be anonymous, so a given document is compared with the user's real address.
  const sender = options.presence ? inviter.userAgent.configuration.uri.toString() : caller;
  // Whatever would be refused is refused now, while the application can still act on it.
  conveyLocation({ sender, presence, references, routing, now: clock.now() });
  if (options.service !== undefined) Object.assign(request, { ruri: serviceUri(request, options.service) });

  request.toString = () => {
    const now = clock.now();
    // A deadline can pass while the user is asked for the microphone. The call then goes on without that location.
    const kept = presence && keep(presence, now).presence;
    const current = kept?.locations.length ? kept : undefined;
    if (!current && references.length === 0) return write(request);
    const offer = request.body;
    const body = offer && { headers: { 'content-type': offer.contentType }, body: encodeUtf8(offer.body) };
    return write(request, conveyLocation({ sender, presence: current, references, routing, body, now }));
  };
}
