import { GeopresenceError, hasCode } from '../../base/errors.js';
import type { Feature, Layer } from '../../gis/layer.js';
import { textLayer } from '../../gis/open.js';
import { badEntry, type ReadFileOptions, shown } from '../../gis/problem.js';
import { shapeIn } from '../../gis/table/position-cells.js';
import { cellsOf, type Heading, noteIgnored } from '../../gis/table/table.js';
import type { CivicAddress } from '../../location/civic/address.js';
import type { Position } from '../../location/shape.js';
import type { AddressIndex } from '../addresses/address-index.js';
import { isOfStreet } from '../addresses/comparable.js';
import type { Origin } from '../addresses/places.js';
import { isGrouped } from '../addresses/spelling.js';
import { addressIn, civicColumnOf } from './civic-cells.js';
import { anyColumnOf, type ColumnName, Columns } from './columns.js';
import { periodOf } from './dates.js';
import { entryName, type Reading, report, Selection } from './reading.js';

/** How the header of an authority's table is found. */
export const headingFor = (names: readonly ColumnName[]): Heading => ({
  columnOf: (heading) => anyColumnOf(heading, names),
  cure: 'The first row must name columns, such as country, A1, A3, RD and HNO. Map others, as in --column RD=STR_NAME.',
});

export const STREET_FIELD = /(?:st|rd|road).*nam|^(?:street|road)$/i;

const isCivicColumn = (column: string): boolean => civicColumnOf(column) === column;

/** Reads some civic elements of a row. Rows share most of theirs, so each combination is checked and made only once. */
export function sharedElements<Made>(
  positions: ReadonlyMap<string, number>,
  make: (address: CivicAddress) => Made,
): (values: readonly unknown[]) => Made {
  const [columns, at] = [[...positions.keys()], [...positions.values()]];
  const made = new Map<string, Made>();
  return (values) => {
    let key = '';
    for (let i = 0; i < at.length; i++) {
      const value = values[at[i]!];
      if (value !== null && value !== undefined && value !== '') key += `${i}\0${value as string}\0`;
    }
    const known = made.get(key);
    if (known) return known;
    // Authorities in the United States often write three letters.
    const cells = at.map((i, n) => (columns[n] === 'country' && values[i] === 'USA' ? 'US' : values[i]));
    return made.set(key, make(addressIn(cellsOf(columns, cells)) ?? {})).get(key)!;
  };
}

export const originOf = (layer: Layer): Origin => ({ label: `${layer.name}, ${entryName(layer)}`, keys: new Set() });

export const idOf = (value: unknown): string | undefined =>
  ((typeof value === 'string' || typeof value === 'number') && String(value).trim().slice(0, 256)) || undefined;

function assertStreets(layer: Layer, columns: Columns): void {
  if (columns.has('RD') || columns.has('A6')) return;
  // A table of towns or postal codes has no streets, and no field that looks like one.
  const hasStreets = columns.has('STS') || layer.fields.some((field) => STREET_FIELD.test(field));
  const isCoarse = layer.isTable && columns.names.some(isCivicColumn) && !hasStreets;
  if (!isCoarse) columns.missing("the street's name", 'RD', STREET_FIELD);
}

/** A feature's own point, or else its columns of latitude and longitude. */
function positionReader(selection: Selection): (feature: Feature, values: readonly unknown[]) => Position | undefined {
  const [lats, lons] = [selection.all('lat'), selection.all('lon')];
  return (feature, values) => {
    const { points, lines, polygons } = feature.geometry();
    if (points.length > 1 || lines.length + polygons.length > 0) badEntry('Its geometry is not one point.');
    let position: Position | undefined = points[0] && { lat: points[0][1], lon: points[0][0] };
    for (let i = 0; !position && i < lats.length && i < lons.length; i++) {
      position = shapeIn(cellsOf(['lat', 'lon'], [values[lats[i]!], values[lons[i]!]]))?.center;
    }
    // Tools write zeros for an address that they could not place.
    return position?.lat === 0 && position.lon === 0 ? undefined : position;
  };
}

/** Version 3 may give a unit as a type and a value. This joins them where `positions` will then look for `UNIT`. */
function unitJoiner(
  columns: Columns,
  selection: Selection,
  positions: Map<string, number>,
): (values: readonly unknown[]) => readonly unknown[] {
  if (!columns.has('unitvalue')) return (values) => values;
  const parts = [selection.one('unitpretyp'), selection.one('unitvalue')] as const;
  const whole = positions.get('UNIT') ?? parts[1];
  positions.set('UNIT', whole);
  return (values) => {
    if (!values[parts[1]] || (whole !== parts[1] && cellsOf(['UNIT'], [values[whole]]).size > 0)) return values;
    const cells = cellsOf(
      ['UnitPreTyp', 'UnitValue'],
      parts.map((at) => values[at]),
    );
    return values.with(whole, [...cells.values()].join(' '));
  };
}

/** Adds a layer's addresses. One whose position cannot be read is reported, and is still known to exist. */
export function addAddresses(index: AddressIndex, layer: Layer, columns: Columns, reading: Reading): void {
  assertStreets(layer, columns);
  noteIgnored(columns.ignored, reading.warnings);
  const selection = new Selection(columns);
  const civic = (isWanted: (column: string) => boolean): Map<string, number> =>
    new Map(
      columns.names
        .filter(isCivicColumn)
        .filter(isWanted)
        .map((column) => [column, selection.one(column)]),
    );
  const origin = originOf(layer);
  const streetIn = sharedElements(civic(isOfStreet), (address) => index.addStreet(origin, address));
  const houseAt = civic((column) => !isOfStreet(column));
  const withUnit = unitJoiner(columns, selection, houseAt);
  const houseIn = sharedElements(houseAt, (address) => index.house(address));
  const [id, effective, expire] = [selection.one('id'), selection.one('effective'), selection.one('expire')];
  const periodIn = lastRemembered(periodOf);
  const positionIn = positionReader(selection);

  selection.forEach(layer, reading, (feature) => {
    const values = withUnit(feature.values());
    const [house, street, period] = [houseIn(values), streetIn(values), periodIn(values[effective], values[expire])];
    if (house.fields.size + street.fields.size === 0) badEntry('It has no civic element.');
    if (isGrouped(house.base))
      badEntry(`HNO ${shown(house.base)} seems to have its thousands grouped. Write only digits.`);
    if (street.fields.has('STS') && !street.fields.has('RD') && !street.fields.has('A6'))
      badEntry('Its street has a type and no name.');
    let position: Position | undefined;
    try {
      position = positionIn(feature, values);
    } catch (error) {
      const isOwn = hasCode(error, 'bad-entry');
      report(
        layer,
        feature,
        reading,
        isOwn ? new GeopresenceError('bad-entry', `It has no position. ${error.message}`) : error,
      );
    }
    const { lat = NaN, lon = NaN } = position ?? {};
    index.addPoint({ street, house, lat, lon, number: feature.number, id: idOf(values[id]), period });
  });
}

/** Neighbouring rows mostly have the same dates. */
function lastRemembered<Result>(compute: (a: unknown, b: unknown) => Result): (a: unknown, b: unknown) => Result {
  let last: { a: unknown; b: unknown; result: Result } | undefined;
  return (a, b) => (last && last.a === a && last.b === b ? last : (last = { a, b, result: compute(a, b) })).result;
}

/**
 * The addresses that exist, for validation: CSV or JSON with civic elements or NENA's names as columns. `readGis` also
 * reads their positions and dates.
 *
 * @example
 * const handler = lostHandler(index, { addresses: readAddresses(await readFile('addresses.csv')) });
 */
export function readAddresses(input: Uint8Array | string, options: ReadFileOptions = {}): CivicAddress[] {
  const layer = textLayer('addresses', input, { heading: headingFor([]), warnings: options.warnings });
  if (layer.count === 0) throw new GeopresenceError('empty-table', 'There are no rows. Add some.');
  const columns = new Columns('addresses', layer.fields, []);
  assertStreets(layer, columns);
  noteIgnored(columns.ignored, options.warnings);
  const selection = new Selection(columns);
  const names = columns.names.filter(isCivicColumn);
  for (const name of names) selection.one(name);
  const addresses: CivicAddress[] = [];
  selection.forEach(layer, options, (feature) =>
    addresses.push(addressIn(cellsOf(names, feature.values())) ?? badEntry('It has no civic element.')),
  );
  return addresses;
}
