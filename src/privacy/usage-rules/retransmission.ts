import { GeopresenceError } from '../../base/errors.js';
import type { Geopriv } from '../../pidf/model.js';
import { deadlineOf } from './retention.js';

/**
 * Throws unless a received location may be passed on to someone else (RFC 4119 §2.2.2).
 *
 * @example
 * assertForwardable(location, Date.now()); // retransmission-forbidden or location-expired
 */
export function assertForwardable(location: Geopriv, now: number): void {
  if (!(deadlineOf(location) > now)) {
    throw new GeopresenceError(
      'location-expired',
      `This location had to be discarded at ${location.rules.retentionExpiry}, so it cannot be passed on. Get a fresh one from its owner.`,
    );
  }
  if (location.rules.retransmissionAllowed !== true) {
    throw new GeopresenceError(
      'retransmission-forbidden',
      'The owner of this location does not allow it to be passed on. Ask them to allow retransmission, or to grant the other person access.',
    );
  }
}
