import { dirname, resolve } from 'node:path';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import type { Problem } from '../../gis/problem.js';
import type { PresenceDocument } from '../../pidf/model.js';
import { readWiremap } from '../../routing/files/wiremap.js';
import type { WiremapRow } from '../../server/held/wiremap.js';
import type { Logger } from '../../server/options.js';
import type { PresenceServer } from '../../server/server.js';
import { readInput } from '../input.js';
import { tell } from '../terminal.js';

const MAX_WIREMAP_BYTES = 32 * 2 ** 20;
const MAX_LISTED = 20;

/** A bad row refuses the whole file, since its device would be given the place of a wider key. */
async function read(path: string, problems: Problem[], warnings: Warning[]): Promise<WiremapRow[]> {
  const readDocument = async (file: string): Promise<PresenceDocument> =>
    (await import('../location-file.js')).readLocationFile(resolve(dirname(path), file.replaceAll('\\', '/')));
  const rows = await readWiremap(await readInput(path, MAX_WIREMAP_BYTES), { readDocument, problems, warnings });
  if (problems.length === 0) return rows;
  throw new GeopresenceError('invalid-wiremap', `Mend or remove its bad rows, ${problems.length} in all.`);
}

export async function loadWiremap(path: string): Promise<WiremapRow[]> {
  const [problems, warnings]: [Problem[], Warning[]] = [[], []];
  try {
    return await read(path, problems, warnings);
  } catch (cause) {
    if (!(cause instanceof GeopresenceError) || cause.message.includes(path)) throw cause;
    throw new GeopresenceError(cause.code, oneLine(`${path}: ${cause.message}`), { cause });
  } finally {
    for (const { code, message } of warnings) tell(oneLine(`warning: ${path}: ${message} [${code}]`));
    for (const { place, message } of problems.slice(0, MAX_LISTED)) {
      tell(oneLine(`error: ${path}, ${place}: ${message} [bad-entry]`));
    }
  }
}

/** It never rejects. The log gets codes and row numbers only, since a message may quote a location. */
export async function reloadWiremap(path: string, server: PresenceServer, logger: Logger): Promise<void> {
  const [problems, warnings]: [Problem[], Warning[]] = [[], []];
  try {
    const wiremap = await read(path, problems, warnings);
    await server.reload({ wiremap });
    logger.info({ rows: wiremap.length, warnings: warnings.map(({ code }) => code) }, 'wiremap reloaded');
  } catch (error) {
    const code = error instanceof GeopresenceError ? error.code : 'internal-error';
    const bad = problems.slice(0, MAX_LISTED).map(({ place }) => place);
    logger.error(
      { code, bad },
      'the wiremap was refused, and the old one stays; "serve --wiremap" says why at its start',
    );
  }
}
