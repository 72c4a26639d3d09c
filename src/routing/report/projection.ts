import { RADIANS } from '../../location/shape.js';
import { type Box, boxOf, turnsToUndo, type Vertex } from '../geometry/region.js';

/** The first view is this many units across, so whole numbers are precise enough to zoom far in. */
export const VIEW_UNITS = 1_000_000;
/** Degrees. One lone case still gets a map of a few streets. */
const LEAST_SPAN = 0.005;

export interface Projection {
  /** Of the first view, which is centred on 0, 0. */
  readonly width: number;
  readonly height: number;
  /** The whole turns that bring a longitude to the map's side of the globe. */
  readonly turnsFor: (lon: number) => number;
  readonly project: (vertex: Vertex) => Vertex;
  /** Units in a degree of longitude, and the y of the equator: what a scale bar needs. */
  readonly scale: number;
  readonly equator: number;
}

const mercator = (lat: number): number => Math.asinh(Math.tan(Math.max(-85, Math.min(85, lat)) * RADIANS)) / RADIANS;

/** Opposite the widest empty stretch of longitude, so that the map is not cut through its content. */
function middleMeridian(boxes: readonly Box[]): number {
  const middles = boxes.map(({ west, east }) => ((west + east) / 2 + 720) % 360).sort((a, b) => a - b);
  let [widest, middle] = [0, 0];
  middles.forEach((lon, i) => {
    const gap = lon - (middles[i - 1] ?? middles.at(-1)! - 360);
    if (gap > widest) [widest, middle] = [gap, lon - gap / 2 + 180];
  });
  return middle;
}

/** A Mercator map that just holds the boxes. */
export function projectionFor(boxes: readonly Box[]): Projection {
  const meridian = middleMeridian(boxes);
  const turnsFor = (lon: number): number => turnsToUndo(lon - meridian);
  const { west, south, east, north } = boxOf(
    boxes.flatMap((box): Vertex[] => {
      const turns = turnsFor((box.west + box.east) / 2);
      return [
        [box.west + turns, mercator(box.south)],
        [box.east + turns, mercator(box.north)],
      ];
    }),
  );
  const [width, height] = [Math.max(east - west, LEAST_SPAN), Math.max(north - south, LEAST_SPAN)];
  const scale = VIEW_UNITS / Math.max(width, height) / 1.1;
  return {
    width: Math.round(width * scale * 1.1),
    height: Math.round(height * scale * 1.1),
    turnsFor,
    scale,
    equator: ((south + north) / 2) * scale,
    project: ([x, y]) => [
      Math.round((x - (west + east) / 2) * scale),
      Math.round(((south + north) / 2 - mercator(y)) * scale),
    ],
  };
}
