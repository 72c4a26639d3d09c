// A GeoPackage is a SQLite database, with a table for each layer.
import { copyFileSync, statSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import type * as Sqlite from 'node-sqlite3-wasm';
import { messageOf } from '../../base/errors.js';
import { damaged, emptyGeometry, type FoundLayer, type Geometry, type Layer, limitedCount } from '../layer.js';
import { badEntry } from '../problem.js';
import { type DeclaredSystem, reprojection } from '../systems.js';
import type { Workspace } from '../workspace.js';
import { readWkb } from './wkb.js';

type Query = <Row>(sql: string, ...values: Sqlite.JSValue[]) => Row[];

/** A name from the file, as one identifier. */
const quoted = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/**
 * This SQLite locks a file by making a folder beside it, so it is given a link in a folder of ours. Edits that a GIS has
 * not yet merged lie in a second file, and SQLite merges them, so then it is given copies.
 */
function connect(path: string, workspace: Workspace): Query {
  const own = join(workspace.folder(), 'data.gpkg');
  const hasEdits = Boolean(statSync(`${path}-wal`, { throwIfNoEntry: false })?.size);
  if (hasEdits) copyFileSync(`${path}-wal`, `${own}-wal`);
  // Windows allows links to administrators only.
  if (hasEdits || process.platform === 'win32') copyFileSync(path, own);
  else symlinkSync(resolve(path), own);
  const { Database } = createRequire(import.meta.url)('node-sqlite3-wasm') as typeof Sqlite;
  let database: Sqlite.Database | undefined;
  workspace.onClose(() => database?.close());
  const query: Query = <Row>(sql: string, ...values: Sqlite.JSValue[]) => {
    try {
      return (database ??= new Database(own, { readOnly: true })).all(sql, values) as Row[];
    } catch (cause) {
      throw damaged(`This is not a whole GeoPackage: ${messageOf(cause)}.`, cause);
    }
  };
  // Without shared memory, only an exclusive reader can open a file in WAL mode.
  query('PRAGMA locking_mode = EXCLUSIVE');
  query('PRAGMA trusted_schema = OFF');
  return query;
}

function geometryOf(hex: string): Geometry {
  if (!hex) return emptyGeometry();
  const bytes = Buffer.from(hex, 'hex');
  const envelope = hex.startsWith('4750') ? [0, 32, 48, 48, 64][(bytes[3]! >> 1) & 7] : undefined;
  return envelope === undefined ? badEntry('Its geometry is damaged.') : readWkb(bytes, 8 + envelope);
}

interface GeometryColumn {
  readonly column_name: string;
  readonly geometry_type_name: string;
  readonly srs_id: number;
}

function systemOf(query: Query, id = 0): DeclaredSystem {
  // 0 and -1 mean undefined, and so does GDAL's 99999.
  if (id <= 0 || id === 99_999) return undefined;
  const [row] = query<Record<string, unknown>>('SELECT * FROM gpkg_spatial_ref_sys WHERE srs_id = ?', id);
  const text = [row?.definition, row?.definition_12_063].map(String).find((each) => each.includes('['));
  return text ?? `${String(row?.organization)}:${String(row?.organization_coordsys_id)}`;
}

function layerOf(query: Query, name: string, shape?: GeometryColumn): Layer {
  const table = quoted(name);
  const fields = query<{ name: string }>('SELECT name FROM pragma_table_info(?) WHERE NOT pk', name)
    .map((column) => column.name)
    .filter((field) => field.toLowerCase() !== shape?.column_name.toLowerCase());
  const { count } = query<{ count: number }>(`SELECT count(*) AS count FROM ${table}`)[0]!;
  return {
    name,
    isTable: false,
    fields,
    count: limitedCount(count),
    *features(wanted) {
      const reproject = reprojection(systemOf(query, shape?.srs_id));
      const columns = [
        ...wanted.map((index) => quoted(fields[index]!)),
        shape ? `hex(${quoted(shape.column_name)})` : "''",
      ];
      // Many rows as one JSON text cross from SQLite several times faster than their cells do one by one.
      const sql = `SELECT json_group_array(json_array(${columns.join()}, _rowid_)) AS rows FROM ${table} WHERE _rowid_ IN
        (SELECT _rowid_ FROM ${table} WHERE _rowid_ > ? ORDER BY _rowid_ LIMIT ${shape?.geometry_type_name === 'POINT' ? 1000 : 50})`;
      for (let after = -Infinity, left = count; left > 0;) {
        const rows = JSON.parse(query<{ rows: string }>(sql, after)[0]!.rows) as unknown[][];
        if (rows.length === 0) throw damaged('Rows are missing.');
        left -= rows.length;
        for (const row of rows) {
          const number = row.pop() as number;
          const hex = row.pop() as string;
          after = Math.max(after, number);
          yield { number, values: () => row, geometry: () => reproject(geometryOf(hex)) };
        }
      }
    },
  };
}

/** Its tables. A view is a program that the file brings, and is not run. */
export function geoPackageLayers(path: string, workspace: Workspace): FoundLayer[] {
  const query = connect(path, workspace);
  const tables = query<{ name: string }>(`SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage > 0`);
  const isTable = (name: string): boolean => tables.some((table) => table.name.toLowerCase() === name.toLowerCase());
  if (!['gpkg_contents', 'gpkg_spatial_ref_sys'].every(isTable)) throw damaged('This database is no GeoPackage.');
  const shapeOf = (name: string): GeometryColumn | undefined =>
    isTable('gpkg_geometry_columns')
      ? query<GeometryColumn>('SELECT * FROM gpkg_geometry_columns WHERE table_name = ? COLLATE NOCASE', name)[0]
      : undefined;
  return query<{ name: string }>(
    `SELECT CAST(table_name AS TEXT) AS name FROM gpkg_contents WHERE data_type IN ('features', 'attributes') ORDER BY 1`,
  )
    .filter(({ name }) => isTable(name))
    .map(({ name }) => ({ name, open: () => layerOf(query, name, shapeOf(name)) }));
}
