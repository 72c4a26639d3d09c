import type { CivicAddress } from '../location/civic/address.js';
import type { Ring } from './geometry/region.js';
import type { Period } from './period.js';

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
  /** Its identifier in the authority's data, such as NENA's `NGUID`. */
  readonly id?: string;
  /** When it was last changed, in milliseconds since 1970. */
  readonly updated?: number;
  /** Without one it is always in force. */
  readonly period?: Period;
}

export const titleOf = ({ name, uri }: Boundary): string => name ?? uri;
