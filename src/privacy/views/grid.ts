import { type Position, RADIANS } from '../../location/shape.js';

/** A secret function from text to a number from 0 up to 1, the same on every node. */
export type KeyedHash = (text: string) => number;

// The constants of the algorithm in RFC 6772 §7.5.
const METRES_PER_DEGREE_NORTH = 110_600;
const METRES_PER_DEGREE_EAST = 6_367_500 * RADIANS;
// A polar grid is measured in the longest degree there is, so that its cells are never wider than the radius.
const METRES_PER_POLAR_DEGREE = 111_700;
// In a cell of side 1, a position nearer than P to two edges takes their corner as its landmark.
const P = Math.sqrt(3) / 6;
const Q = 1 - P;

// Each band of latitude has a grid of its own. The RFC's bands overlap, but two grids for one place would together
// reveal more than either, so these do not. They are few, since crossing a border between them reveals something too.
const BANDS = [
  { below: 25, origin: 0 },
  { below: 50, origin: 25 },
  { below: 60, origin: 45 },
  { below: 70, origin: 60 },
];

/** The landmark that stands for a position on the grid of this radius (RFC 6772 §6.5.2). */
export function landmarkOf({ lat, lon }: Position, radius: number, keyedHash: KeyedHash, presentity: string): Position {
  const side = lat < 0 ? -1 : 1;
  const band = BANDS.find(({ below }) => Math.abs(lat) < below);
  const origin = side * (band?.origin ?? 90);
  const takesSecond = (edge: string): boolean => keyedHash(`${presentity} ${radius} ${origin} ${edge}`) >= 0.5;
  if (band) {
    const d1 = radius / (METRES_PER_DEGREE_EAST * Math.cos(origin * RADIANS));
    const d2 = radius / METRES_PER_DEGREE_NORTH;
    const [i, j] = gridPoint((lon === -180 ? 180 : lon) / d1, (lat - origin) / d2, takesSecond);
    return position(origin + j * d2, i * d1);
  }
  // The RFC has no grid beyond 70°. An azimuthal equidistant one around the pole is distorted by 2% at most.
  const step = radius / METRES_PER_POLAR_DEGREE;
  const fromPole = (90 - Math.abs(lat)) / step;
  const [i, j] = gridPoint(fromPole * Math.sin(lon * RADIANS), fromPole * Math.cos(lon * RADIANS), takesSecond);
  return position(side * (90 - Math.hypot(i, j) * step), Math.atan2(i, j) / RADIANS);
}

/**
 * The corner of its cell that stands for a position, in units of a cell (steps 3 to 6 of the RFC's algorithm). Between
 * two corners `takesSecond` chooses. It is asked about the edge that joins them, so the cells on both sides choose
 * alike.
 */
function gridPoint(m: number, n: number, takesSecond: (edge: string) => boolean): [i: number, j: number] {
  const left = Math.floor(m);
  const bottom = Math.floor(n);
  const x = m - left;
  const y = n - bottom;
  if ((x < P || x >= Q) && (y < P || y >= Q)) return [left + Number(x >= Q), bottom + Number(y >= Q)];
  const belowRising = y < x;
  if (belowRising === y < 1 - x) {
    const j = bottom + Number(!belowRising);
    return [left + Number(takesSecond(`east of ${left},${j}`)), j];
  }
  const i = left + Number(belowRising);
  return [i, bottom + Number(takesSecond(`north of ${i},${bottom}`))];
}

const rounded = (degrees: number): number => Math.round(degrees * 1e7) / 1e7 + 0;

const position = (lat: number, lon: number): Position => ({
  lat: rounded(Math.max(-90, Math.min(90, lat))),
  lon: rounded(lon - 360 * Math.round(lon / 360)),
});
