import { readWkt } from '../formats/wkt.js';
import { emptyGeometry, type Geometry, type Layer } from '../layer.js';
import { badEntry, shown } from '../problem.js';
import { type DeclaredSystem, reprojection } from '../systems.js';
import { decimal } from './position-cells.js';
import { type Heading, readGrid } from './table.js';

const WKT = /^(?:_?wkt(?:_geom)?|geometry|geom|the_geom)$/i;
const X = /^(?:x|point_x|easting)$/i;
const Y = /^(?:y|point_y|northing)$/i;

/** A CSV file. Its geometry is a column of well-known text, or X and Y in a system that is declared beside it. */
export function csvLayer(name: string, text: string, system: DeclaredSystem, heading: Heading): Layer {
  const { headings, rows } = readGrid(text, heading);
  const column = (pattern: RegExp): number => headings.findIndex((each) => pattern.test(each));
  const [wkt, x, y] = [column(WKT), column(X), column(Y)];
  const hasPoints = system !== undefined && x >= 0 && y >= 0;
  const isGeometry = (index: number): boolean => index === wkt || (hasPoints && (index === x || index === y));
  const fieldColumns = [...headings.keys()].filter((index) => !isGeometry(index));

  function geometryIn(cells: readonly string[]): Geometry {
    if (wkt >= 0) return readWkt(cells[wkt] ?? '');
    const texts = [cells[x] ?? '', cells[y] ?? ''] as const;
    if (!hasPoints || !texts.some(Boolean)) return emptyGeometry();
    const point = [decimal(texts[0]), decimal(texts[1])] as const;
    if (Number.isNaN(point[0] + point[1])) badEntry(`X and Y must be plain numbers, not ${shown(texts)}.`);
    return { ...emptyGeometry(), points: [point] };
  }

  return {
    name,
    isTable: true,
    fields: fieldColumns.map((index) => headings[index]!),
    count: rows.length,
    *features(wanted) {
      const reproject = reprojection(wkt >= 0 || hasPoints ? system : undefined);
      for (const { number, values } of rows) {
        yield {
          number,
          values() {
            const cells = values();
            return wanted.map((field) => cells[fieldColumns[field]!] ?? '');
          },
          geometry: () => reproject(geometryIn(values())),
        };
      }
    },
  };
}
