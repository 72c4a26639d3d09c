import type { FeatureCollection, MultiPolygon, Polygon } from 'geojson';
import { Bounds, CRS, latLng, type Point } from 'leaflet';
import { feature } from 'topojson-client';
import { fetchJson } from '../settings.js';
import { flatRing } from './ring.js';

/** In the pixels of zoom level 0. */
export interface Land {
  readonly path: Path2D;
  readonly bounds: Bounds;
  /** A country's largest piece carries its name, on a stretch of land this wide. */
  label?: { readonly text: string; readonly x: number; readonly y: number; readonly width: number };
}

type Topology = Parameters<typeof feature>[0];
type Countries = FeatureCollection<Polygon | MultiPolygon, { name: string }>;

/** Natural Earth's countries at 1:50 million, as each piece of land. */
export async function loadLand(): Promise<Land[]> {
  const world = await fetchJson<Topology>('world.json');
  const { features } = feature(world, world.objects.countries!) as Countries;
  return features.flatMap(({ geometry, properties }) => {
    const polygons = geometry.type === 'Polygon' ? [geometry.coordinates] : geometry.coordinates;
    const pieces = polygons.map((rings) => rings.map((ring) => project(ring, rings[0]![0]![0]!)));
    const lands: Land[] = pieces.map((rings) => ({ path: pathOf(rings), bounds: new Bounds(rings[0]!) }));
    const areas = lands.map(({ bounds }) => bounds.getSize().x * bounds.getSize().y);
    const largest = areas.indexOf(Math.max(...areas));
    const main = lands[largest]!;
    main.label = { text: properties.name, ...roomiestStretch(pieces[largest]![0]!, main.bounds) };
    return lands;
  });
}

function project(ring: number[][], nearLon: number): Point[] {
  const positions = ring.map(([lon, lat]) => ({ lat: lat!, lon: lon! }));
  return flatRing(positions, nearLon).map((position) => CRS.EPSG3857.latLngToPoint(latLng(position), 0));
}

function pathOf(rings: readonly Point[][]): Path2D {
  const path = new Path2D();
  for (const ring of rings) {
    ring.forEach(({ x, y }, index) => (index === 0 ? path.moveTo(x, y) : path.lineTo(x, y)));
    path.closePath();
  }
  return path;
}

/** The widest east-west stretch near the middle. A centroid may lie in the sea, or in a neighbour. */
function roomiestStretch(ring: readonly Point[], bounds: Bounds): { x: number; y: number; width: number } {
  let best = { x: 0, y: 0, width: 0 };
  for (const share of [0.5, 0.4, 0.6, 0.3, 0.7]) {
    const y = bounds.getTopLeft().y + share * bounds.getSize().y;
    const crossings = ring
      .flatMap((a, index) => {
        const b = ring.at(index - 1)!;
        return a.y < y === b.y < y ? [] : a.x + ((y - a.y) * (b.x - a.x)) / (b.y - a.y);
      })
      .sort((a, b) => a - b);
    for (let index = 1; index < crossings.length; index += 2) {
      const width = crossings[index]! - crossings[index - 1]!;
      if (width > best.width * 1.2) best = { x: crossings[index]! - width / 2, y, width };
    }
  }
  return best;
}
