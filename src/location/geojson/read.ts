// Locations from and to GeoJSON (RFC 7946). Start at `fromGeoJson` below, or at `toGeoJson` in write.ts. Those deal
// with features and their properties, and read-geometry.ts and write-geometry.ts with the coordinates.
import { GeopresenceError } from '../../base/errors.js';
import type { CivicAddress } from '../civic/address.js';
import { checkAddress } from '../civic/check.js';
import { checkConfidence } from '../confidence.js';
import { quote } from '../deviation.js';
import { checkDynamic } from '../dynamic.js';
import { isObject, type JsonObject } from '../json.js';
import { checkVertexCount } from '../limits.js';
import type { Confidence, Dynamic, LocationInfo } from '../location-info.js';
import { checkShape } from '../shape-check.js';
import { isShapeType, positionsOf, type Shape } from '../shape.js';
import { foreignSystem } from './crs.js';
import { type GeoJsonOptions, listOf, readGeometry, refuse } from './read-geometry.js';
import { geometryOf } from './write.js';

function objectOf(value: unknown): JsonObject {
  if (!isObject(value)) return refuse('GeoJSON is an object: a geometry, a Feature or a FeatureCollection.');
  const name = foreignSystem(value.crs);
  if (!name) return value;
  throw new GeopresenceError(
    'unknown-reference-system',
    `The reference system ${quote(name)} is not WGS 84. Export the file again as EPSG:4326.`,
  );
}

/** Whether two geometries are equal, allowing for the rounding of a tool that saved the file again. */
function isSameGeometry(ours: unknown, theirs: unknown): boolean {
  if (typeof ours === 'number') return typeof theirs === 'number' && Math.abs(ours - theirs) < 1e-6;
  if (Array.isArray(ours)) {
    return (
      Array.isArray(theirs) && ours.length === theirs.length && ours.every((item, i) => isSameGeometry(item, theirs[i]))
    );
  }
  if (!isObject(ours)) return ours === theirs;
  return isObject(theirs) && Object.keys(ours).every((key) => isSameGeometry(ours[key], theirs[key]));
}

/** The shapes that `toGeoJson` put in the properties, unless the geometry has been edited since. */
function exactShapes(stated: unknown, geometry: unknown, options: GeoJsonOptions): Shape[] | undefined {
  const isOurs = Array.isArray(stated) && stated.every((shape) => isObject(shape) && isShapeType(String(shape.type)));
  if (!isOurs) return undefined;
  const shapes = (stated as Shape[]).map(checkShape);
  for (const shape of shapes) checkVertexCount(positionsOf(shape).length, options);
  if (isSameGeometry(geometryOf(shapes), geometry)) return shapes;
  const message = 'The geometry differs from the "shapes" in its properties. The geometry is used.';
  options.warn?.({ code: 'geojson-edited', message });
  return undefined;
}

function readShapes(geometry: unknown, { radius }: JsonObject, options: GeoJsonOptions): Shape[] {
  if (geometry === null) return [];
  const whole = objectOf(geometry);
  const parts = whole.type === 'GeometryCollection' ? listOf(whole.geometries, 'geometries').map(objectOf) : [whole];
  const shapes = parts.flatMap((part) => readGeometry(part, options));
  if (shapes.length > 1) {
    const message = `A geometry has ${shapes.length} separate parts. All are kept, but a receiver may use only the first.`;
    options.warn?.({ code: 'several-shapes', message, reference: 'RFC 5491 §3' });
  }
  // GeoJSON has no circle. Map editors write a Point with a radius in metres.
  return shapes.map((shape) => {
    if (shape.type !== 'Point' || radius === undefined || radius === null) return shape;
    const type = shape.center.alt === undefined ? 'Circle' : 'Sphere';
    return checkShape({ type, center: shape.center, radius: radius as number });
  });
}

function readFeature(feature: JsonObject, options: GeoJsonOptions): LocationInfo {
  const { geometry = null } = feature;
  const properties = isObject(feature.properties) ? feature.properties : {};
  const shapes = exactShapes(properties.shapes, geometry, options) ?? readShapes(geometry, properties, options);
  const civic = ([properties.civic].flat().filter(isObject) as CivicAddress[]).map(checkAddress);
  const confidence = isObject(properties.confidence) ? (properties.confidence as object as Confidence) : undefined;
  const dynamic = isObject(properties.dynamic) ? (properties.dynamic as Dynamic) : undefined;
  return {
    shapes,
    civic,
    ...(confidence && { confidence: checkConfidence(confidence) }),
    ...(dynamic && { dynamic: checkDynamic(dynamic) }),
  };
}

/**
 * The locations in parsed GeoJSON, one for each feature. A Point with a `radius` property is a circle, and a `civic`
 * property is an address.
 *
 * @example
 * const [location] = fromGeoJson({ type: 'Point', coordinates: [16.3738, 48.2082] });
 */
export function fromGeoJson(json: unknown, options: GeoJsonOptions = {}): LocationInfo[] {
  const root = objectOf(json);
  const items = root.type === 'FeatureCollection' ? listOf(root.features, 'features').map(objectOf) : [root];
  const locations: LocationInfo[] = [];
  items.forEach((item, i) => {
    const location = readFeature(item.type === 'Feature' ? item : { geometry: item }, options);
    if (location.shapes.length > 0 || location.civic.length > 0 || location.dynamic) locations.push(location);
    else options.warn?.({ code: 'empty-feature', message: `Feature ${i + 1} holds no location. It is left out.` });
  });
  return locations;
}
