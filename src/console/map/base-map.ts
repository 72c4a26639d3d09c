import { Bounds, type Coords, GridLayer, type GridLayerOptions, point, type Point } from 'leaflet';
import { element, themeColor } from '../dom.js';
import type { Land } from './countries.js';
import { gridLines } from './graticule.js';

/** Closer than this, coasts that are a few kilometres out would put people in the sea. */
export const LAST_ZOOM_WITH_LAND = 9;

const TILE = 256;
const SIZE = point(TILE, TILE);

/** Countries from afar and a grid from close by, drawn in the page so that no tile request tells where anyone is. */
export class BaseMap extends GridLayer {
  #land: readonly Land[] = [];

  constructor(land: Promise<readonly Land[]>, options?: GridLayerOptions) {
    super(options);
    void land.then((loaded) => {
      this.#land = loaded;
      this.redraw();
    });
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.redraw());
  }

  protected override createTile({ x, y, z }: Coords): HTMLElement {
    const pixels = TILE * Math.ceil(devicePixelRatio);
    const canvas = element('canvas', { width: pixels, height: pixels });
    const context = canvas.getContext('2d')!;
    const origin = point(x * TILE, y * TILE);
    const showsLand = z <= LAST_ZOOM_WITH_LAND;
    context.scale(pixels / TILE, pixels / TILE);
    context.fillStyle = themeColor(showsLand ? 'sea' : 'land');
    context.fillRect(0, 0, TILE, TILE);
    if (showsLand) {
      // Land that crosses the antimeridian reaches in from the world's copy on either side.
      const origins = [-1, 0, 1].map((copy) => origin.add([copy * TILE * 2 ** z, 0]));
      for (const each of origins) drawLand(context, this.#land, each, 2 ** z);
      for (const each of origins) drawNames(context, this.#land, each, 2 ** z);
    } else {
      drawGrid(context, origin, z, 5);
    }
    drawGrid(context, origin, z, 1);
    return canvas;
  }
}

function drawLand(context: CanvasRenderingContext2D, land: readonly Land[], origin: Point, scale: number): void {
  const view = new Bounds(origin.divideBy(scale), origin.add(SIZE).divideBy(scale));
  context.save();
  context.transform(scale, 0, 0, scale, -origin.x, -origin.y);
  context.fillStyle = themeColor('land');
  context.strokeStyle = themeColor('border');
  context.lineWidth = 1 / scale;
  context.lineJoin = 'round';
  for (const { path } of land.filter(({ bounds }) => bounds.intersects(view))) {
    context.fill(path, 'evenodd');
    context.stroke(path);
  }
  context.restore();
}

function drawNames(context: CanvasRenderingContext2D, land: readonly Land[], origin: Point, scale: number): void {
  context.font = `500 ${scale < 64 ? 11 : 14}px system-ui, sans-serif`;
  context.textAlign = 'center';
  context.textBaseline = 'middle';
  context.fillStyle = themeColor('map-text');
  for (const { text, x, y, width } of land.flatMap(({ label }) => label ?? [])) {
    const [left, top] = [x * scale - origin.x, y * scale - origin.y];
    const isNear = Math.abs(left - TILE / 2) < TILE && Math.abs(top - TILE / 2) < TILE;
    if (isNear && context.measureText(text).width < width * scale) context.fillText(text, left, top);
  }
}

function drawGrid(context: CanvasRenderingContext2D, origin: Point, zoom: number, parts: number): void {
  // A pixel more on each side, or rounding could lose a line between two tiles.
  const { meridians, parallels } = gridLines(origin.subtract([1, 1]), SIZE.add([2, 2]), zoom, parts);
  context.fillStyle = themeColor('grid');
  for (const { pixels } of meridians) context.fillRect(Math.round(pixels) - 1, 0, 1, TILE);
  for (const { pixels } of parallels) context.fillRect(0, Math.round(pixels) - 1, TILE, 1);
}
