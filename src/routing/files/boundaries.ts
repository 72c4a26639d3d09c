import { GeopresenceError } from '../../base/errors.js';
import { parseServiceUrn, SOS } from '../../emergency/service-urn.js';
import { jsonLayer } from '../../gis/formats/json.js';
import type { Feature, Layer, Ring } from '../../gis/layer.js';
import { badEntry, type ReadFileOptions, shown } from '../../gis/problem.js';
import { objectCells } from '../../gis/table/table.js';
import { fileText } from '../../gis/table/text.js';
import type { CivicAddress } from '../../location/civic/address.js';
import { isObject, parseJson } from '../../location/json.js';
import type { Boundary } from '../boundary.js';
import { isUri } from '../destination.js';
import { idOf } from './addresses.js';
import { addressIn, civicColumnOf } from './civic-cells.js';
import { Columns } from './columns.js';
import { periodOf, readTime } from './dates.js';
import { type Reading, Selection } from './reading.js';

/**
 * Reads GeoJSON or Esri JSON, as bytes, text or an object. Each feature's properties are `uri`, and optionally
 * `service`, `name`, `number` and `civic`, or NENA's. `readGis` reads the other formats.
 *
 * @example
 * const index = new BoundaryIndex(readBoundaries(await readFile('boundaries.geojson')));
 */
export function readBoundaries(input: Uint8Array | string | object, options: ReadFileOptions = {}): Boundary[] {
  const isText = typeof input === 'string' || input instanceof Uint8Array;
  const layer = jsonLayer('', isText ? parseJson(fileText(input, 'GeoJSON, or use readGis', options.warnings)) : input);
  if (!layer || layer.isTable || layer.count === 0) {
    throw new GeopresenceError('invalid-boundaries', 'Boundaries must be a GeoJSON FeatureCollection with features.');
  }
  return boundariesIn(layer, new Columns('boundaries', layer.fields, []), options);
}

/** An authority's layers of responders, whose features must never be taken for the answering point. */
const RESPONDERS = /(?:^|[._])(?:fire|police|law|ems)_?(?:polygons?|boundary|boundaries)?$/i;

export function polygonsOf(feature: Feature): Ring[][] {
  const { points, lines, polygons } = feature.geometry();
  // Repairing a polygon in a GIS leaves stray lines beside it.
  if (polygons.length > 0 || points.length + lines.length === 0) return polygons;
  return badEntry('The geometry must be a Polygon or MultiPolygon.');
}

export function boundariesIn(layer: Layer, columns: Columns, reading: Reading): Boundary[] {
  const selection = new Selection(columns);
  const positions = new Map(columns.names.map((column) => [column, selection.all(column)]));
  // Our own `service` may be left blank. A layer that has another field for it has more services than one.
  const mustName = columns.fieldsOf('service').map((field) => layer.fields[field]!.toLowerCase() !== 'service');
  const isResponders = RESPONDERS.test(layer.name) && !layer.fields.some((field) => /^uri$/i.test(field));
  const boundaries: Boundary[] = [];
  selection.forEach(layer, reading, (feature) => {
    const values = feature.values();
    const cells = (column: string): unknown[] => (positions.get(column) ?? []).map((i) => values[i]);
    const needsService = isResponders || cells('service').some((cell, i) => cell !== undefined && mustName[i]);
    boundaries.push(boundaryOf(cells, polygonsOf(feature), needsService));
  });
  return boundaries;
}

function boundaryOf(cells: (column: string) => unknown[], polygons: Ring[][], needsService: boolean): Boundary {
  const text = (column: string): string | undefined =>
    cells(column)
      .map((cell) => textOf(column, cell ?? ''))
      .find(Boolean);
  const uri = text('uri') ?? badEntry('It has no uri or ServiceURI property.');
  if (!isUri(uri)) badEntry(`uri must be like sip:psap@example.com, not ${shown(uri)}.`);
  const written =
    text('service') ?? (needsService ? badEntry('Its ServiceURN is empty. Say which service it is for.') : SOS);
  const service = parseServiceUrn(written) ?? badEntry(`service must be like ${SOS}, not ${shown(written)}.`);
  const number = text('number')?.replace(/[\s()-]/g, '');
  if (number && !/^\+?[\d*#]+$/.test(number)) badEntry(`number must be digits, * and #, not ${shown(number)}.`);
  const civic = civicOf(cells('civic')[0]);
  if (!civic && polygons.length === 0) badEntry('It has neither a polygon nor a civic property.');
  const [changed] = cells('updated');
  const updated = typeof changed === 'string' || typeof changed === 'number' ? readTime(changed) : undefined;
  const period = periodOf(cells('effective')[0], cells('expire')[0]);
  const optional = Object.entries({ name: text('name'), number, civic, id: idOf(cells('id')[0]), updated, period });
  return { uri, service, polygons, ...Object.fromEntries(optional.filter(([, value]) => value)) };
}

function textOf(column: string, value: unknown): string {
  if (typeof value === 'string' || typeof value === 'number') return String(value).trim();
  return badEntry(`${column} must be text, not ${shown(value)}.`);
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
