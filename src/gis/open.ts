// gis/ turns files into layers of features in WGS 84, and knows nothing of what they mean. Start here, where a file's
// format is told; formats/ and table/ read it, layer.ts is what they give, and systems.ts reprojects.
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { basename, extname, join, relative } from 'node:path';
import { GeopresenceError, type Warning } from '../base/errors.js';
import { parseJson } from '../location/json.js';
import { assertSize, declaredBeside, readWhole, sibling, startOf } from './files.js';
import { geoPackageLayers } from './formats/geopackage.js';
import { jsonLayer } from './formats/json.js';
import { convertWithGdal, GDAL_FORMATS } from './formats/ogr2ogr.js';
import { shapefileLayer } from './formats/shapefile.js';
import { unpack } from './formats/zip.js';
import type { FoundLayer, Layer } from './layer.js';
import { shown } from './problem.js';
import type { DeclaredSystem } from './systems.js';
import { csvLayer } from './table/layer.js';
import { type Heading, isJson } from './table/table.js';
import { fileText } from './table/text.js';
import { Workspace } from './workspace.js';

export const MAX_JSON_BYTES = 256 * 2 ** 20;
export const MAX_TABLE_BYTES = 128 * 2 ** 20;
const MAX_FOLDER_DEPTH = 3;

export interface OpenOptions {
  readonly heading: Heading;
  readonly warnings?: Warning[];
}

interface Opening extends OpenOptions {
  readonly workspace: Workspace;
}

/** A file of JSON or CSV, which is one layer. */
export function textLayer(
  name: string,
  input: Uint8Array | string,
  options: OpenOptions,
  system?: DeclaredSystem,
): Layer {
  const text = fileText(input, 'CSV or GeoJSON', options.warnings);
  if (!isJson(text)) {
    assertSize('The table', input.length, MAX_TABLE_BYTES);
    return csvLayer(name, text, system, options.heading);
  }
  const layer = jsonLayer(name, parseJson(text));
  if (layer) return layer;
  throw new GeopresenceError(
    'unsupported-file',
    'This JSON is no FeatureCollection, Esri feature set or array of rows.',
  );
}

const extensionOf = (path: string): string => extname(path).toLowerCase();
const stemOf = (path: string): string => basename(path, extname(path));

/** Zero bytes mark a binary file, except in UTF-16, where they alternate with letters. */
const isText = (start: string): boolean =>
  !/^(?:\xef\xbb\xbf)?\s*<[?!a-z]/i.test(start) && !/\0\0\0|^\xd0\xcf/.test(start);

async function fileLayers(path: string, opening: Opening, isPacked: boolean): Promise<FoundLayer[]> {
  const { workspace, warnings } = opening;
  const [name, extension] = [stemOf(path), extensionOf(path)];
  const start = extension === '.gdb' && statSync(path).isDirectory() ? '' : startOf(path);
  // A .tab may as well be a table with tabs.
  const needsGdal = extension in GDAL_FORMATS && (extension !== '.tab' || /^!table/i.test(start));
  if (start.startsWith('PK\x03\x04')) {
    if (isPacked && !needsGdal) throw new GeopresenceError('unsupported-file', 'This holds an archive. Unpack it.');
    // A workbook or a KMZ is an archive too, and is held to the same limits before GDAL sees it.
    const folder = unpack(path, workspace.folder());
    if (!needsGdal) return folderLayers(folder, opening);
  }
  if (!needsGdal) {
    if (start.startsWith('SQLite format')) return geoPackageLayers(path, workspace);
    if (start.startsWith("\0\0'\n")) return [{ name, open: () => shapefileLayer(name, path, warnings) }];
    const open = (): Layer => textLayer(name, readWhole(path, MAX_JSON_BYTES), opening, declaredBeside(path));
    if (isText(start)) return [{ name, open }];
  }
  return geoPackageLayers(await convertWithGdal(path, workspace.folder()), workspace);
}

function filesIn(folder: string, depth: number): string[] {
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !/^\.|^__MACOSX$/.test(name))
    .flatMap((entry) => {
      const path = join(folder, entry.name);
      if (!entry.isDirectory() || extensionOf(path) === '.gdb') return [path];
      return depth > 0 ? filesIn(path, depth - 1) : [];
    })
    .sort();
}

/** Best first. A delivery often holds the same data in several formats, and tables that describe it. */
const FORMATS_IN_FOLDERS = [['.gpkg'], ['.shp'], ['.gdb'], ['.geojson', '.json', '.csv'], Object.keys(GDAL_FORMATS)];

/** Names the files that lie deeper or have another format, but for those with the name of something that was read. */
function notePassedOver(folder: string, names: readonly string[], warnings?: Warning[]): void {
  const read = new Set(names.map((name) => name.toLowerCase()));
  const others = filesIn(folder, MAX_FOLDER_DEPTH)
    .filter((path) => FORMATS_IN_FOLDERS.flat().includes(extensionOf(path)) && !read.has(stemOf(path).toLowerCase()))
    .filter((path) => extensionOf(path) !== '.dbf' || !sibling(path, 'shp'))
    .map((path) => shown(relative(folder, path)));
  const message = `These lie deeper or have another format, and were not read: ${others.slice(0, 20).join(', ')}.`;
  if (others.length > 0) warnings?.push({ code: 'layer-ignored', message: `${message} Name any that is wanted.` });
}

/** The shallowest files only, so that a subfolder of last year's data is not mixed in. */
async function folderLayers(folder: string, opening: Opening): Promise<FoundLayer[]> {
  for (let depth = 0; depth <= MAX_FOLDER_DEPTH; depth++) {
    const files = filesIn(folder, depth);
    for (const extensions of FORMATS_IN_FOLDERS) {
      const layers: FoundLayer[] = [];
      const paths = files.filter((each) => extensions.includes(extensionOf(each)));
      for (const path of paths) layers.push(...(await fileLayers(path, opening, true)));
      if (layers.length === 0) continue;
      notePassedOver(folder, [...paths.map(stemOf), ...layers.map(({ name }) => name)], opening.warnings);
      return layers;
    }
  }
  throw new GeopresenceError('unsupported-file', 'There is no GeoPackage, shapefile, geodatabase, JSON or CSV in it.');
}

/** Gives `use` the layers of a file, a folder or a file's bytes. They can be read until it returns. */
export async function withLayers<Result>(
  source: string | Uint8Array,
  options: OpenOptions,
  use: (layers: readonly FoundLayer[]) => Result,
): Promise<Result> {
  const opening = { ...options, workspace: new Workspace() };
  try {
    const path = typeof source === 'string' ? source : join(opening.workspace.folder(), 'input');
    if (typeof source !== 'string') writeFileSync(path, source);
    const isFolder = statSync(path).isDirectory() && extensionOf(path) !== '.gdb';
    return use(await (isFolder ? folderLayers(path, opening) : fileLayers(path, opening, false)));
  } catch (cause) {
    if (!(cause instanceof Error && 'syscall' in cause)) throw cause;
    const reason = (cause as NodeJS.ErrnoException).code === 'ENOENT' ? 'there is no such file' : cause.message;
    throw new GeopresenceError('file-unreadable', `Cannot read it: ${reason}.`, { cause });
  } finally {
    opening.workspace.close();
  }
}
