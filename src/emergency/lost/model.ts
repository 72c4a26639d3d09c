import { GeopresenceError } from '../../base/errors.js';
import type { CivicAddress } from '../../location/civic/address.js';
import type { Position, Shape } from '../../location/shape.js';

export const LOST = 'urn:ietf:params:xml:ns:lost1';
export const LOST_MEDIA_TYPE = 'application/lost+xml';

/** One request carries a shape or an address, never both (RFC 5222 §12.1). */
export type LostLocation = Shape | CivicAddress;

export const isGeodetic = (location: LostLocation): location is Shape => 'type' in location;

/** A LoST server's name: an application unique string (RFC 5222 §4). */
export const isServerName = (text: string): boolean => text.length <= 253 && /^([a-z\d-]+\.)+[a-z\d]+$/i.test(text);

/** An error or warning, such as `notFound` or `serviceSubstitution` (RFC 5222 §13). */
export interface LostException {
  readonly kind: string;
  readonly message?: string;
  /** The server that raised it. */
  readonly source?: string;
}

/** The region in which a mapping holds: any of its areas, or any address with all the elements of one of `civic`. */
export interface ServiceBoundary {
  readonly areas: readonly { readonly shape: Shape; readonly holes: readonly (readonly Position[])[] }[];
  readonly civic: readonly CivicAddress[];
}

export interface ServiceBoundaryReference {
  /** The server to ask. The default is the client's own. */
  readonly source?: string;
  readonly key: string;
}

/** RFC 5222 §5. */
export interface Mapping {
  readonly service?: string;
  /** Where to send the call, at most one for each scheme. */
  readonly uris: readonly string[];
  readonly displayNames: readonly { readonly text: string; readonly lang?: string }[];
  readonly serviceNumber?: string;
  /** ISO 8601 in UTC, `NO-CACHE` or `NO-EXPIRATION`. A server may return a mapping that has already expired. */
  readonly expires: string;
  readonly lastUpdated?: string;
  readonly source?: string;
  readonly sourceId?: string;
  readonly serviceBoundary?: ServiceBoundary;
  readonly serviceBoundaryReference?: ServiceBoundaryReference;
}

export interface QualifiedName {
  readonly namespace: string;
  readonly name: string;
}

/** RFC 5222 §8.4.2. An element in none of the lists is unchecked. */
export interface LocationValidation {
  readonly valid: readonly QualifiedName[];
  readonly invalid: readonly QualifiedName[];
  readonly unchecked: readonly QualifiedName[];
}

export interface LostResponse {
  readonly warnings: readonly LostException[];
  /** The servers that the query passed through, in order. */
  readonly path: readonly string[];
}

export interface FindServiceResponse extends LostResponse {
  /** At least one. */
  readonly mappings: readonly [Mapping, ...Mapping[]];
  readonly locationValidation?: LocationValidation;
}

export interface ListServicesResponse extends LostResponse {
  readonly services: readonly string[];
}

export interface ServiceBoundaryResponse extends LostResponse {
  readonly serviceBoundary: ServiceBoundary;
}

/**
 * A LoST server's `<errors>`. Its code is `lost-error`.
 *
 * @example
 * if (error instanceof LostError && error.kind === 'notFound') useDefaultRoute();
 */
export class LostError extends GeopresenceError {
  override name = 'LostError';
  /** The first error's name. */
  readonly kind: string;
  readonly errors: readonly [LostException, ...LostException[]];

  constructor(...errors: [LostException, ...LostException[]]) {
    super('lost-error', errors.map(({ kind, message }) => (message ? `${kind}: ${message}` : kind)).join('; '));
    this.kind = errors[0].kind;
    this.errors = errors;
  }
}
