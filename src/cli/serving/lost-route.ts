import { GeopresenceError } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import type { Problem } from '../../routing/files/problem.js';
import { BoundaryIndex } from '../../routing/indexes/boundaries.js';
import { lostHandler, type LostHandler } from '../../routing/lost-server/handler.js';
import { fileName, loadAddresses, loadBoundaries } from '../routing/files.js';
import { tell } from '../terminal.js';

const MAX_LISTED = 20;

function list(level: string, file: string, problems: readonly Problem[]): void {
  for (const { place, message } of problems.slice(0, MAX_LISTED)) {
    tell(oneLine(`${level}: ${file}${place}: ${message} [bad-entry]`));
  }
  if (problems.length > MAX_LISTED) tell(`${level}: and ${problems.length - MAX_LISTED} more`);
}

/**
 * The LoST server that `serve` mounts. A bad boundary stops it, since its calls would be routed elsewhere. A bad address
 * row is reported and left out, which only makes that address invalid.
 */
export async function lostRoute(boundaryFiles: readonly string[], addressFile?: string): Promise<LostHandler> {
  const problems: Problem[] = [];
  const boundaries = await loadBoundaries(boundaryFiles, problems);
  list('error', '', problems);
  if (problems.length > 0) throw new GeopresenceError('invalid-boundaries', 'Mend or remove the features above.');
  const addresses = addressFile === undefined ? [] : await loadAddresses(addressFile, problems);
  list('warning', `${fileName(addressFile ?? '')}, `, problems);
  return lostHandler(new BoundaryIndex(boundaries), { addresses });
}
