import { execFileSync } from 'node:child_process';

export const ogr2ogr = (...words) =>
  execFileSync('ogr2ogr', words, { encoding: 'utf8', maxBuffer: 2 ** 28, stdio: 'pipe' });

/** The features of a file, or of a query on it, as GDAL reads them. */
export const featuresByGdal = (path, ...words) =>
  JSON.parse(ogr2ogr('-f', 'GeoJSON', '/vsistdout/', path, '-lco', 'COORDINATE_PRECISION=10', ...words)).features;
