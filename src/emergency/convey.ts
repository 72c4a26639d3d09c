import { sameAddress } from '../base/address.js';
import { randomToken } from '../base/bytes.js';
import { GeopresenceError } from '../base/errors.js';
import type { MimeEntity } from '../mime/entity.js';
import { writeMultipart } from '../mime/multipart.js';
import type { Presence } from '../pidf/model.js';
import { PIDF_MEDIA_TYPE } from '../pidf/namespaces.js';
import { writePresence } from '../pidf/write.js';
import { keep } from '../privacy/usage-rules/retention.js';
import { assertForwardable } from '../privacy/usage-rules/retransmission.js';
import { type LocationValue, writeGeolocation } from './geolocation-header.js';

export interface ConveyOptions {
  /** Who sends the request. A document about anyone else must allow retransmission. */
  readonly sender: string;
  /** The location by value. */
  readonly presence?: Presence;
  /** Location URIs, for the location by reference. */
  readonly references?: readonly string[];
  /** Whether routers on the way may view the location. An emergency call needs true. */
  readonly routing: boolean;
  /** The body that the request has anyway, such as its SDP. */
  readonly body?: MimeEntity;
  readonly now?: number;
}

export interface Conveyance {
  /** To add to the request, by name. */
  readonly headers: Readonly<Record<string, string>>;
  /** To send in place of the request's own. */
  readonly body?: MimeEntity;
}

function assertMayLeave(presence: Presence, sender: string, now: number): void {
  if (presence.locations.length === 0) {
    throw new GeopresenceError(
      'no-location',
      'The document holds no location. Give one that has a shape or an address.',
    );
  }
  const isOwn = presence.entity !== undefined && sameAddress(presence.entity, sender);
  // One's own location needs no permission, but an expired one would be discarded on arrival.
  for (const location of isOwn ? keep(presence, now).expired : presence.locations) assertForwardable(location, now);
}

// RFC 6442 §4.6.
function optionTag(uri: string): string[] {
  if (/^https?:/i.test(uri)) return ['geolocation-http'];
  return /^(?:sips?|pres):/i.test(uri) ? ['geolocation-sip'] : [];
}

/**
 * The headers and body that carry a location in a SIP request (RFC 6442), for any SIP stack.
 *
 * @example
 * const { headers, body } = conveyLocation({ sender: 'sip:alice@example.com', presence, routing: true, body: sdp });
 */
export function conveyLocation(options: ConveyOptions): Conveyance {
  const { sender, presence, references = [], routing, now = Date.now() } = options;
  const values: LocationValue[] = references.map((uri) => ({ uri }));
  let { body } = options;
  if (presence) {
    assertMayLeave(presence, sender, now);
    const id = `${randomToken()}@geopresence.invalid`;
    const headers = { 'content-type': PIDF_MEDIA_TYPE, 'content-id': `<${id}>` };
    // Multipart even alone: a Content-ID among the SIP headers is newer (RFC 8262), and routers miss it.
    body = writeMultipart('mixed', [...(body ? [body] : []), { headers, body: writePresence(presence) }]);
    values.unshift({ uri: `cid:${id}` });
  }
  const supported = [...new Set(references.flatMap(optionTag))].join(', ');
  const headers = { Geolocation: writeGeolocation(values), 'Geolocation-Routing': routing === true ? 'yes' : 'no' };
  return { headers: supported ? { ...headers, Supported: supported } : headers, body };
}
