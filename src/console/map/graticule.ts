import { CRS, latLng, type Map as LeafletMap, point, type Point, Util } from 'leaflet';
import { element, fill } from '../dom.js';

const STEPS = [0.0001, 0.001, 0.01, 0.1, 1].flatMap((step) => [step, 2 * step, 5 * step]).concat(10, 30, 90);
const LEAST_GAP_PIXELS = 110;
/** Labels keep clear of the controls in the corners. */
const MARGIN_PIXELS = 45;
const BUTTONS_PIXELS = 135;

interface Line {
  readonly degrees: number;
  /** From the view's left edge for a meridian, and from its top for a parallel. */
  readonly pixels: number;
}

function multiples(step: number, from: number, to: number): number[] {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.max(0, Math.floor(to / step) - first + 1) }, (_, index) => (first + index) * step);
}

/** The meridians and parallels that cross a view, given by its top left corner and its size. */
export function gridLines(
  origin: Point,
  size: Point,
  zoom: number,
  parts = 1,
): { meridians: Line[]; parallels: Line[] } {
  const crs = CRS.EPSG3857;
  const step = (STEPS.find((each) => (each * crs.scale(zoom)) / 360 >= LEAST_GAP_PIXELS) ?? 90) / parts;
  const [northWest, southEast] = [crs.pointToLatLng(origin, zoom), crs.pointToLatLng(origin.add(size), zoom)];
  const at = (lat: number, lon: number): Point => crs.latLngToPoint(latLng(lat, lon), zoom).subtract(origin);
  return {
    meridians: multiples(step, northWest.lng, southEast.lng).map((lon) => ({ degrees: lon, pixels: at(0, lon).x })),
    parallels: multiples(step, southEast.lat, northWest.lat).map((lat) => ({ degrees: lat, pixels: at(lat, 0).y })),
  };
}

function label(degrees: number, sides: string, edge: 'left' | 'top', pixels: number): HTMLElement {
  const rounded = Number(degrees.toFixed(4));
  const text = `${Math.abs(rounded)}°${rounded === 0 ? '' : sides[rounded > 0 ? 0 : 1]}`;
  const span = element('span', { className: edge === 'left' ? 'meridian' : 'parallel' }, text);
  span.style[edge] = `${pixels}px`;
  return span;
}

/** Names the lines along the map's edges, so that a view with no streets still says where it is. */
export function labelGraticule(map: LeafletMap): void {
  const labels = map.getContainer().appendChild(element('div', { className: 'graticule', ariaHidden: 'true' }));
  const update = (): void => {
    const size = map.getSize();
    const { meridians, parallels } = gridLines(point(map.getPixelBounds().min!), size, map.getZoom());
    fill(
      labels,
      ...meridians
        .filter(({ pixels }) => pixels > MARGIN_PIXELS && pixels < size.x - MARGIN_PIXELS)
        .map(({ degrees, pixels }) => label(Util.wrapNum(degrees, [-180, 180], true), 'EW', 'left', pixels)),
      ...parallels
        .filter(({ pixels }) => pixels > BUTTONS_PIXELS && pixels < size.y - MARGIN_PIXELS)
        .map(({ degrees, pixels }) => label(degrees, 'NS', 'top', pixels)),
    );
  };
  map.on('zoomstart', () => fill(labels)).on('move moveend resize', update);
  update();
}
