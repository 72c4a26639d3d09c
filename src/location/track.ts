import { GeopresenceError, messageOf } from '../base/errors.js';
import { readDateTime } from '../xml/date-time.js';
import { decodeXml } from '../xml/decode.js';
import { parseXml } from '../xml/parse.js';
import { attribute, childElement, childElements, textOf, type XmlElement } from '../xml/tree.js';
import { point } from './constructors.js';
import { quote } from './deviation.js';
import { readDouble } from './double.js';
import { foreignSystem } from './geojson/crs.js';
import { isObject, type JsonObject } from './json.js';
import type { Position } from './shape.js';

export const MAX_TRACK_BYTES = 16 * 2 ** 20;

export interface TrackPoint {
  readonly position: Position;
  /** Milliseconds since 1970. */
  readonly time?: number;
}

/** A point as the file has it, unchecked. */
interface Written {
  readonly lat: unknown;
  readonly lon: unknown;
  readonly alt?: unknown;
  readonly time?: unknown;
}

const invalid = (cause: string): GeopresenceError =>
  new GeopresenceError('invalid-track', `The track cannot be used: ${cause}`);

/** The points of a GPX or GeoJSON file, in order. One bad point refuses the file, since a guess is a wrong location. */
export function readTrack(bytes: Uint8Array): TrackPoint[] {
  const text = decodeXml(bytes).trim();
  if (text === '') throw invalid('the file is empty.');
  if (!/^[<{]/.test(text)) {
    throw invalid(
      `it is neither GPX, which starts with <, nor GeoJSON, which starts with {. It starts with ${quote(text.slice(0, 20))}.`,
    );
  }
  const written = text.startsWith('<') ? gpxPoints(bytes) : geoJsonPoints(parseJson(text));
  if (written.length === 0) throw invalid('it has no points. Give a GPX track or route, or GeoJSON lines or points.');
  return written.map((each, index) => {
    try {
      return checked(each);
    } catch (error) {
      throw invalid(`point ${index + 1} of ${written.length}: ${messageOf(error)}`);
    }
  });
}

function checked({ lat, lon, alt, time }: Written): TrackPoint {
  const position = point(numberOf(lat), numberOf(lon), alt === undefined ? undefined : numberOf(alt)).center;
  if (time === undefined || time === '') return { position };
  // A number is Unix time: in seconds, unless that would be after the year 5000.
  if (typeof time === 'number') return { position, time: time < 1e11 ? time * 1000 : time };
  const read = typeof time === 'string' ? readDateTime(time.trim().replace(/(?<=\d) (?=\d)/, 'T')) : undefined;
  if (!read) throw new Error(`${JSON.stringify(time)} is not a time like 2030-01-31T10:00:00Z.`);
  return { position, time: read.time };
}

function numberOf(value: unknown): number {
  const number = typeof value === 'string' ? readDouble(value.trim()) : value;
  if (typeof number === 'number' && Number.isFinite(number)) return number;
  throw new Error(`${JSON.stringify(value) ?? 'a missing coordinate'} is not a number like 48.2082.`);
}

function gpxPoints(bytes: Uint8Array): Written[] {
  const root = parseXml(bytes, { limits: { maxBytes: MAX_TRACK_BYTES } });
  if (root.name !== 'gpx') throw invalid(`it is XML, but <${root.name}> and not <gpx>.`);
  const below = (...path: string[]): XmlElement[] =>
    path.reduce((parents, name) => parents.flatMap((parent) => childElements(parent, undefined, name)), [root]);
  // Waypoints beside a track are places of interest, not steps of it.
  const points = [below('trk', 'trkseg', 'trkpt'), below('rte', 'rtept'), below('wpt')].find((list) => list.length);
  return (points ?? []).map((element) => {
    const time = childElement(element, element.namespace, 'time');
    // <ele> is left out: it is above sea level, tens of metres from the ellipsoid that PIDF-LO counts from.
    return { lat: attribute(element, 'lat'), lon: attribute(element, 'lon'), time: time && textOf(time) };
  });
}

function parseJson(text: string): JsonObject {
  try {
    return JSON.parse(text) as JsonObject;
  } catch (error) {
    throw invalid(`its JSON is broken. ${messageOf(error)}`);
  }
}

const GEOMETRY = /^((Multi)?(Point|LineString|Polygon)|GeometryCollection)$/;

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const objectOf = (value: unknown): JsonObject => (isObject(value) ? value : {});

function geoJsonPoints(root: JsonObject): Written[] {
  const system = foreignSystem(root.crs);
  if (system) throw invalid(`its reference system is ${quote(system)}. Export it again as EPSG:4326.`);
  const features = root.type === 'FeatureCollection' ? listOf(root.features).map(objectOf) : [root];
  const ofTypes = (types: RegExp): Written[] =>
    features.flatMap((feature) => {
      const { type, coordinates } = feature.type === 'Feature' ? objectOf(feature.geometry) : feature;
      if (type === undefined) return [];
      if (typeof type !== 'string' || !GEOMETRY.test(type)) throw invalid(`${quote(type)} is not a GeoJSON type.`);
      if (!types.test(type)) return [];
      const positions = type === 'Point' ? [coordinates] : listOf(coordinates).flat(type === 'MultiLineString' ? 1 : 0);
      const times = timesOf(objectOf(feature.properties), type === 'Point');
      return positions.map(listOf).map(([lon, lat, alt], i) => ({ lat, lon, alt: alt ?? undefined, time: times[i] }));
    });
  const lines = ofTypes(/^(Multi)?LineString$/);
  return lines.length > 0 ? lines : ofTypes(/^(Multi)?Point$/);
}

// GeoJSON has no time. These are the properties that converters from GPX write.
function timesOf(properties: JsonObject, single: boolean): unknown[] {
  const { time, timestamp, coordTimes, times, coordinateProperties } = properties;
  const found = single ? [time ?? timestamp] : listOf(objectOf(coordinateProperties).times ?? coordTimes ?? times);
  return found.flat().map((each) => each ?? undefined);
}
