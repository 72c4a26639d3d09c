import { GeopresenceError, type Warning } from '../../base/errors.js';
import { parseServiceUrn, SOS } from '../../emergency/service-urn.js';
import { badEntry, shown } from '../../gis/problem.js';
import { PROJECTED_CURE, shapeIn } from '../../gis/table/position-cells.js';
import { type Cells, type ColumnOf, readTable, textIn } from '../../gis/table/table.js';
import { fileText } from '../../gis/table/text.js';
import { selectLanguage } from '../../location/civic/language.js';
import type { PresenceDocument } from '../../pidf/model.js';
import { readPresence } from '../../pidf/read/document.js';
import { selectLocation } from '../../pidf/select.js';
import { type BadCase, LOST_ERRORS, type RoutingCase } from '../case.js';
import { isUri } from '../destination.js';
import { addressIn, civicColumnOf, nenaColumnOf } from './civic-cells.js';
import { type ColumnName, isSameField } from './columns.js';

export interface ReadCasesOptions {
  /** Gives the PIDF-LO that a `file` cell names. Without it, such a row is bad. */
  readonly readFile?: (path: string) => Promise<Uint8Array>;
  /** In place of `readFile`, for files of other kinds, such as logs and captures. `inspect` gives such a document. */
  readonly readDocument?: (path: string) => Promise<PresenceDocument>;
  readonly warnings?: Warning[];
  /** Headings that hold civic elements under other names. */
  readonly columns?: readonly ColumnName[];
}

type Place = Pick<RoutingCase, 'shape' | 'address'>;

const COLUMNS: readonly [heading: RegExp, column: string][] = [
  [/^(?:name|case|casename)$/, 'name'],
  [/^(?:lat|latitude|y)(?:deg|degrees|dd|wgs84)?$/, 'lat'],
  [/^(?:lon|long|lng|longitude|x)(?:deg|degrees|dd|wgs84)?$/, 'lon'],
  [/^radius(?:m|metres|meters)?$/, 'radius'],
  [/^service(?:urn)?$/, 'service'],
  [/^expect(?:ed)?(?:uri)?$/, 'expect'],
  [/^file$/, 'file'],
  [/^invalid$/, 'invalid'],
];

function ownColumnOf(heading: string): string | undefined {
  const bare = heading.toLowerCase().replace(/[\s_()[\]°.-]/g, '');
  if (/^(?:easting|northing|rechtswert|hochwert)m?$/.test(bare)) return bare;
  if (/^radius(?:km|ft|feet|mi|miles|yd)$/.test(bare)) return 'radius in another unit';
  return COLUMNS.find(([pattern]) => pattern.test(bare))?.[1] ?? civicColumnOf(heading);
}

/** What the user says comes first, then our own names, then NENA's. The rest of the headings are ignored. */
export function columnOf(
  heading: string,
  headings: readonly string[],
  names: readonly ColumnName[],
): string | undefined {
  const given = (each: string): string | undefined =>
    names
      .map(({ name, field }) => isSameField(field, each) && (civicColumnOf(name) ?? nenaColumnOf(name)))
      .find((column) => column) || undefined;
  const sources = [given, ownColumnOf, nenaColumnOf];
  const rank = sources.findIndex((source) => source(heading));
  const column = sources[rank]?.(heading);
  const isTaken = sources
    .slice(0, Math.max(rank, 0))
    .some((source) => headings.some((each) => source(each) === column));
  return isTaken ? undefined : column;
}

/** The elements that validation must call invalid, by their local names. */
function invalidIn(cells: Cells, { shape }: Place): Pick<RoutingCase, 'invalid'> {
  const text = textIn(cells, 'invalid');
  if (text === undefined) return {};
  if (shape) badEntry('invalid is for an address, and a case with a position is routed by that.');
  const localName = (word: string): string =>
    (civicColumnOf(word) ?? nenaColumnOf(word))?.replace(/^.*\}/, '') ??
    badEntry(`invalid must be civic elements, such as RD HNO, or none, not ${shown(word)}.`);
  return {
    invalid: /^none$/i.test(text)
      ? []
      : text
          .split(/[\s,;]+/)
          .filter(Boolean)
          .map(localName),
  };
}

/** To ignore these columns would quietly route another place than the one that was meant. */
function refuseOtherUnits(cells: Cells): void {
  if (cells.has('radius in another unit')) badEntry('The radius must be in metres, in a column named radius.');
  const projected = [...cells.keys()].filter((column) => /^(?:east|north|rechts|hoch)/.test(column));
  if (projected.length > 0 && !cells.has('lat')) {
    badEntry(`${projected.join(' and ')} are projected coordinates. ${PROJECTED_CURE}`);
  }
}

function expectationIn(cells: Cells): string {
  const cure = 'Give a URI such as sip:psap@example.com, or a LoST error such as notFound.';
  const text = textIn(cells, 'expect')?.replace(/^<(.*)>$/, '$1') ?? badEntry(`expect is missing. ${cure}`);
  if (isUri(text) || /^[2-6]\d\d$/.test(text)) return text;
  const bare = text.toLowerCase().replace(/[\s_-]/g, '');
  return LOST_ERRORS.find((name) => name.toLowerCase() === bare) ?? badEntry(`expect is ${shown(text)}. ${cure}`);
}

async function placeInFile(path: string, { readFile, readDocument }: ReadCasesOptions): Promise<Place> {
  const document = readDocument ? await readDocument(path) : readFile && readPresence(await readFile(path));
  if (!document) return badEntry('A file cell needs the option readFile.');
  const location = selectLocation(document);
  const causes = document.warnings.map(({ message }) => message).filter((message) => message.includes('dropped'));
  if (!location) return badEntry([`${shown(path)} holds no location.`, ...causes.slice(0, 3)].join(' '));
  return { shape: location.shapes[0], address: selectLanguage(location.civic) };
}

export async function placeIn(cells: Cells, options: ReadCasesOptions): Promise<Place> {
  refuseOtherUnits(cells);
  const [shape, address, file] = [shapeIn(cells), addressIn(cells), textIn(cells, 'file')];
  if (file && (shape ?? address)) badEntry('It has both a file and a location of its own. Keep one.');
  if (file) return placeInFile(file, options);
  return (shape ?? address) ? { shape, address } : badEntry('It has no lat and lon, civic element or file.');
}

/**
 * Reads cases from CSV or a JSON array. A row that cannot be read comes back in its place, as a `BadCase`.
 *
 * @example
 * const cases = await readCases('name,lat,lon,expect\nOpera,48.2031,16.3691,sip:psap@vienna.example');
 */
export async function readCases(
  input: Uint8Array | string,
  options: ReadCasesOptions = {},
): Promise<(RoutingCase | BadCase)[]> {
  const text = fileText(input, 'CSV', options.warnings);
  const cases: (RoutingCase | BadCase)[] = [];
  const named: ColumnOf = (heading, headings) => columnOf(heading, headings, options.columns ?? []);
  for (const row of readTable(text, named, 'name, lat, lon, expect', options.warnings)) {
    let name = `row ${row.number}`;
    let expect: string | undefined;
    try {
      const cells = row.cells();
      name = textIn(cells, 'name') ?? name;
      expect = expectationIn(cells);
      const written = textIn(cells, 'service') ?? SOS;
      const service = parseServiceUrn(written) ?? badEntry(`service must be like ${SOS}, not ${shown(written)}.`);
      const place = await placeIn(cells, options);
      cases.push({ name, row: row.number, ...place, service, expect, ...invalidIn(cells, place) });
    } catch (error) {
      if (!(error instanceof GeopresenceError)) throw error;
      cases.push({ name, row: row.number, expect, problem: `Row ${row.number}: ${error.message}` });
    }
  }
  return cases;
}
