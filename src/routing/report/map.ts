import { SOS } from '../../emergency/service-urn.js';
import { centroid } from '../../location/geometry/centroid.js';
import { outline } from '../../location/geometry/outline.js';
import type { Position, Shape } from '../../location/shape.js';
import { escapeAttribute as escape } from '../../xml/write.js';
import type { Boundary } from '../boundary.js';
import type { CaseResult } from '../case.js';
import { destinationKey } from '../destination.js';
import { type Box, contains, type Region, regionOf, type Vertex } from '../geometry/region.js';
import { type Projection, projectionFor, VIEW_UNITS } from './projection.js';

/** Beyond these the page would be slow or unreadable. */
const MOST_VERTICES = 400_000;
const MOST_LABELS = 30;
const MOST_OUTLINES = 500;
const COLOURS = 7;

interface Area {
  readonly boundary: Boundary;
  readonly regions: readonly Region[];
  readonly size: number;
}

export interface RoutingMap {
  readonly svg: string;
  /** For each result, where it is drawn. */
  readonly spots: readonly (Vertex | undefined)[];
}

function pathOf(regions: readonly Region[], { turnsFor, project }: Projection, tolerance = 0): string {
  let path = '';
  for (const { rings, west, east } of regions) {
    const turns = turnsFor((west + east) / 2);
    for (const ring of rings) {
      let last: Vertex | undefined;
      for (const [lon, lat] of ring) {
        const [x, y] = project([lon + turns, lat]);
        if (last && Math.abs(x - last[0]) + Math.abs(y - last[1]) <= tolerance) continue;
        path += last ? `l${x - last[0]} ${y - last[1]}` : `M${x} ${y}`;
        last = [x, y];
      }
      path += 'z';
    }
  }
  return path;
}

function drawAreas(areas: readonly Area[], projection: Projection): string {
  const vertices = areas.reduce(
    (sum, { boundary }) => sum + boundary.polygons.reduce((n, rings) => n + rings[0]!.length, 0),
    0,
  );
  const tolerance = vertices > MOST_VERTICES ? Math.min(vertices / MOST_VERTICES, 10) * 50 : 0;
  const hasGeneral = areas.some(({ boundary }) => boundary.service === SOS);
  return areas
    .map(({ boundary: { uri, name, service }, regions }, index) => {
      const style = hasGeneral && service !== SOS ? 'layer' : `c${index % COLOURS}`;
      const title = escape([name, uri, service].filter(Boolean).join(' · '));
      const path = pathOf(regions, projection, tolerance);
      return `<path class="${style}" data-key="${escape(destinationKey(uri))}" d="${path}"><title>${title}</title></path>`;
    })
    .join('\n');
}

/** Of a grid of places in a region, the one that is farthest from the cases, from other labels and from its edge. */
function labelSpot(region: Region, others: readonly Region[], taken: readonly Vertex[]): Vertex | undefined {
  const steps = Array.from({ length: 16 }, (_, i) => i / 15);
  const { west, south, east, north } = region;
  const grid = steps.flatMap((a) => steps.map((b): Vertex => [west + (east - west) * a, south + (north - south) * b]));
  const isFree = ([x, y]: Vertex): boolean =>
    x > west &&
    x < east &&
    y > south &&
    y < north &&
    contains(region, x, y) &&
    !others.some((each) => contains(each, x, y));
  const free = new Set(grid.filter(isFree));
  const obstacles = [...grid.filter((spot) => !free.has(spot)), ...taken];
  // A label is wider than it is high.
  const room = ([x, y]: Vertex): number => Math.min(...obstacles.map(([a, b]) => Math.hypot((x - a) / 3, y - b)));
  return [...free].map((spot) => ({ spot, room: room(spot) })).sort((a, b) => b.room - a.room)[0]?.spot;
}

function drawLabels(areas: readonly Area[], centers: readonly Position[], { project, turnsFor }: Projection): string {
  if (areas.length > MOST_LABELS) return '';
  const taken = centers.slice(0, 200).map(({ lat, lon }): Vertex => [lon, lat]);
  const labels = areas.flatMap(({ boundary: { name }, regions }, index) => {
    const largest = regions.reduce((a, b) => (b.area > a.area ? b : a));
    const above = areas.slice(index + 1).flatMap((area) => area.regions);
    const spot = name && (labelSpot(largest, above, taken) ?? labelSpot(largest, [], taken));
    if (!spot) return [];
    taken.push(spot);
    const [x, y] = project([spot[0] + turnsFor((largest.west + largest.east) / 2), spot[1]]);
    return `<text style="transform:translate(${x}px,${y}px) scale(var(--pixel))">${escape(name.slice(0, 40))}</text>`;
  });
  return labels.join('\n');
}

const outlineOf = (shape: Shape): Region => regionOf([outline(shape, 36).map(({ lat, lon }) => [lon, lat])]);

const spotOn = ({ project, turnsFor }: Projection, { lat, lon }: Position): Vertex =>
  project([lon + turnsFor(lon), lat]);

/** The boundaries and the cases near them. One case on the wrong continent must not shrink them to a speck. */
function framing(regions: readonly Box[], cases: readonly Position[]): Projection {
  const tight = regions.length > 0 ? projectionFor(regions) : undefined;
  const near = cases.filter((each) => !tight || Math.hypot(...spotOn(tight, each)) < 1.5 * VIEW_UNITS);
  return projectionFor([...regions, ...near.map(({ lat, lon }) => ({ west: lon, south: lat, east: lon, north: lat }))]);
}

/** Undefined when there is nothing to draw, as with addresses alone. */
export function drawMap(results: readonly CaseResult[], boundaries: readonly Boundary[]): RoutingMap | undefined {
  const areas = boundaries
    .filter(({ polygons }) => polygons.length > 0)
    .map((boundary): Area => {
      const regions = boundary.polygons.map(regionOf);
      return { boundary, regions, size: regions.reduce((sum, { area }) => sum + area, 0) };
    })
    .sort((a, b) => b.size - a.size);
  const centers = results.map(({ shape }) => shape && centroid(shape));
  const placed = centers.filter((center) => center !== undefined);
  if (areas.length + placed.length === 0) return undefined;

  const projection = framing(
    areas.flatMap(({ regions }) => regions),
    placed,
  );
  const spotOf = (position: Position): Vertex => spotOn(projection, position);
  const spots = centers.map((center) => center && spotOf(center));
  const drawCases = (pass: boolean): string => {
    const own = results.flatMap((result, i) => (result.pass === pass && spots[i] ? { ...result, spot: spots[i] } : []));
    const shapes = own.flatMap(({ shape }) => (shape && shape.type !== 'Point' ? shape : [])).slice(0, MOST_OUTLINES);
    const gaps = own.map(({ spot, nearest }) => (nearest ? `M${spot.join(' ')}L${spotOf(nearest).join(' ')}` : ''));
    const dots = own.map(({ spot }) => `M${spot.join(' ')}h0`).join('');
    const dense = own.length > 300 ? ' dense' : '';
    return `<g class="${pass ? 'pass' : 'fail'}${dense}"><path class="shape" d="${pathOf(shapes.map(outlineOf), projection)}"/>
<path class="gap" d="${gaps.slice(0, MOST_OUTLINES).join('')}"/><path class="halo" d="${dots}"/><path class="dot" d="${dots}"/></g>`;
  };
  const { width, height } = projection;
  const svg = `<svg id="map" role="img" aria-label="Map of the boundaries and cases" viewBox="${-width / 2} ${-height / 2} ${width} ${height}">
<g id="areas">${drawAreas(areas, projection)}</g><path id="wanted"/>
<g id="labels" style="--pixel:${VIEW_UNITS / 800}">${drawLabels(areas, placed, projection)}</g>
${drawCases(true)}${drawCases(false)}<path id="ring"/><path id="chosen"/></svg>`;
  return { svg, spots };
}
