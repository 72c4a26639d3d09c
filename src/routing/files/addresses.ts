import type { CivicAddress } from '../../location/civic/address.js';
import { addressIn, civicColumnOf } from './civic-cells.js';
import { badEntry, readEntry, type ReadFileOptions } from './problem.js';
import { readTable } from './table.js';
import { fileText } from './text.js';

/** The addresses that exist, for validation: CSV with civic elements as columns. */
export function readAddresses(input: Uint8Array | string, options: ReadFileOptions = {}): CivicAddress[] {
  const text = fileText(input, 'CSV', options.warnings);
  return readTable(text, civicColumnOf, 'country, A1, A3, RD, HNO', options.warnings).flatMap((row) =>
    readEntry(`row ${row.number}`, options, () => addressIn(row.cells()) ?? badEntry('It has no civic element.')),
  );
}
