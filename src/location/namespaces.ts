export const GML = 'http://www.opengis.net/gml';
/** The namespace of RFC 4119's own example. */
export const GML_3_0 = 'urn:opengis:specification:gml:schema-xsd:feature:v3.0';
export const GEO_SHAPE = 'http://www.opengis.net/pidflo/1.0';
export const CIVIC_ADDR = 'urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr';
export const CIVIC_LOC = 'urn:ietf:params:xml:ns:pidf:geopriv10:civicLoc';
/** The namespace of `PN`, `MP`, `STP` and `HNP` (RFC 6848 §5). */
export const CIVIC_EXT = 'urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr:ext';
/** Where an element goes that a sender put into the civic namespace, whose schema has no room for it. */
export const CIVIC_UNREGISTERED = 'urn:geopresence:civic:unregistered';
export const CONFIDENCE = 'urn:ietf:params:xml:ns:geopriv:conf';
export const DYNAMIC = 'urn:ietf:params:xml:ns:pidf:geopriv10:dynamic';

/** The customary prefixes, which some receivers look for instead of the namespace. */
export const LOCATION_PREFIXES: Readonly<Record<string, string>> = {
  [GML]: 'gml',
  [GML_3_0]: 'gml',
  [GEO_SHAPE]: 'gs',
  [CIVIC_ADDR]: 'ca',
  [CIVIC_LOC]: 'cl',
  [CIVIC_EXT]: 'cae',
  [CONFIDENCE]: 'con',
  [DYNAMIC]: 'dyn',
};

/** Any edition of GML or GeoShape: even RFC 5222 misprints the namespace. */
export const isGmlNamespace = (namespace: string): boolean =>
  namespace === GML || namespace === GEO_SHAPE || /^(https?:\/\/(www\.)?opengis\.net|urn:opengis:)/.test(namespace);
