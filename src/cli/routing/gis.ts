import { existsSync, statSync } from 'node:fs';
import { GeopresenceError, hasCode, type Warning } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { MAX_JSON_BYTES } from '../../gis/open.js';
import type { Problem } from '../../gis/problem.js';
import { isSameField } from '../../routing/files/columns.js';
import { type GisData, type GisSource, readGis } from '../../routing/files/gis-data.js';
import { counted } from '../../routing/report/wording.js';
import { usageError } from '../flags.js';
import { readInput } from '../input.js';
import { tell } from '../terminal.js';
import { fileName } from './files.js';
import type { GisFlags } from './gis-flags.js';
import { statusLine } from './output.js';

const MAX_LISTED = 20;

export interface LoadedGis {
  readonly data: GisData;
  /** Bad boundaries, whose calls would go elsewhere. */
  readonly problems: readonly Problem[];
  /** Bad address points and roads. */
  readonly addressProblems: readonly Problem[];
}

/** A pipe can be read only once, and from its start. */
async function sourceOf(path: string): Promise<GisSource> {
  const found = existsSync(path) && statSync(path);
  const isPipe = path === '-' || (found && !found.isFile() && !found.isDirectory());
  return isPipe ? { name: fileName(path), bytes: await readInput(path, MAX_JSON_BYTES) } : path;
}

const sourcesOf = (paths: readonly string[] = []): Promise<GisSource[]> => Promise.all(paths.map(sourceOf));

/** Reads the files, and tells of progress and warnings. */
export async function loadGis(flags: GisFlags): Promise<LoadedGis> {
  const [gis, boundaries, addresses, roads] = await Promise.all(
    [flags.gis, flags.boundaries, flags.addresses, flags.roads].map(sourcesOf),
  );
  const [problems, addressProblems, warnings]: [Problem[], Problem[], Warning[]] = [[], [], []];
  const status = statusLine();
  const onProgress = (layer: string, done: number, total: number): void =>
    status.show(() => `Reading ${oneLine(layer)}: ${done.toLocaleString('en-US')} of ${total.toLocaleString('en-US')}`);
  try {
    const options = { problems, addressProblems, warnings, columns: flags.column, onProgress };
    const data = await readGis({ gis, boundaries, addresses, roads }, options);
    if (data.boundaries.boundaries.length > 0) return { data, problems, addressProblems };
    throw new GeopresenceError('invalid-boundaries', 'No layer holds service boundaries. Add --boundaries FILE:LAYER.');
  } catch (error) {
    throw hasCode(error, 'unknown-column') ? usageError(`--column: ${error.message}`) : error;
  } finally {
    status.clear();
    for (const { code, message, place } of warnings) tell(oneLine(`warning: ${place}: ${message} [${code}]`));
  }
}

/** A misspelt field would leave its column out in silence, and then Main Street would pass for North Main Street. */
export function checkFieldsExist({ column = [] }: GisFlags, fields: readonly string[]): void {
  const missing = column.find(({ field }) => !fields.some((each) => isSameField(each, field)));
  if (missing)
    throw usageError(oneLine(`--column ${missing.name}=${missing.field}: no file has a field of that name.`));
}

export function tellProblems(level: 'error' | 'warning', problems: readonly Problem[]): void {
  for (const { place, message } of problems.slice(0, MAX_LISTED))
    tell(oneLine(`${level}: ${place}: ${message} [bad-entry]`));
  if (problems.length > MAX_LISTED) tell(`${level}: and ${problems.length - MAX_LISTED} more`);
}

export function describeGis({ boundaries, addresses }: GisData): string {
  const { points, ranges } = addresses.size;
  const parts = [
    counted(boundaries.boundaries.length, 'boundary', 'boundaries'),
    points > 0 && counted(points, 'address', 'addresses'),
    ranges > 0 && counted(ranges, 'road range'),
  ];
  return new Intl.ListFormat('en-GB').format(parts.filter((part) => part !== false));
}
