import type { CivicAddress } from '../location/civic/address.js';
import type { Ring } from './geometry/region.js';

/** An answering point and the area that it serves. */
export interface Boundary {
  readonly uri: string;
  /** A service URN in lower case. */
  readonly service: string;
  readonly name?: string;
  /** What people dial, such as `112`. */
  readonly number?: string;
  /** Each an outer ring and then its holes, as `[longitude, latitude]` pairs without the closing repeat. */
  readonly polygons: readonly (readonly Ring[])[];
  /** Every address that has all these elements is served. */
  readonly civic?: CivicAddress;
}
