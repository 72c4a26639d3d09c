import { emptyGeometry, type Geometry, limitedVertices, type Vertex } from '../layer.js';
import { badEntry } from '../problem.js';
import { alongArcs } from './arcs.js';

const [POINT, LINE, POLYGON, ARCS, COMPOUND_CURVE, CURVE_POLYGON] = [1, 2, 3, 8, 9, 10];
const COLLECTIONS = [4, 5, 6, 7, 11, 12];
const MAX_DEPTH = 4;
const UNKNOWN = 'Its geometry is damaged, or of an unknown type.';

interface Head {
  readonly type: number;
  /** The bytes of a vertex. */
  readonly size: number;
}

/** Reads well-known binary (ISO 13249-3), leaving out heights and measures. */
class WkbReader {
  readonly geometry = emptyGeometry();
  readonly #bytes: Buffer;
  #at: number;
  #isLittle = true;
  #arcVertices = 0;

  constructor(bytes: Buffer, start: number) {
    this.#bytes = bytes;
    this.#at = start;
  }

  read(depth = 0): void {
    const head = this.#head();
    const { type, size } = head;
    if (type === POINT) {
      const vertex = this.#vertex(size);
      // An empty point is written as NaN.
      if (!Number.isNaN(vertex[0])) this.geometry.points.push(vertex);
    } else if (type === POLYGON) this.geometry.polygons.push(this.#list(() => this.#path(size)));
    else if (type === CURVE_POLYGON) this.geometry.polygons.push(this.#list(() => this.#curve(this.#head())));
    else if (COLLECTIONS.includes(type) && depth < MAX_DEPTH) this.#list(() => this.read(depth + 1));
    else this.geometry.lines.push(this.#curve(head));
  }

  #head(): Head {
    this.#isLittle = this.#bytes[this.#advance(1)] === 1;
    const code = this.#integer();
    return { type: code % 1000, size: [16, 24, 24, 32][Math.floor(code / 1000)] ?? badEntry(UNKNOWN) };
  }

  #curve(head: Head): Vertex[] {
    if (head.type !== COMPOUND_CURVE) return this.#section(head);
    // Each section begins with the last one's end.
    return this.#list(() => this.#section(this.#head())).flatMap((section, i) => section.slice(i > 0 ? 1 : 0));
  }

  #section({ type, size }: Head): Vertex[] {
    if (type === LINE) return this.#path(size);
    if (type !== ARCS) return badEntry(UNKNOWN);
    const line: Vertex[] = [];
    for (const vertex of alongArcs(this.#path(size))) {
      limitedVertices(++this.#arcVertices);
      line.push(vertex);
    }
    return line;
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
