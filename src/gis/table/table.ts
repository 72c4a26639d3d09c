// table/ reads tables as people and spreadsheets save them. Start here; layer.ts makes one a layer of features.
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { isObject, parseJson } from '../../location/json.js';
import { badEntry, shown } from '../problem.js';
import { type CsvRow, parseCsv } from './csv.js';

/** The cells of a row that are neither empty nor a dash, by column. A JSON number stays a number. */
export type Cells = ReadonlyMap<string, string | number>;

export interface Row {
  readonly number: number;
  /** Throws if the row is bad. */
  cells(): Cells;
}

/** The column that a heading means, or undefined for one to ignore. */
export type ColumnOf = (heading: string, headings: readonly string[]) => string | undefined;

/** How to tell the row of headings from titles and data. */
export interface Heading {
  readonly columnOf: ColumnOf;
  /** What to do if no row has headings. */
  readonly cure: string;
}

/** A CSV file's cells by position. `values` throws if the row is bad. */
export interface Grid {
  readonly headings: readonly string[];
  readonly rows: readonly { readonly number: number; readonly values: () => readonly string[] }[];
}

const DELIMITERS = [',', ';', '\t', '|'];
/** How far down the header may stand, below a title. */
const MAX_TITLE_ROWS = 20;
const MAX_ROWS = 1_000_000;
const MAX_CELL_LENGTH = 2048;
/** `<Null>` is how ArcGIS shows an empty cell, and so how it is copied. */
const BLANK = /^\s*(?:(?:-|<null>)\s*)?$/i;

/** The rows of a CSV file or of a JSON array of objects. `example` names some columns, for messages. */
export function readTable(text: string, columnOf: ColumnOf, example: string, warnings?: Warning[]): Row[] {
  const ignored = new Set<string>();
  const noted: ColumnOf = (heading, headings) => {
    const column = columnOf(heading, headings);
    if (!column && heading) ignored.add(heading);
    return column;
  };
  const cure = `The first row must name columns: ${example}.`;
  const rows = isJson(text) ? jsonRows(text, noted) : csvRows(readGrid(text, { columnOf, cure }), noted);
  if (rows.length === 0) throw new GeopresenceError('empty-table', `There are no rows. Add some, with ${example}.`);
  if (rows.length > MAX_ROWS) throw tooManyRows();
  noteIgnored([...ignored], warnings);
  return rows;
}

export const isJson = (text: string): boolean => /^\s*(?:\[\s*[{[\]]|\{\s*["}])/.test(text);

export function noteIgnored(headings: readonly string[], warnings?: Warning[]): void {
  const message = `Ignored, since no such column is known: ${headings.slice(0, 20).map(shown).join(', ')}.`;
  if (headings.length > 0) warnings?.push({ code: 'column-ignored', message });
}

const tooManyRows = (): GeopresenceError =>
  new GeopresenceError('too-many-rows', `There are more than ${MAX_ROWS} rows. Split the file.`);

interface Header {
  readonly delimiter: string;
  readonly number: number;
  readonly headings: readonly string[];
}

/**
 * The row and delimiter that give the most known columns. Data can spell a column too, as RD does in a street's name.
 * So a row with few known columns counts only if it holds no number, and all rows above it are narrower, as titles are.
 */
function findHeader(text: string, { columnOf, cure }: Heading): Header {
  let header: Header | undefined;
  let most = 0;
  for (const delimiter of DELIMITERS) {
    let widest = 0;
    for (const { number, cells = [] } of parseCsv(text.slice(0, 65_536), delimiter, MAX_TITLE_ROWS + 1)) {
      const known = new Set(cells.map((cell) => columnOf(cell, [])).filter(Boolean)).size;
      const width = cells.filter(Boolean).length;
      const isPlausible = (width > widest || widest === 1) && (known > 1 || !cells.some((cell) => /^\d+$/.test(cell)));
      const isPlain = known > 1 && known * 2 > width;
      if (known > most && (isPlain || isPlausible)) [most, header] = [known, { delimiter, number, headings: cells }];
      widest = Math.max(widest, width);
    }
  }
  if (header) return header;
  throw new GeopresenceError('no-header', `No header row was found. ${cure}`);
}

function csvRows({ headings, rows }: Grid, columnOf: ColumnOf): Row[] {
  const columns = headings.map((heading) => columnOf(heading, headings));
  const repeated = repeatIn(headings, columns);
  if (repeated) throw new GeopresenceError('duplicate-column', repeated);
  return rows.map(({ number, values }) => ({ number, cells: () => cellsOf(columns, values()) }));
}

export function readGrid(text: string, heading: Heading): Grid {
  const { delimiter, number, headings } = findHeader(text, heading);
  const all = parseCsv(text, delimiter, number + MAX_ROWS + 1);
  if (all.length > number + MAX_ROWS) throw tooManyRows();
  const isData = ({ cells }: CsvRow): boolean => !cells || (cells.some(Boolean) && cells.join() !== headings.join());
  const rows = all.slice(number).filter(isData);
  const named = headings.findLastIndex(Boolean) + 1;
  // Some tools end every row with a delimiter. One row that is longer than the rest has a split value.
  const isPadded = rows.every(({ cells }) => !cells || cells.length > headings.length);
  const width = headings.length + Number(isPadded);
  const read = (cells: CsvRow['cells']): readonly string[] => {
    if (!cells) return badEntry('A quotation mark is not closed. Inside a quoted value, write it twice.');
    if (cells.length > width || cells.slice(named).some(Boolean)) {
      const cure = `Put quotes around a value that holds ${shown(delimiter)}, such as a number with a decimal comma.`;
      badEntry(`There are ${cells.length} values under ${named} headings. ${cure}`);
    }
    return cells;
  };
  return { headings, rows: rows.map((row) => ({ number: row.number, values: () => read(row.cells) })) };
}

function jsonRows(text: string, columnOf: ColumnOf): Row[] {
  const items = parseJson(text);
  if (!Array.isArray(items)) {
    throw new GeopresenceError('no-header', 'JSON must be an array with an object for each row.');
  }
  return items.map((item: unknown, index) => {
    if (!isObject(item)) return { number: index + 1, cells: () => badEntry(`${shown(item)} is not an object.`) };
    const { civic, ...rest } = item;
    const record = isObject(civic) ? { ...civic, ...rest } : item;
    const columns = Object.keys(record).map((key, _, keys) => columnOf(key, keys));
    return { number: index + 1, cells: () => objectCells(record, columns) };
  });
}

/** `columns` has one entry for each of the object's keys. */
export function objectCells(record: Record<string, unknown>, columns: readonly (string | undefined)[]): Cells {
  const repeated = repeatIn(Object.keys(record), columns);
  return repeated ? badEntry(repeated) : cellsOf(columns, Object.values(record));
}

export function cellsOf(columns: readonly (string | undefined)[], values: readonly unknown[]): Cells {
  const cells = new Map<string, string | number>();
  columns.forEach((column, index) => {
    const value = values[index] ?? '';
    if (!column) return;
    if (typeof value === 'number') cells.set(column, value);
    else if (typeof value !== 'string') badEntry(`${column} must be text or a number, not ${shown(value)}.`);
    else if (value.length > MAX_CELL_LENGTH) badEntry(`${column} is longer than ${MAX_CELL_LENGTH} characters.`);
    else if (!BLANK.test(value)) cells.set(column, unwrapped(value));
  });
  return cells;
}

// ="01234" is how people stop Excel from dropping the zero. Fixed-width exports pad with NUL.
const unwrapped = (value: string): string =>
  value
    .replaceAll('\0', '')
    .trim()
    .replace(/^="(.+)"$/, '$1');

export function repeatIn(headings: readonly string[], columns: readonly (string | undefined)[]): string | undefined {
  const second = columns.findIndex((column, index) => column && columns.indexOf(column) < index);
  if (second < 0) return undefined;
  const first = columns.indexOf(columns[second]);
  return `${shown(headings[first])} and ${shown(headings[second])} both mean ${columns[second]}. Remove one.`;
}

export const textIn = (cells: Cells, column: string): string | undefined => cells.get(column)?.toString();
