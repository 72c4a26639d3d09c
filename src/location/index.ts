// Locations by themselves: shapes (RFC 5491) and civic addresses (RFC 5139). Start at location-info.ts and shape.ts,
// which have the types. gml/, geojson/ and dhcp/ read and write formats, civic/ has addresses, and geometry/ measures.
export { centroid } from './geometry/centroid.js';
export { addressFrom } from './civic/from-fields.js';
export { formatAddress } from './civic/format.js';
export { selectLanguage } from './civic/language.js';
export { CIVIC_ELEMENTS, type CivicAddress, type CivicElement, type CivicExtension } from './civic/address.js';
export { circle, point, polygon, sphere } from './constructors.js';
export { contains } from './geometry/contains.js';
export { describeLocation, describeShape } from './describe.js';
export { fromDhcp } from './dhcp/read.js';
export { toDhcp, type DhcpOptions } from './dhcp/write.js';
export { isDispatchable, missingForDispatch } from './civic/dispatchable.js';
export { distance } from './geometry/distance.js';
export { fromGeoJson } from './geojson/read.js';
export type { GeoJsonOptions } from './geojson/read-geometry.js';
export { toGeoJson } from './geojson/write.js';
export type { GeoJsonFeature, GeoJsonGeometry } from './geojson/write-geometry.js';
export { fromGeolocation, type GeolocationFix } from './geolocation.js';
export type { Confidence, Direction, Dynamic, LocationInfo } from './location-info.js';
export { outline } from './geometry/outline.js';
export type { ArcBand, Circle, Ellipse, Ellipsoid, Point, Polygon, Position, Prism, Shape, Sphere } from './shape.js';
