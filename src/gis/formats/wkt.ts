import { CURVES, emptyGeometry, type Geometry } from '../layer.js';
import { badEntry, shown } from '../problem.js';
import { addParts } from './json.js';

const TYPES = ['Point', 'LineString', 'Polygon', 'MultiPoint', 'MultiLineString', 'MultiPolygon'];

/** A geometry in well-known text, as a table holds it. Its brackets nest as GeoJSON's do. */
export function readWkt(text: string): Geometry {
  const [head = '', word = ''] = /^\s*([a-z]+)\s*(?:ZM|Z|M)?\s*/i.exec(text) ?? [];
  const body = text.slice(head.length);
  if (!text.trim() || /^EMPTY\s*$/i.test(body)) return emptyGeometry();
  if (/CURVE|CIRCULAR|SURFACE/i.test(word)) badEntry(CURVES);
  const type = TYPES.find((each) => each.toUpperCase() === word.toUpperCase());
  const json = body
    .replace(/[^(),\s][^(),]*/g, (position) => `[${position.trim().split(/\s+/, 2).map(Number).join()}]`)
    .replaceAll('(', '[')
    .replaceAll(')', ']');
  let coordinates: unknown;
  try {
    coordinates = JSON.parse(json);
  } catch {
    coordinates = undefined;
  }
  if (!type || !Array.isArray(coordinates)) return badEntry(`${shown(text)} is not a point, line or polygon in WKT.`);
  if (!type.endsWith('Point')) return addParts(emptyGeometry(), { type, coordinates });
  // Each point may stand in brackets of its own.
  const points = coordinates.map((point: unknown[]) => (Array.isArray(point[0]) ? point[0] : point));
  return addParts(emptyGeometry(), { type: 'MultiPoint', coordinates: points });
}
