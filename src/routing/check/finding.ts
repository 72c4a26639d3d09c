import type { Position } from '../../location/shape.js';
import type { Ring, Vertex } from '../geometry/region.js';

/** A fault in an authority's data, or a difference from its earlier data. */
export interface Finding {
  readonly kind:
    'overlap' | 'gap' | 'invalid-geometry' | 'unrouted-address' | 'ambiguous-address' | 'rerouted' | 'bad-entry';
  readonly message: string;
  /** Inside the area, or at the fault or the address. A feature that could not be read has none. */
  readonly at?: Position;
  /** Square metres. */
  readonly area?: number;
  /** The area's outer ring and then its holes, as `[longitude, latitude]` pairs. */
  readonly rings?: readonly Ring[];
}

/** To about a millimetre. */
export const positionAt = ([x, y]: Vertex): Position => ({
  lat: Number(y.toFixed(8)),
  lon: Number((Math.abs(x) > 180 ? x - 360 * Math.sign(x) : x).toFixed(8)),
});
