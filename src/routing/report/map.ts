import { canonicalServiceOf, SOS } from '../../emergency/service-urn.js';
import { outline } from '../../location/geometry/outline.js';
import { type Position, RADIANS, type Shape } from '../../location/shape.js';
import { escapeAttribute as escape } from '../../xml/write.js';
import type { AddressIndex } from '../addresses/address-index.js';
import type { Boundary } from '../boundary.js';
import type { Finding } from '../check/finding.js';
import { destinationKey } from '../destination.js';
import { type Box, contains, METRES_IN_DEGREE, type Region, regionOf, type Vertex } from '../geometry/region.js';
import { isInForce } from '../period.js';
import { type Projection, projectionFor, VIEW_UNITS } from './projection.js';

/** Beyond these the page would be slow or unreadable. */
const MOST_VERTICES = 400_000;
const MOST_LABELS = 30;
const MOST_OUTLINES = 500;
const MOST_ROADS = 20_000;
const COLOURS = 7;

interface Area {
  readonly boundary: Boundary;
  readonly regions: readonly Region[];
  readonly size: number;
}

/** A case or a finding. */
export interface Mark {
  readonly pass: boolean;
  readonly center?: Position;
  readonly shape?: Shape;
  readonly nearest?: Position;
}

/** What is drawn under the marks. */
export interface Backdrop {
  readonly boundaries: readonly Boundary[];
  readonly roads: readonly (readonly Vertex[])[];
}

export function backdropOf(
  boundaries: readonly Boundary[],
  addresses: AddressIndex | undefined,
  time: number,
): Backdrop {
  const ranges = addresses?.streets.flatMap((street) => street.ranges).filter(({ period }) => isInForce(period, time));
  const roads = [...new Set(ranges?.map(({ line }) => line))];
  return {
    boundaries: boundaries.filter(({ period }) => isInForce(period, time)),
    roads: roads.length > MOST_ROADS ? [] : roads,
  };
}

export interface RoutingMap {
  readonly svg: string;
  /** For each mark, where it is drawn. */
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

const isGeneral = (service: string): boolean => canonicalServiceOf(service) === SOS;

function drawAreas(areas: readonly Area[], projection: Projection): string {
  const vertices = areas.reduce(
    (sum, { boundary }) => sum + boundary.polygons.reduce((n, rings) => n + rings[0]!.length, 0),
    0,
  );
  const tolerance = vertices > MOST_VERTICES ? Math.min(vertices / MOST_VERTICES, 10) * 50 : 0;
  const hasGeneral = areas.some(({ boundary }) => isGeneral(boundary.service));
  return areas
    .map(({ boundary: { uri, name, service }, regions }, index) => {
      const style = hasGeneral && !isGeneral(service) ? 'layer' : `c${index % COLOURS}`;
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

/** A round length near a fifth of the first view. The page's script redraws it on zooming. */
function drawScale({ width, height, scale, equator }: Projection): string {
  const metresInUnit = METRES_IN_DEGREE / scale / Math.cosh((equator / scale) * RADIANS);
  const power = 10 ** Math.floor(Math.log10((width / 5) * metresInUnit));
  const metres = power * ([5, 2].find((step) => step * power <= (width / 5) * metresInUnit) ?? 1);
  const [x, y] = [Math.round(-width * 0.48), Math.round(height * 0.485)];
  return `<g id="scale" data-scale="${scale}" data-equator="${equator}"><path d="M${x} ${y}h${Math.round(metres / metresInUnit)}"/>
<text style="transform:translate(${x}px,${y}px) scale(var(--pixel))" y="-11">${metres < 1000 ? `${metres} m` : `${metres / 1000} km`}</text></g>`;
}

const drawRoads = (roads: Backdrop['roads'], projection: Projection): string =>
  roads.map((line) => `M${line.map(([lon, lat]) => spotOn(projection, { lat, lon }).join(' ')).join('L')}`).join('');

const drawPatches = (findings: readonly Finding[], projection: Projection): string =>
  findings
    .map(({ kind, rings, message }, index) =>
      rings
        ? `<path id="patch${index}" class="${kind}" d="${pathOf([regionOf(rings)], projection)}"><title>${escape(message)}</title></path>`
        : '',
    )
    .join('');

/** The kinds of area that are drawn. */
export const legendOf = (findings: readonly Finding[]): string =>
  [...new Set(findings.flatMap(({ kind, rings }) => (rings ? kind : [])))]
    .map((kind) => `<span class="${kind}"><i class="patch"></i>${kind}</span>`)
    .join('');

/** Undefined when there is nothing to draw, as with addresses alone. The areas of `findings` are painted over the boundaries. */
export function drawMap(
  marks: readonly Mark[],
  { boundaries, roads }: Backdrop,
  findings: readonly Finding[],
): RoutingMap | undefined {
  const areas = boundaries
    .filter(({ polygons }) => polygons.length > 0)
    .map((boundary): Area => {
      const regions = boundary.polygons.map(regionOf);
      return { boundary, regions, size: regions.reduce((sum, { area }) => sum + area, 0) };
    })
    .sort((a, b) => b.size - a.size);
  const centers = marks.map(({ center }) => center);
  const placed = centers.filter((center) => center !== undefined);
  if (areas.length + placed.length === 0) return undefined;

  const projection = framing(
    [...areas.flatMap(({ regions }) => regions), ...findings.flatMap(({ rings }) => (rings ? regionOf(rings) : []))],
    placed,
  );
  const spotOf = (position: Position): Vertex => spotOn(projection, position);
  const spots = centers.map((center) => center && spotOf(center));
  const drawCases = (pass: boolean): string => {
    const own = marks.flatMap((mark, i) => (mark.pass === pass && spots[i] ? { ...mark, spot: spots[i] } : []));
    const shapes = own.flatMap(({ shape }) => (shape && shape.type !== 'Point' ? shape : [])).slice(0, MOST_OUTLINES);
    const leads = own.map(({ spot, nearest }) => (nearest ? `M${spot.join(' ')}L${spotOf(nearest).join(' ')}` : ''));
    const dots = own.map(({ spot }) => `M${spot.join(' ')}h0`).join('');
    const dense = own.length > 300 ? ' dense' : '';
    return `<g class="${pass ? 'pass' : 'fail'}${dense}"><path class="shape" d="${pathOf(shapes.map(outlineOf), projection)}"/>
<path class="lead" d="${leads.slice(0, MOST_OUTLINES).join('')}"/><path class="halo" d="${dots}"/><path class="dot" d="${dots}"/></g>`;
  };
  const { width, height } = projection;
  const svg = `<svg id="map" role="img" style="--pixel:${VIEW_UNITS / 800}" aria-label="Map of the boundaries and cases" viewBox="${-width / 2} ${-height / 2} ${width} ${height}">
<g id="areas">${drawAreas(areas, projection)}</g><path id="roads" d="${drawRoads(roads, projection)}"/>
<g id="patches">${drawPatches(findings, projection)}</g><path id="wanted"/>
<g id="labels">${drawLabels(areas, placed, projection)}</g>
${drawCases(true)}${drawCases(false)}<path id="ring"/><path id="chosen"/>${drawScale(projection)}</svg>`;
  return { svg, spots };
}
