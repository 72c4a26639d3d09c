import { GeopresenceError } from '../../base/errors.js';
import { parseServiceUrn, SOS } from '../../emergency/service-urn.js';
import type { CivicAddress } from '../../location/civic/address.js';
import { isObject, parseJson } from '../../location/json.js';
import type { Boundary } from '../boundary.js';
import { isUri } from '../destination.js';
import { addressIn, civicColumnOf } from './civic-cells.js';
import { assertGeographic, polygonsOf } from './geojson-geometry.js';
import { badEntry, readEntry, type ReadFileOptions, shown } from './problem.js';
import { objectCells } from './table.js';
import { fileText } from './text.js';

/**
 * Reads a GeoJSON FeatureCollection, as bytes, text or an object. Each feature's properties are `uri`, and optionally
 * `service`, `name`, `number` and `civic`.
 *
 * @example
 * const index = new BoundaryIndex(readBoundaries(await readFile('boundaries.geojson')));
 */
export function readBoundaries(input: Uint8Array | string | object, options: ReadFileOptions = {}): Boundary[] {
  const isText = typeof input === 'string' || input instanceof Uint8Array;
  const document = isText ? parseJson(fileText(input, 'GeoJSON', options.warnings)) : input;
  const features = isObject(document) && (document.type === 'Feature' ? [document] : document.features);
  if (!isObject(document) || !Array.isArray(features) || features.length === 0 || 'spatialReference' in document) {
    throw new GeopresenceError('invalid-boundaries', 'Boundaries must be a GeoJSON FeatureCollection with features.');
  }
  assertGeographic(document.crs);
  return features.flatMap((feature: unknown, index) =>
    readEntry(`feature ${index + 1}`, options, () => readFeature(feature)),
  );
}

function readFeature(feature: unknown): Boundary {
  if (!isObject(feature)) return badEntry(`${shown(feature)} is not a GeoJSON Feature.`);
  const polygons = polygonsOf(feature.geometry);
  const entries = Object.entries(isObject(feature.properties) ? feature.properties : {});
  const properties = new Map(entries.map(([key, value]) => [key.trim().toLowerCase(), value]));
  // The names of North American 9-1-1 GIS exports come first, since such a file's own `name` may mean anything.
  const text = (...names: string[]): string | undefined => names.map((name) => textOf(name, properties)).find(Boolean);

  const uri = text('serviceuri', 'uri') ?? badEntry('It has no uri or ServiceURI property.');
  if (!isUri(uri)) badEntry(`uri must be like sip:psap@example.com, not ${shown(uri)}.`);
  const written = text('serviceurn', 'service') ?? SOS;
  const service = parseServiceUrn(written) ?? badEntry(`service must be like ${SOS}, not ${shown(written)}.`);
  const name = text('dsplayname', 'name');
  const number = text('servicenum', 'number')?.replace(/[\s()-]/g, '');
  if (number && !/^\+?[\d*#]+$/.test(number)) badEntry(`number must be digits, * and #, not ${shown(number)}.`);
  const civic = civicOf(properties.get('civic'));
  if (!civic && polygons.length === 0) badEntry('It has neither a polygon nor a civic property.');
  return { uri, service, ...(name && { name }), ...(number && { number }), polygons, ...(civic && { civic }) };
}

function textOf(name: string, properties: ReadonlyMap<string, unknown>): string | undefined {
  const value = properties.get(name) ?? '';
  if (typeof value === 'string' || typeof value === 'number') return String(value).trim();
  return badEntry(`${name} must be text, not ${shown(value)}.`);
}

function civicOf(property: unknown): CivicAddress | undefined {
  if (property === undefined || property === null || property === '') return undefined;
  const civic = typeof property === 'string' ? embeddedJson(property) : property;
  if (!isObject(civic)) return badEntry(`civic must be like {"country": "US", "A1": "NY"}, not ${shown(property)}.`);
  // To ignore a misspelt element would widen the boundary.
  const columnOf = (key: string): string | undefined =>
    civicColumnOf(key) ?? (key === 'lang' ? undefined : badEntry(`${shown(key)} in civic is not a civic element.`));
  return addressIn(objectCells(civic, Object.keys(civic).map(columnOf)));
}

// GIS tools save a nested object as a string of JSON.
function embeddedJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
