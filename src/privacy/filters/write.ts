import { encodeUtf8 } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { CIVIC_ELEMENTS, type CivicElement } from '../../location/civic/address.js';
import type { Circle, Polygon, Position } from '../../location/shape.js';

export const FILTER_TYPE = 'application/simple-filter+xml';

/** When a watcher wants to hear of a change (RFC 6447). Any one of the triggers is enough. */
export interface LocationFilter {
  /** Metres from the position last sent. */
  readonly moved?: number;
  /** Regions whose border is watched. */
  readonly enterOrExit?: Circle | Polygon | readonly (Circle | Polygon)[];
  /** Metres a second from the speed last sent. */
  readonly speedChange?: number;
  /** Civic elements whose value is watched, such as `['country', 'A3']`. */
  readonly civicChange?: readonly CivicElement[];
  /** The only form of location wanted. */
  readonly locationType?: 'civic' | 'geodetic';
}

const URN = 'urn:ietf:params:xml:ns:';
const SYSTEM = 'srsName="urn:ogc:def:crs:EPSG::4326"';

// Built as text, which keeps the XML and GML writers out of a watcher's bundle. That is safe as every value is checked.
export function writeFilterSet(filter: LocationFilter): Uint8Array {
  const { moved, enterOrExit = [], speedChange, civicChange = [], locationType } = filter;
  const triggers = [enterOrExit].flat().map((region) => `<lf:enterOrExit>${regionOf(region)}</lf:enterOrExit>`);
  if (moved !== undefined) triggers.push(`<lf:moved>${amount(moved, 'moved')}</lf:moved>`);
  if (speedChange !== undefined) {
    triggers.push(`<changed by="${amount(speedChange, 'speedChange')}">//dyn:speed</changed>`);
  }
  for (const name of civicChange) {
    check(CIVIC_ELEMENTS.includes(name), 'civicChange takes names of civic elements, such as A3');
    triggers.push(`<changed>//ca:${name}</changed>`);
  }
  check([undefined, 'civic', 'geodetic'].includes(locationType), 'locationType is "civic" or "geodetic"');
  const what = `<what><lf:locationType exact="true">${locationType ?? 'any'}</lf:locationType></what>`;
  return encodeUtf8(
    `<?xml version="1.0" encoding="UTF-8"?>\n<filter-set xmlns="${URN}simple-filter" xmlns:lf="${URN}location-filter"` +
      ' xmlns:gml="http://www.opengis.net/gml" xmlns:gs="http://www.opengis.net/pidflo/1.0"><ns-bindings>' +
      `<ns-binding prefix="ca" urn="${URN}pidf:geopriv10:civicAddr"/>` +
      `<ns-binding prefix="dyn" urn="${URN}pidf:geopriv10:dynamic"/></ns-bindings><filter id="location">` +
      (locationType || triggers.length === 0 ? what : '') +
      triggers.map((trigger) => `<trigger>${trigger}</trigger>`).join('') +
      '</filter></filter-set>\n',
  );
}

function regionOf(region: Circle | Polygon): string {
  if (region.type === 'Circle') {
    const radius = `<gs:radius uom="urn:ogc:def:uom:EPSG::9001">${amount(region.radius, 'a radius')}</gs:radius>`;
    return `<gs:Circle ${SYSTEM}>${pos(region.center)}${radius}</gs:Circle>`;
  }
  check(
    region.type === 'Polygon' && region.points.length >= 3,
    'a region is a circle, or a polygon of 3 or more points',
  );
  const ring = [...region.points, region.points[0]!].map(pos).join('');
  return `<gml:Polygon ${SYSTEM}><gml:exterior><gml:LinearRing>${ring}</gml:LinearRing></gml:exterior></gml:Polygon>`;
}

function pos({ lat, lon }: Position): string {
  check(Math.abs(lat) <= 90 && Math.abs(lon) <= 180, 'a latitude is within ±90 and a longitude within ±180');
  return `<gml:pos>${Number(lat)} ${Number(lon)}</gml:pos>`;
}

// Rounded, since JavaScript prints a tiny number with an exponent, which xs:decimal forbids.
function amount(value: number, name: string): number {
  check(Number.isFinite(value) && value >= 0 && value <= 1e8, `${name} is a number from 0 to 100000000`);
  return Math.round(value * 1000) / 1000;
}

function check(holds: boolean, rule: string): void {
  if (!holds) throw new GeopresenceError('invalid-filter', `The filter cannot be sent: ${rule}.`);
}
