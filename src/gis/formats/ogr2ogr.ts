import { execFile } from 'node:child_process';
import { extname, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { GeopresenceError } from '../../base/errors.js';

// prettier-ignore
export const GDAL_FORMATS: Readonly<Record<string, string>> = {
  '.gdb': 'a file geodatabase', '.mdb': 'a personal geodatabase', '.kml': 'KML', '.kmz': 'KMZ', '.gml': 'GML',
  '.tab': 'a MapInfo table', '.mif': 'a MapInfo file', '.fgb': 'FlatGeobuf', '.dxf': 'DXF', '.dbf': 'a dBASE table',
  '.xlsx': 'an Excel workbook', '.xls': 'an Excel workbook', '.ods': 'a spreadsheet', '.sqlite': 'a SQLite database',
  '.parquet': 'GeoParquet', '.geojsonl': 'a GeoJSON sequence', '.geojsons': 'a GeoJSON sequence', '.topojson': 'TopoJSON',
};

const TIMEOUT_MS = 30 * 60_000;
/** These formats are pointers to other files and to servers, which a file from elsewhere must not make us read. */
const NO_POINTERS = { OGR_SKIP: 'OGR_VRT,WFS,GMLAS,GDALG', GML_DOWNLOAD_WFS_SCHEMA: 'NO', GML_DOWNLOAD_SCHEMA: 'NO' };

/** Has the user's GDAL write a GeoPackage. Coordinates stay as they are, so one rule on datums holds for every format. */
export async function convertWithGdal(path: string, folder: string): Promise<string> {
  const converted = join(folder, 'converted.gpkg');
  // A path from the root is neither a flag nor a connection string, and no shell sees it.
  const words = ['-f', 'GPKG', '-nlt', 'CONVERT_TO_LINEAR', '-lco', 'SPATIAL_INDEX=NO', converted, resolve(path)];
  try {
    await promisify(execFile)('ogr2ogr', words, {
      env: { ...process.env, ...NO_POINTERS },
      timeout: TIMEOUT_MS,
      maxBuffer: 2 ** 26,
    });
    return converted;
  } catch (cause) {
    const { code, stderr = '' } = cause as { code?: unknown; stderr?: string };
    const format = GDAL_FORMATS[extname(path).toLowerCase()] ?? 'not a GeoPackage, shapefile, JSON or CSV';
    const complaint = /^ERROR.*|^Unable to open/m.exec(stderr)?.[0].slice(0, 300) ?? 'it did not finish';
    const message =
      code === 'ENOENT'
        ? `This is ${format}, which needs GDAL. Install it, or convert the file elsewhere with: ogr2ogr out.gpkg FILE`
        : `This is ${format}, and ogr2ogr could not read it: ${complaint}`;
    throw new GeopresenceError('unsupported-file', message, { cause });
  }
}
