import { CsvError, parse } from 'csv-parse/sync';

export interface CsvRow {
  /** As a spreadsheet counts, from 1. */
  readonly number: number;
  /** Undefined if the row's quotes do not pair up. */
  readonly cells?: readonly string[];
}

/** Excel writes every empty row that was ever formatted, up to a million of them. */
function withoutBlankTail(text: string, delimiter: string): string {
  let last = text.length - 1;
  while (last >= 0 && (text[last] === '\n' || text[last] === delimiter)) last--;
  const end = text.indexOf('\n', last + 1);
  return end < 0 ? text : text.slice(0, end);
}

/** Every row, blank ones between others too. A stray quote spoils its own line only. */
export function parseCsv(text: string, delimiter: string, maxRows = Infinity): CsvRow[] {
  const options = { delimiter, record_delimiter: '\n', relax_column_count: true, trim: true };
  const rows: CsvRow[] = [];
  const add = (cells?: string[]): unknown => rows.push({ number: rows.length + 1, cells });
  let rest = Buffer.from(withoutBlankTail(text.replace(/\r\n?/g, '\n'), delimiter));
  while (rest.length > 0 && rows.length < maxRows) {
    let read = 0;
    try {
      parse(rest, {
        ...options,
        to: maxRows === Infinity ? undefined : maxRows - rows.length,
        on_record(cells: string[], { bytes }) {
          add(cells);
          read = bytes;
          return null;
        },
      });
      break;
    } catch (error) {
      if (!(error instanceof CsvError)) throw error;
      const end = rest.indexOf('\n', read) + 1 || rest.length;
      // A quote inside a bare cell, as in 5" pipe, is plain text.
      const isPlain = error.code === 'INVALID_OPENING_QUOTE';
      add(isPlain ? parseLine(rest.subarray(read, end), options) : undefined);
      rest = rest.subarray(end);
    }
  }
  return rows;
}

function parseLine(line: Buffer, options: { delimiter: string }): string[] | undefined {
  try {
    return parse(line, { ...options, relax_quotes: true })[0];
  } catch {
    return undefined;
  }
}
