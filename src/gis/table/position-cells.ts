import type { Circle, Point } from '../../location/shape.js';
import { badEntry, shown } from '../problem.js';
import type { Cells } from './table.js';

const MAX_RADIUS = 1_000_000;
const DECIMAL = /^[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[+-]?\d+)?$/i;
const GROUPED = /^[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?$/;

export const PROJECTED_CURE = 'Export with longitude and latitude in WGS 84 (EPSG:4326).';

export const decimal = (text: string): number => (DECIMAL.test(text) ? Number(text.replace(',', '.')) : NaN);

/** `48.2`, `48,2` or `48.2° N`. A letter must belong to the axis, which catches swapped columns. */
function degrees(column: 'lat' | 'lon', cell: string | number): number {
  if (typeof cell === 'number') return cell;
  const [, before, digits = '', after] =
    /^([NSEW])? ?(\S+?) ?°? ?([NSEW])?$/i.exec(cell.normalize('NFKC').replace('−', '-')) ?? [];
  const hemisphere = (before ?? after)?.toUpperCase();
  const value = decimal(digits);
  if (Number.isNaN(value) || (before && after) || (hemisphere && /^[+-]/.test(digits))) {
    badEntry(`${column} must be decimal degrees, such as 48.2082 or 48,2082, not ${shown(cell)}.`);
  }
  if (hemisphere && !(column === 'lat' ? 'NS' : 'EW').includes(hemisphere)) {
    badEntry(`${column} is ${shown(cell)}: lat and lon seem to be swapped.`);
  }
  return hemisphere === 'S' || hemisphere === 'W' ? -value : value;
}

/** 1,500 may be 1500 or 1.5, so it is read with the decimal mark of the row's coordinates. */
function metres(cell: string | number, coordinates: string): number {
  if (typeof cell === 'number') return cell;
  const text = cell
    .normalize('NFKC')
    .replace(/\s?m$/, '')
    .replace(/(?<=\d)[\s'’](?=\d{3}(?!\d))/g, '');
  const separator = GROUPED.exec(text)?.[1];
  if (!separator) return decimal(text);
  const ungrouped = decimal(text.replaceAll(separator, ''));
  if (!DECIMAL.test(text)) return ungrouped;
  if (coordinates.includes('.') === coordinates.includes(',')) {
    badEntry(`radius ${shown(cell)} could be ${ungrouped} or ${decimal(text)} metres. Write it without grouping.`);
  }
  return coordinates.includes(separator) ? decimal(text) : ungrouped;
}

/** The point or circle in a row, if it has one. */
export function shapeIn(cells: Cells): Point | Circle | undefined {
  const [latCell, lonCell, radiusCell] = [cells.get('lat'), cells.get('lon'), cells.get('radius')];
  if ((latCell ?? lonCell ?? radiusCell) === undefined) return undefined;
  if (latCell === undefined || lonCell === undefined) return badEntry('A position needs both lat and lon.');
  const [lat, lon] = [degrees('lat', latCell), degrees('lon', lonCell)];
  if (Math.abs(lat) > 360 || Math.abs(lon) > 360) {
    badEntry(`${lat}, ${lon} are projected coordinates, or have lost their decimal mark. ${PROJECTED_CURE}`);
  }
  if (Math.abs(lat) > 90) {
    badEntry(`lat ${lat} is beyond 90 degrees.${Math.abs(lon) <= 90 ? ' Are lat and lon swapped?' : ''}`);
  }
  if (Math.abs(lon) > 180) badEntry(`lon ${lon} is beyond 180 degrees. West of Greenwich it is negative.`);
  if (radiusCell === undefined) return { type: 'Point', center: { lat, lon } };
  const radius = metres(radiusCell, `${latCell} ${lonCell}`);
  if (!(radius >= 0 && radius <= MAX_RADIUS)) {
    badEntry(`radius must be metres from 0 to ${MAX_RADIUS}, not ${shown(radiusCell)}.`);
  }
  return { type: 'Circle', center: { lat, lon }, radius };
}
