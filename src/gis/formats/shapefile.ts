// A shapefile is several files: shapes in .shp, their offsets in .shx, fields in .dbf, and .prj and .cpg for the
// coordinate system and the encoding.
import { isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { declaredBeside, readWhole, sibling } from '../files.js';
import {
  damaged,
  emptyGeometry,
  type Geometry,
  type Layer,
  limitedCount,
  limitedVertices,
  type Vertex,
} from '../layer.js';
import { badEntry, shown } from '../problem.js';
import { reprojection } from '../systems.js';
import { polygonsOfRings } from './esri-rings.js';

/** The format's own limit. */
const MAX_BYTES = 2 ** 31 - 1;
const HEADER = 100;
const [POINT, LINE, POLYGON, MULTIPOINT] = [1, 3, 5, 8];
const DELETED = 0x2a;

function geometryOf(record: Buffer): Geometry {
  const need = (length: number): unknown => record.length >= length || badEntry('Its geometry is cut short.');
  const vertices = (start: number, count: number): Vertex[] => {
    need(start + limitedVertices(count) * 16);
    const at = (i: number): number => record.readDoubleLE(start + i * 8);
    return Array.from({ length: count }, (_, i) => [at(2 * i), at(2 * i + 1)]);
  };
  need(4);
  const code = record.readUInt32LE(0);
  // The tens say whether heights or measures follow.
  const type = code < 30 ? code % 10 : code;
  if (type === 0) return emptyGeometry();
  // ArcGIS writes the lowest number there is for an empty point.
  if (type === POINT) return { ...emptyGeometry(), points: vertices(4, 1).filter(([x]) => x > -1e38) };
  need(44);
  const count = record.readUInt32LE(36);
  if (type === MULTIPOINT) return { ...emptyGeometry(), points: vertices(40, count) };
  if (type !== LINE && type !== POLYGON) badEntry('Its geometry is of an unknown type.');
  const all = vertices(44 + 4 * count, record.readUInt32LE(40));
  const starts = Array.from({ length: count }, (_, i) => record.readUInt32LE(44 + 4 * i));
  if (starts.some((start, i) => start > (starts[i + 1] ?? all.length))) badEntry('Its geometry is damaged.');
  const parts = starts.map((start, i) => all.slice(start, starts[i + 1]));
  return { ...emptyGeometry(), ...(type === LINE ? { lines: parts } : { polygons: polygonsOfRings(parts) }) };
}

/** Where each shape begins. An edit in place leaves old shapes behind, so the index is trusted where there is one. */
function offsetsOf(shapes: Buffer, indexPath?: string): number[] {
  const offsets: number[] = [];
  const index = indexPath && readWhole(indexPath, MAX_BYTES);
  const add = (offset: number): number => limitedCount(offsets.push(offset));
  if (index) for (let at = HEADER; at + 8 <= index.length; at += 8) add(index.readUInt32BE(at) * 2);
  else for (let at = HEADER; at + 8 <= shapes.length; at += 8 + shapes.readUInt32BE(at + 4) * 2) add(at);
  const isWhole = (at: number): boolean =>
    at + 8 <= shapes.length && at + 8 + shapes.readUInt32BE(at + 4) * 2 <= shapes.length;
  if (!offsets.every(isWhole)) throw damaged('The .shp is cut short.');
  return offsets;
}

function decoderFor(path: string, records: Buffer, warnings?: Warning[]): TextDecoder {
  const cpg = sibling(path, 'cpg');
  const declared = cpg && readWhole(cpg, 1024).toString().trim();
  if (!declared) {
    if (isUtf8(records)) return new TextDecoder();
    const message = 'There is no .cpg, and the text was read as Windows-1252. If letters look wrong, export as UTF-8.';
    warnings?.push({ code: 'encoding-mismatch', message });
    return new TextDecoder('windows-1252');
  }
  const label = declared
    .replace(/^65001$/, 'utf-8')
    .replace(/^(?:ANSI )?(125\d)$/i, 'windows-$1')
    .replace(/^8859-?/, 'iso-8859-');
  if (/^utf-?8$/i.test(label) && !isUtf8(records)) {
    const message =
      'The .cpg says UTF-8, and some text is not. Names with such letters will not match. Correct the .cpg.';
    warnings?.push({ code: 'encoding-mismatch', message });
  }
  try {
    return new TextDecoder(label);
  } catch (cause) {
    const message = `The encoding ${shown(declared)} in the .cpg is not known. Export as UTF-8.`;
    throw new GeopresenceError('unsupported-file', message, { cause });
  }
}

interface Field {
  readonly name: string;
  readonly isNumber: boolean;
  readonly start: number;
  readonly end: number;
}

function fieldsOf(header: Buffer): Field[] {
  const fields: Field[] = [];
  for (let at = 32; at + 32 <= header.length && header[at] !== 0x0d; at += 32) {
    const name = header.toString('utf8', at, at + 11).replace(/\0.*/s, '');
    const start = fields.at(-1)?.end ?? 1;
    const isNumber = 'NF'.includes(String.fromCharCode(header[at + 11]!));
    fields.push({ name, isNumber, start, end: start + header[at + 16]! });
  }
  return fields;
}

function valueOf({ isNumber, start, end }: Field, record: Buffer, decoder: TextDecoder): string | number | null {
  while (end > start && record[end - 1]! <= 0x20) end--;
  if (end === start) return null;
  if (!isNumber) return decoder.decode(record.subarray(start, end));
  // A number that is missing is written as asterisks.
  const text = record.toString('latin1', start, end);
  return text.includes('*') ? null : Number.isNaN(Number(text)) ? text : Number(text);
}

export function shapefileLayer(name: string, path: string, warnings?: Warning[]): Layer {
  const dbf = sibling(path, 'dbf');
  if (!dbf)
    throw new GeopresenceError('file-unreadable', `${name}.dbf, which holds the fields, is not beside the .shp.`);
  const table = readWhole(dbf, MAX_BYTES);
  if (table.length < 32) throw damaged('The .dbf is cut short.');
  const [count, start, size] = [limitedCount(table.readUInt32LE(4)), table.readUInt16LE(8), table.readUInt16LE(10)];
  if (start + count * size > table.length) throw damaged('The .dbf is cut short.');
  const fields = fieldsOf(table.subarray(0, start));
  return {
    name,
    isTable: false,
    fields: fields.map((field) => field.name),
    count,
    *features(wanted) {
      const reproject = reprojection(declaredBeside(path));
      const decoder = decoderFor(path, table.subarray(start), warnings);
      const shapes = readWhole(path, MAX_BYTES);
      const offsets = offsetsOf(shapes, sibling(path, 'shx'));
      if (offsets.length !== count) throw damaged(`There are ${offsets.length} shapes for ${count} rows.`);
      for (const [index, at] of offsets.entries()) {
        const record = table.subarray(start + index * size, start + (index + 1) * size);
        if (record[0] === DELETED) continue;
        yield {
          number: index + 1,
          values: () => wanted.map((field) => valueOf(fields[field]!, record, decoder)),
          geometry: () => reproject(geometryOf(shapes.subarray(at + 8, at + 8 + shapes.readUInt32BE(at + 4) * 2))),
        };
      }
    },
  };
}
