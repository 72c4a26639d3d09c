import { LOCATION_PREFIXES } from '../location/namespaces.js';

export const PIDF = 'urn:ietf:params:xml:ns:pidf';
export const DATA_MODEL = 'urn:ietf:params:xml:ns:pidf:data-model';
export const RPID = 'urn:ietf:params:xml:ns:pidf:rpid';
export const GEOPRIV = 'urn:ietf:params:xml:ns:pidf:geopriv10';
export const BASIC_POLICY = 'urn:ietf:params:xml:ns:pidf:geopriv10:basicPolicy';
export const DATA_PROVIDER = 'urn:ietf:params:xml:ns:pidf:geopriv10:dataProvider';
export const EMERGENCY_CALL_DATA = 'urn:ietf:params:xml:ns:EmergencyCallData';
export const SCHEMA_INSTANCE = 'http://www.w3.org/2001/XMLSchema-instance';

/** The prefixes of the RFCs' own examples, since some receivers match on them. */
export const PREFIXES: Readonly<Record<string, string>> = {
  ...LOCATION_PREFIXES,
  [DATA_MODEL]: 'dm',
  [RPID]: 'rpid',
  [GEOPRIV]: 'gp',
  [BASIC_POLICY]: 'gbp',
  [DATA_PROVIDER]: 'dp',
};

export const PIDF_MEDIA_TYPE = 'application/pidf+xml';
