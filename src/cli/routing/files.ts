import { basename, dirname, resolve } from 'node:path';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { MAX_TABLE_BYTES } from '../../gis/open.js';
import type { PresenceDocument } from '../../pidf/model.js';
import type { BadCase, RoutingCase } from '../../routing/case.js';
import { readCases } from '../../routing/files/cases.js';
import type { ColumnName } from '../../routing/files/columns.js';
import { splitLayer } from '../../routing/files/gis-data.js';
import { usageError } from '../flags.js';
import { readInput } from '../input.js';
import { tell } from '../terminal.js';

export const fileName = (path: string): string => (path === '-' ? 'standard input' : path);

export const shortNames = (paths: readonly string[]): string =>
  paths.map((path) => basename(fileName(path))).join(', ');

/** Refuses inputs and reports that would get in each other's way. */
export function checkFiles(inputs: readonly string[], reports: readonly (string | undefined)[], json = false): void {
  if (inputs.filter((path) => path === '-').length > 1) throw usageError('Only one file can be standard input.');
  if (Number(json) + reports.filter((path) => path === '-').length > 1) {
    throw usageError('Only one report can go to standard output.');
  }
  const taken = inputs.map((source) => resolve(splitLayer(source).path));
  for (const report of reports) {
    if (report === undefined || report === '-') continue;
    if (taken.includes(resolve(report))) throw usageError(`${report} is named twice, and would be overwritten.`);
    taken.push(resolve(report));
  }
}

/** A case's `file` is relative to the cases file, and may be written as on Windows. */
export async function loadCases(path: string, columns?: readonly ColumnName[]): Promise<(RoutingCase | BadCase)[]> {
  const readDocument = async (file: string): Promise<PresenceDocument> =>
    (await import('../location-file.js')).readLocationFile(resolve(dirname(path), file.replaceAll('\\', '/')));
  const bytes = await readInput(path, MAX_TABLE_BYTES);
  const warnings: Warning[] = [];
  try {
    return await readCases(bytes, { warnings, readDocument, columns });
  } catch (cause) {
    if (!(cause instanceof GeopresenceError)) throw cause;
    throw new GeopresenceError(cause.code, oneLine(`${fileName(path)}: ${cause.message}`), { cause });
  } finally {
    for (const { code, message } of warnings) tell(oneLine(`warning: ${fileName(path)}: ${message} [${code}]`));
  }
}
