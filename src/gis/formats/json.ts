// GeoJSON, Esri JSON, and a plain array of objects.
import { GeopresenceError } from '../../base/errors.js';
import { foreignSystem } from '../../location/geojson/crs.js';
import { isObject, type JsonObject } from '../../location/json.js';
import { CURVES, emptyGeometry, type Geometry, type Layer, limitedCount, type Vertex } from '../layer.js';
import { badEntry, shown } from '../problem.js';
import { type DeclaredSystem, reprojection } from '../systems.js';
import { polygonsOfRings } from './esri-rings.js';

const MAX_FIELDS = 2000;

const listOf = (value: unknown): unknown[] =>
  Array.isArray(value) ? value : badEntry(`The geometry has ${shown(value)} where an array belongs.`);

function vertexOf(position: unknown): Vertex {
  const [x, y] = listOf(position);
  if (typeof x === 'number' && typeof y === 'number') return [x, y];
  return badEntry(`${shown(position)} is not a longitude and a latitude, as numbers.`);
}

const pathOf = (positions: unknown): Vertex[] => listOf(positions).map(vertexOf);

/** Adds the parts of a GeoJSON geometry. */
export function addParts(into: Geometry, { type, coordinates }: JsonObject): Geometry {
  const isMulti = typeof type === 'string' && type.startsWith('Multi');
  const single = isMulti ? type.slice(5) : type;
  for (const part of isMulti ? listOf(coordinates) : [coordinates]) {
    if (single === 'Point') into.points.push(vertexOf(part));
    else if (single === 'LineString') into.lines.push(pathOf(part));
    else if (single === 'Polygon') into.polygons.push(listOf(part).map(pathOf));
    else badEntry(`${shown(type)} is not a type of geometry.`);
  }
  return into;
}

const objectOf = (geometry: unknown): JsonObject =>
  isObject(geometry) ? geometry : badEntry(`${shown(geometry)} is not a geometry.`);

function geoJsonGeometry(geometry: JsonObject): Geometry {
  const members = geometry.type === 'GeometryCollection' ? listOf(geometry.geometries).map(objectOf) : [geometry];
  return members.reduce(addParts, emptyGeometry());
}

function esriGeometry({ x, y, points = [], paths = [], rings = [], curveRings, curvePaths }: JsonObject): Geometry {
  if (curveRings ?? curvePaths) badEntry(CURVES);
  return {
    points: pathOf(typeof x === 'number' ? [[x, y]] : points),
    lines: listOf(paths).map(pathOf),
    polygons: polygonsOfRings(listOf(rings).map(pathOf)),
  };
}

function systemOf({ crs, spatialReference }: JsonObject): DeclaredSystem {
  if (!isObject(spatialReference)) return foreignSystem(crs);
  const { wkt, wkid, latestWkid = wkid } = spatialReference;
  return typeof wkt === 'string' ? wkt : typeof latestWkid === 'number' ? `EPSG:${latestWkid}` : undefined;
}

/** Names that differ in case alone are one field, since files that are written by hand mix them. */
function fieldsOf(records: readonly unknown[]): { fields: string[]; indexOf: Map<string, number> } {
  const fields: string[] = [];
  const indexOf = new Map<string, number>();
  for (const key of records.flatMap((record) => (isObject(record) ? Object.keys(record) : []))) {
    if (indexOf.has(key)) continue;
    const earlier = fields.findIndex((field) => field.toLowerCase() === key.trim().toLowerCase());
    indexOf.set(key, earlier >= 0 ? earlier : fields.push(key.trim()) - 1);
    if (indexOf.size > MAX_FIELDS) {
      throw new GeopresenceError('file-too-large', `There are more than ${MAX_FIELDS} property names.`);
    }
  }
  return { fields, indexOf };
}

function layerOf(name: string, items: readonly unknown[], records: readonly unknown[], document?: JsonObject): Layer {
  const { fields, indexOf } = fieldsOf(records);
  const reprojections = new Map<DeclaredSystem, ReturnType<typeof reprojection>>();
  const from = (system: DeclaredSystem): ReturnType<typeof reprojection> =>
    reprojections.get(system) ?? reprojections.set(system, reprojection(system)).get(system)!;

  function geometryOf(item: unknown): Geometry {
    if (!document || !isObject(item) || item.geometry === undefined || item.geometry === null) return emptyGeometry();
    const geometry = objectOf(item.geometry);
    const parts = 'attributes' in item ? esriGeometry(geometry) : geoJsonGeometry(geometry);
    return from(systemOf(geometry) ?? systemOf(document))(parts);
  }

  function valuesOf(index: number, wanted: readonly number[]): unknown[] {
    const [item, record] = [items[index], records[index]];
    if (!isObject(item)) badEntry(`${shown(item)} is not ${document ? 'a GeoJSON Feature' : 'an object'}.`);
    const all: unknown[] = [];
    for (const [key, value] of Object.entries(isObject(record) ? record : {})) all[indexOf.get(key)!] ??= value;
    return wanted.map((field) => all[field]);
  }

  return {
    name,
    isTable: !document,
    fields,
    count: limitedCount(items.length),
    *features(wanted) {
      for (const [index, item] of items.entries()) {
        yield { number: index + 1, values: () => valuesOf(index, wanted), geometry: () => geometryOf(item) };
      }
    },
  };
}

/** Undefined for JSON of any other kind. */
export function jsonLayer(name: string, document: unknown): Layer | undefined {
  if (Array.isArray(document)) {
    const flat = (row: unknown): unknown =>
      isObject(row) && isObject(row.civic) ? { ...row.civic, ...row, civic: undefined } : row;
    return layerOf(name, document, document.map(flat));
  }
  if (!isObject(document)) return undefined;
  const features: unknown = document.type === 'Feature' ? [document] : document.features;
  if (!Array.isArray(features)) return undefined;
  if ((isObject(document.properties) ? document.properties : document).exceededTransferLimit === true) {
    const message = 'The server that made this file cut it short (exceededTransferLimit). Export the whole layer.';
    throw new GeopresenceError('damaged-file', message);
  }
  const records = features.map((each: unknown) => isObject(each) && (each.properties ?? each.attributes));
  return layerOf(name, features, records, document);
}
