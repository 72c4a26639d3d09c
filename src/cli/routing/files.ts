import { dirname, resolve } from 'node:path';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import type { CivicAddress } from '../../location/civic/address.js';
import type { Boundary } from '../../routing/boundary.js';
import type { BadCase, RoutingCase } from '../../routing/case.js';
import { readAddresses } from '../../routing/files/addresses.js';
import { readBoundaries } from '../../routing/files/boundaries.js';
import { readCases } from '../../routing/files/cases.js';
import type { Problem } from '../../routing/files/problem.js';
import { readInput } from '../input.js';
import { tell } from '../terminal.js';

const MIB = 1024 * 1024;
const MAX_BOUNDARY_BYTES = 256 * MIB;
const MAX_TABLE_BYTES = 128 * MIB;
const MAX_PIDF_BYTES = MIB;

export const fileName = (path: string): string => (path === '-' ? 'standard input' : path);

/** Reads a file, and names it in each warning and error. */
async function load<Content>(
  path: string,
  maxBytes: number,
  read: (bytes: Uint8Array, warnings: Warning[]) => Content | Promise<Content>,
): Promise<Content> {
  const bytes = await readInput(path, maxBytes);
  const warnings: Warning[] = [];
  try {
    return await read(bytes, warnings);
  } catch (cause) {
    if (!(cause instanceof GeopresenceError)) throw cause;
    throw new GeopresenceError(cause.code, oneLine(`${fileName(path)}: ${cause.message}`), { cause });
  } finally {
    for (const { code, message } of warnings) tell(oneLine(`warning: ${fileName(path)}: ${message} [${code}]`));
  }
}

export async function loadBoundaries(paths: readonly string[], problems: Problem[]): Promise<Boundary[]> {
  const files: Boundary[][] = [];
  for (const path of paths) {
    const own: Problem[] = [];
    files.push(
      await load(path, MAX_BOUNDARY_BYTES, (bytes, warnings) => {
        const boundaries = readBoundaries(bytes, { warnings, problems: own });
        if (boundaries.length > 0) return boundaries;
        throw new GeopresenceError('invalid-boundaries', `No feature is a boundary. The first: ${own[0]?.message}`);
      }),
    );
    for (const { place, message } of own) problems.push({ place: `${fileName(path)}, ${place}`, message });
  }
  return files.flat();
}

export const loadAddresses = (path: string, problems: Problem[]): Promise<CivicAddress[]> =>
  load(path, MAX_TABLE_BYTES, (bytes, warnings) => readAddresses(bytes, { warnings, problems }));

/** A case's `file` is relative to the cases file, and may be written as on Windows. */
export function loadCases(path: string): Promise<(RoutingCase | BadCase)[]> {
  const readFile = (file: string): Promise<Uint8Array> =>
    readInput(resolve(dirname(path), file.replaceAll('\\', '/')), MAX_PIDF_BYTES);
  return load(path, MAX_TABLE_BYTES, (bytes, warnings) => readCases(bytes, { warnings, readFile }));
}
