import { GeopresenceError } from '../../base/errors.js';
import { writeCivic } from '../../location/civic/write.js';
import { writeShape } from '../../location/gml/write.js';
import { LOCATION_PREFIXES } from '../../location/namespaces.js';
import type { Position, Shape } from '../../location/shape.js';
import { element, type XmlElement } from '../../xml/tree.js';
import { writeXml } from '../../xml/write.js';
import { isGeodetic, LOST, type LostLocation } from './model.js';

export interface LostRequest {
  readonly name: 'findService' | 'listServices' | 'listServicesByLocation' | 'getServiceBoundary';
  readonly attributes?: Readonly<Record<string, string | undefined>>;
  readonly location?: LostLocation;
  readonly service?: string;
}

const level = ({ lat, lon }: Position): Position => ({ lat, lon });

/** The geodetic-2d profile has no solids (RFC 5222 §12.2). */
function footprint(shape: Shape): Shape {
  if ('points' in shape) return { type: 'Polygon', points: shape.points.map(level) };
  const center = level(shape.center);
  if (shape.type === 'Sphere') return { ...shape, type: 'Circle', center };
  return shape.type === 'Ellipsoid' ? { ...shape, type: 'Ellipse', center } : { ...shape, center };
}

function writeLocation(location: LostLocation): XmlElement {
  if (isGeodetic(location)) {
    // Writing it whole first gives a coded error for a shape that names no place.
    writeShape(location);
    return element(LOST, 'location', { id: 'location', profile: 'geodetic-2d' }, [writeShape(footprint(location))]);
  }
  // NAM names the occupant, and a LoST query carries no identity.
  const address = writeCivic({ ...location, NAM: undefined });
  if (address.children.length === 0) {
    throw new GeopresenceError('no-location', 'A LoST query needs one shape or one civic address.');
  }
  return element(LOST, 'location', { id: 'location', profile: 'civic' }, [address]);
}

export const writePath = (servers: readonly string[]): XmlElement =>
  element(
    LOST,
    'path',
    {},
    servers.map((source) => element(LOST, 'via', { source })),
  );

/** `path` lists the servers that have redirected this query (RFC 5222 §6). */
export function writeRequest({ name, attributes, location, service }: LostRequest, path: readonly string[]): string {
  const root = element(LOST, name, attributes, [
    location && writeLocation(location),
    service === undefined ? undefined : element(LOST, 'service', {}, [service]),
    path.length > 0 && name !== 'getServiceBoundary' ? writePath(path) : undefined,
  ]);
  return writeXml(root, { prefixes: LOCATION_PREFIXES });
}
