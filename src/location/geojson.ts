import type { LocationInfo } from './location-info.js';

/** Longitude, latitude and perhaps altitude. */
export type GeoJsonPosition = number[];

export type GeoJsonGeometry =
  | { type: 'Point'; coordinates: GeoJsonPosition }
  | { type: 'Polygon'; coordinates: GeoJsonPosition[][] }
  | { type: 'MultiPolygon'; coordinates: GeoJsonPosition[][][] };

export interface GeoJsonFeature {
  type: 'Feature';
  /** Null when there is only an address. */
  geometry: GeoJsonGeometry | { type: 'GeometryCollection'; geometries: GeoJsonGeometry[] } | null;
  properties: LocationInfo & { description: string };
}
