import { type Position, RADIANS } from '../../location/shape.js';
import { contains, forEachEdge, type Region, turnsToUndo } from './region.js';

/** The point of the regions that is nearest to a position: the position itself if it is inside. */
export function nearestPoint(regions: readonly Region[], position: Position): Position | undefined {
  const scale = Math.cos(position.lat * RADIANS);
  let nearest: Position | undefined;
  let least = Infinity;
  for (const region of regions) {
    const x = position.lon + turnsToUndo(position.lon - (region.west + region.east) / 2);
    if (contains(region, x, position.lat)) return position;
    forEachEdge(region.rings, (from, to) => {
      const [dx, dy] = [(to[0] - from[0]) * scale, to[1] - from[1]];
      const along = ((x - from[0]) * scale * dx + (position.lat - from[1]) * dy) / (dx * dx + dy * dy) || 0;
      const part = Math.max(0, Math.min(1, along));
      const [lon, lat] = [from[0] + (to[0] - from[0]) * part, from[1] + dy * part];
      // The haversine, which orders points as distance on the globe does.
      const apart =
        Math.sin(((lat - position.lat) / 2) * RADIANS) ** 2 +
        scale * Math.cos(lat * RADIANS) * Math.sin(((lon - x) / 2) * RADIANS) ** 2;
      if (apart < least) [least, nearest] = [apart, { lat, lon: lon + turnsToUndo(lon) }];
    });
  }
  return nearest;
}
