import { GeopresenceError } from '../../base/errors.js';
import { badEntry, type ReadFileOptions, shown } from '../../gis/problem.js';
import { type Cells, readTable, textIn } from '../../gis/table/table.js';
import { fileText } from '../../gis/table/text.js';
import { inTurns, Wiremap, WIREMAP_KEYS, type WiremapRow } from '../../server/held/wiremap.js';
import { columnOf as caseColumnOf, placeIn, type ReadCasesOptions } from './cases.js';

export interface ReadWiremapOptions extends ReadFileOptions, Pick<ReadCasesOptions, 'readFile' | 'readDocument'> {}

const COLUMNS: readonly [heading: RegExp, column: keyof WiremapRow][] = [
  [/^(?:sip)?uri$/, 'uri'],
  [/^mac(?:address|addr)?$/, 'mac'],
  [/^bssid$/, 'bssid'],
  [/^(?:ip(?:address|addr|range)?|subnet|cidr)$/, 'ip'],
  [/^(?:switch|chassis)(?:id|name)?$/, 'switch'],
  [/^(?:switch)?port(?:id|name)?$/, 'port'],
  [/^owner$/, 'owner'],
];

function columnOf(heading: string, headings: readonly string[]): string | undefined {
  const bare = heading.toLowerCase().replace(/[\s_.-]/g, '');
  return COLUMNS.find(([pattern]) => pattern.test(bare))?.[1] ?? caseColumnOf(heading, headings, []);
}

const MONTH = '(?:jan|feb|m[aä]r|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])';
/** A spreadsheet makes a date of the port 1/12, which would then never match. */
const DATE = new RegExp(
  `^(?:\\d\\d?[-. ]+${MONTH}|${MONTH}[- ]\\d\\d?|\\d{4}-\\d\\d-\\d\\d|\\d\\d?[./]\\d\\d?[./]20\\d\\d)$`,
  'i',
);

function keysIn(cells: Cells): WiremapRow {
  const port = textIn(cells, 'port') ?? '';
  if (DATE.test(port)) {
    badEntry(`port ${shown(port)} has been formatted as a date. Format the column as text and enter it again.`);
  }
  const names = [...WIREMAP_KEYS, 'port', 'owner'].filter((name) => cells.has(name));
  return Object.fromEntries(names.map((name) => [name, textIn(cells, name)]));
}

/**
 * Reads a wiremap from CSV or a JSON array. A row has one key, and the location columns of a case.
 *
 * @example
 * const wiremap = await readWiremap('mac,lat,lon\n00:1b:63:84:45:e6,48.2031,16.3691');
 * await startServer({ wiremap });
 */
export async function readWiremap(input: Uint8Array | string, options: ReadWiremapOptions = {}): Promise<WiremapRow[]> {
  const { warnings, problems } = options;
  const rows: WiremapRow[] = [];
  // The server would refuse the same rows, but could not say where in the file they are.
  const trial = new Wiremap();
  const table = readTable(fileText(input, 'CSV', warnings), columnOf, 'mac, lat, lon', warnings);
  for await (const [, entry] of inTurns(table)) {
    try {
      const cells = entry.cells();
      const row = { ...keysIn(cells), ...(await placeIn(cells, options)) };
      trial.add(row);
      rows.push(row);
    } catch (error) {
      if (!(error instanceof GeopresenceError)) throw error;
      if (!problems) badEntry(`row ${entry.number}: ${error.message}`);
      problems.push({ place: `row ${entry.number}`, message: error.message });
    }
  }
  return rows;
}
