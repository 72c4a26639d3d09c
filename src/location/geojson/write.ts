import { describeLocation } from '../describe.js';
import type { LocationInfo } from '../location-info.js';
import { checkShape } from '../shape-check.js';
import type { Shape } from '../shape.js';
import { type GeoJsonFeature, toGeometry } from './write-geometry.js';

export function geometryOf(shapes: readonly Shape[]): GeoJsonFeature['geometry'] {
  const geometries = shapes.map((shape) => toGeometry(checkShape(shape)));
  return geometries.length > 1 ? { type: 'GeometryCollection', geometries } : (geometries[0] ?? null);
}

/**
 * A location as one GeoJSON Feature. Its geometry is the true outline on the ellipsoid, and its properties hold the
 * exact shapes and the address, from which `fromGeoJson` restores it.
 *
 * @example
 * L.geoJSON(toGeoJson(circle(48.2082, 16.3738, 25))).addTo(map);
 */
export function toGeoJson(location: Shape | Partial<LocationInfo>): GeoJsonFeature {
  const info: Partial<LocationInfo> = 'type' in location ? { shapes: [location] } : location;
  const { shapes = [], civic = [], confidence, dynamic } = info;
  const geometry = geometryOf(shapes);
  const properties = { shapes, civic, ...(confidence && { confidence }), ...(dynamic && { dynamic }) };
  return { type: 'Feature', geometry, properties: { description: describeLocation(info), ...properties } };
}
