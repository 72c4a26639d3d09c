import { isObject } from '../json.js';

// WGS 84, and the datums within about two metres of it: NAD83, ETRS89, GDA, NZGD2000, JGD2011 and SIRGAS 2000.
const GEOGRAPHIC = /(?:CRS:?8[34]h?|\D(?:4326|4979|4269|4152|4617|6318|4258|4283|7844|4167|6668|4674)|WGS ?84)$/i;

/**
 * What a `crs` member names, if that is anything but longitude and latitude. GeoJSON before RFC 7946 could name any
 * reference system, and GIS tools still write it.
 */
export function foreignSystem(crs: unknown): string | undefined {
  if (crs === undefined || crs === null) return undefined;
  const { name, code, href } = isObject(crs) && isObject(crs.properties) ? crs.properties : { name: crs };
  const system = typeof code === 'number' ? `EPSG:${code}` : (name ?? href);
  if (typeof system !== 'string') return 'unnamed';
  return GEOGRAPHIC.test(system.trim()) ? undefined : system || 'unnamed';
}
