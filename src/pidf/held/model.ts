// The messages of HELD (RFC 5985), which ask for a presence document and carry one. Client and server share them.
// Start at `LocationRequest`; request.ts and response.ts read and write the XML.
import { GeopresenceError } from '../../base/errors.js';
import type { Presence } from '../model.js';

export const HELD = 'urn:ietf:params:xml:ns:geopriv:held';
export const HELD_ID = `${HELD}:id`;
export const HELD_MEDIA_TYPE = 'application/held+xml';

export type LocationType = 'geodetic' | 'civic' | 'locationURI';

export const LOCATION_TYPES: readonly LocationType[] = ['geodetic', 'civic', 'locationURI'];

/** Whose location is wanted (RFC 6155). */
export interface DeviceIdentity {
  readonly uri?: string;
  readonly mac?: string;
  readonly ip?: string;
}

/** A chassis ID or port ID as the switch sent it: the subtype of IEEE 802.1AB, and the octets. */
export interface LldpId {
  readonly type: number;
  readonly value: Uint8Array;
}

/** The switch port that a device is plugged into (RFC 7105 §5.1). */
export interface LldpMeasurement {
  readonly chassis: LldpId;
  readonly port: LldpId;
}

/** An access point that a device hears (RFC 7105 §5.3). */
export interface WifiMeasurement {
  readonly bssid: string;
  /** Whether the device is attached to it. */
  readonly serving?: boolean;
  /** The received power, in dBm. */
  readonly rcpi?: number;
}

export interface LocationRequest {
  /** The forms wanted. The default is any. */
  readonly types?: readonly LocationType[];
  /** Those forms and no others, or else the error `cannotProvideLiType`. */
  readonly exact?: boolean;
  /** What the location is for, or how many milliseconds it may take. */
  readonly responseTime?: 'emergencyRouting' | 'emergencyDispatch' | number;
  /** The default is whatever has the address that the request comes from. */
  readonly device?: DeviceIdentity;
  readonly lldp?: readonly LldpMeasurement[];
  readonly wifi?: readonly WifiMeasurement[];
}

export interface LocationResponse {
  /** The location by value. */
  readonly presence?: Presence;
  /** Location URIs. Whoever has one can read the location, so keep them out of logs. */
  readonly uris: readonly string[];
  /** When the URIs stop working, as ISO 8601 in UTC. */
  readonly expires?: string;
  /** The identifiers that the server went by. */
  readonly device?: DeviceIdentity;
}

/**
 * An `error` message of HELD. Its `code` is `held-error`.
 *
 * @example
 * if (error instanceof HeldError && error.reason === 'locationUnknown') askForTheAddress();
 */
export class HeldError extends GeopresenceError {
  override name = 'HeldError';
  /** HELD's own code (RFC 5985 §6.3), such as `locationUnknown`. */
  readonly reason: string;

  constructor(reason: string, message: string) {
    super('held-error', message);
    this.reason = reason;
  }
}
