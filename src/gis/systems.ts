// Coordinate systems: from what a file declares to longitude and latitude. No datum is shifted, so only those that lie
// within about two metres of WGS 84 are read.
import { createRequire } from 'node:module';
import type Proj4 from 'proj4';
import { GeopresenceError } from '../base/errors.js';
import { foreignSystem } from '../location/geojson/crs.js';
import { RADIANS } from '../location/shape.js';
import { type Geometry, limitedVertices, type Ring, type Vertex } from './layer.js';
import { badEntry, shown } from './problem.js';

// Most files need neither proj4 nor the list of codes, which is large.
const require = createRequire(import.meta.url);

/** Well-known text, a name such as `EPSG:2276`, or undefined where the file declares nothing. */
export type DeclaredSystem = string | undefined;

/** By their names in EPSG's and Esri's spelling, without punctuation. */
const NEAR_WGS_84 = new RegExp(
  `^(?:${[
    'WGS(?:19)?84|WorldGeodeticSystem1984|ITRF|InternationalTerrestrialReferenceFrame',
    'NAD(?:19)?83|NorthAmerican(?:Datum)?1983|Mexico(?:ITRF)|SIRGAS|SistemadeReferenciaGeocentrico',
    'ETRS(?:19)?89|EuropeanTerrestrialReference|RGF(?:19)?93|ReseauGeodesiqueFrancais1993|SWEREF99|IRENET95',
    'GDA(?:1994|94|2020)|GeocentricDatumofAustralia|NZGD2000|NewZealandGeodeticDatum2000',
    'JGD20|JapaneseGeodeticDatum20',
  ].join('|')})`,
  'i',
);

/** The projections in which proj4 was found to agree with GDAL. In some others it is kilometres out. */
const TRUSTED =
  /(?:PROJECTION|METHOD)\[\s*"(?:Transverse.Mercator"|Gauss_Kruger|Lambert.(?:Conformal|Conic|Azimuthal)|Albers|Hotine|Mercator|(?:Double|Oblique)_Stereo|Polyconic)/i;

const CONVERT = 'Convert it with: ogr2ogr -t_srs EPSG:4326 out.gpkg FILE';

const unknownSystem = (name: string, cause?: unknown): GeopresenceError =>
  new GeopresenceError('unknown-system', `The coordinate system ${shown(name)} is not known. ${CONVERT}`, { cause });

const nameIn = (text: string): string => /"([^"]*)"/.exec(text)?.[1] ?? text;

function textOfCode(name: string): string {
  const code = /(?:EPSG|ESRI)\b.*?(\d+)$/i.exec(name)?.[1];
  const { lookup } = require('@esri/proj-codes') as { lookup: (code: string) => { wkt: string } | undefined };
  const text = code && lookup(code)?.wkt;
  if (!text) throw unknownSystem(name);
  return text;
}

/** Without the heights of a compound system. */
function horizontalPart(text: string): string {
  const start = text.search(/\b(?:PROJ|GEO[GD])CR?S\s*\[/i);
  let depth = 0;
  for (const { 0: token, index } of text.slice(Math.max(start, 0)).matchAll(/"[^"]*"|[[\]]/g)) {
    if (token === '[') depth++;
    if (token === ']' && --depth === 0 && start >= 0) return text.slice(start, start + index + 1);
  }
  throw unknownSystem(nameIn(text));
}

function assertNearWgs84(text: string): void {
  const datum = /\b(?:DATUM|ENSEMBLE)\s*\[\s*"(?:D_)?([^"]*)"/i.exec(text)?.[1] ?? 'unnamed';
  if (NEAR_WGS_84.test(datum.replace(/[^a-z\d]/gi, ''))) return;
  const name = /1927|NAD27/.test(datum) ? 'NAD27' : shown(datum);
  const message = `The datum is ${name}, which needs a grid or a shift to agree with WGS 84. ${CONVERT}`;
  throw new GeopresenceError('unsupported-datum', message);
}

function inDegrees(vertex: Vertex): Vertex {
  const [x, y] = vertex;
  // Data that spans the Pacific often runs on past 180.
  if (Math.abs(x) <= 360 && Math.abs(y) <= 90) return vertex;
  // Either fault is the whole file's: features that happen to be in range would be misread.
  if (Math.abs(x) <= 90 && Math.abs(y) <= 180) {
    const message = `[${x}, ${y}] has a latitude beyond 90 degrees. Longitude comes first: swap the axes.`;
    throw new GeopresenceError('swapped-coordinates', message);
  }
  const cure = 'Keep its .prj beside it, or export with longitude and latitude in WGS 84 (EPSG:4326).';
  const message = `[${x}, ${y}] are projected coordinates, and the file declares no projection. ${cure}`;
  throw new GeopresenceError('projected-coordinates', message);
}

function unprojection(text: string): (vertex: Vertex) => Vertex {
  const name = nameIn(text);
  if (!TRUSTED.test(text)) throw unknownSystem(name);
  let projection: InstanceType<typeof Proj4.Proj> & { to_meter?: number };
  // The web's Mercator treats the ellipsoid as a sphere, which only its name may show.
  const definition = /(?:Pseudo|Web).Mercator/i.test(name) ? 'EPSG:3857' : text;
  try {
    projection = new (require('proj4') as typeof Proj4).Proj(definition);
  } catch (cause) {
    throw unknownSystem(name, cause);
  }
  const metres = projection.to_meter ?? 1;
  return ([x, y]) => {
    // The projection's own inverse, since proj4's transform would add a datum shift for some spellings of one system.
    const found = projection.inverse({ x: x * metres, y: y * metres }) as { x: number; y: number } | null;
    if (!found || !Number.isFinite(found.x + found.y)) return badEntry(`[${x}, ${y}] lies outside ${shown(name)}.`);
    return [found.x / RADIANS, found.y / RADIANS];
  };
}

/** proj4 misreads some projections in version 2 of well-known text, so those are looked up by their code. */
function inVersion1(text: string): string {
  if (!/^PROJCRS/i.test(text) || /METHOD\["(?:Transverse Mercator|Lambert Conic Conformal \(2SP\))"/.test(text))
    return text;
  const code = /ID\["(?:EPSG|ESRI)",\s*(\d+)\]\s*\]$/.exec(text)?.[1];
  if (!code) throw unknownSystem(nameIn(text));
  return textOfCode(`EPSG:${code}`);
}

function conversionFrom(system: DeclaredSystem): (vertex: Vertex) => Vertex {
  if (system === undefined || !foreignSystem(system)) return inDegrees;
  const text = inVersion1(horizontalPart(system.includes('[') ? system : textOfCode(system)));
  assertNearWgs84(text);
  return /^PROJ/i.test(text) ? unprojection(text) : inDegrees;
}

/** Brings the geometries of one layer to WGS 84, opens their rings, and counts their vertices against the limit. */
export function reprojection(system: DeclaredSystem): (geometry: Geometry) => Geometry {
  const convert = conversionFrom(system);
  let vertices = 0;
  const path = (given: readonly Vertex[]): Vertex[] => {
    vertices = limitedVertices(vertices + given.length);
    return given.map((vertex) =>
      Number.isFinite(vertex[0] + vertex[1]) ? convert(vertex) : badEntry('A coordinate is not a number.'),
    );
  };
  const ring = (given: Ring): Ring => {
    if (given.length < 3) badEntry('A ring has fewer than three points.');
    const [first, last] = [given[0]!, given.at(-1)!];
    return path(first[0] === last[0] && first[1] === last[1] ? given.slice(0, -1) : given);
  };
  return ({ points, lines, polygons }) => ({
    points: path(points),
    lines: lines.map(path),
    polygons: polygons.filter((rings) => rings.length > 0).map((rings) => rings.map(ring)),
  });
}
