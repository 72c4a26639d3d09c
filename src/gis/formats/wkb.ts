import { CURVES, emptyGeometry, type Geometry, limitedVertices, type Vertex } from '../layer.js';
import { badEntry } from '../problem.js';

const [POINT, LINE, POLYGON, COLLECTION] = [1, 2, 3, 7];
/** GDAL's MultiCurve and MultiSurface, which often hold straight parts only. */
const CURVE_COLLECTIONS = [11, 12];
const MAX_DEPTH = 4;

/** Reads well-known binary (ISO 13249-3), leaving out heights and measures. */
class WkbReader {
  readonly geometry = emptyGeometry();
  readonly #bytes: Buffer;
  #at: number;
  #isLittle = true;

  constructor(bytes: Buffer, start: number) {
    this.#bytes = bytes;
    this.#at = start;
  }

  read(depth = 0): void {
    this.#isLittle = this.#bytes[this.#advance(1)] === 1;
    const code = this.#integer();
    const type = code % 1000;
    const size = [16, 24, 24, 32][Math.floor(code / 1000)] ?? badEntry('Its geometry is of an unknown type.');
    if (type === POINT) {
      const vertex = this.#vertex(size);
      // An empty point is written as NaN.
      if (!Number.isNaN(vertex[0])) this.geometry.points.push(vertex);
    } else if (type === LINE) this.geometry.lines.push(this.#path(size));
    else if (type === POLYGON) this.geometry.polygons.push(this.#list(() => this.#path(size)));
    else if (type > COLLECTION && !CURVE_COLLECTIONS.includes(type)) badEntry(CURVES);
    else if (type > POLYGON && depth < MAX_DEPTH) this.#list(() => this.read(depth + 1));
    else badEntry('Its geometry is damaged.');
  }

  #advance(length: number): number {
    if (this.#at + length > this.#bytes.length) badEntry('Its geometry is cut short.');
    return (this.#at += length) - length;
  }

  #integer(): number {
    const at = this.#advance(4);
    return this.#isLittle ? this.#bytes.readUInt32LE(at) : this.#bytes.readUInt32BE(at);
  }

  #vertex(size: number): Vertex {
    const at = this.#advance(size);
    const bytes = this.#bytes;
    return this.#isLittle
      ? [bytes.readDoubleLE(at), bytes.readDoubleLE(at + 8)]
      : [bytes.readDoubleBE(at), bytes.readDoubleBE(at + 8)];
  }

  #list<Item>(readItem: () => Item): Item[] {
    const items: Item[] = [];
    for (let left = limitedVertices(this.#integer()); left > 0; left--) items.push(readItem());
    return items;
  }

  #path(size: number): Vertex[] {
    return this.#list(() => this.#vertex(size));
  }
}

export function readWkb(bytes: Buffer, start: number): Geometry {
  const reader = new WkbReader(bytes, start);
  reader.read();
  return reader.geometry;
}
