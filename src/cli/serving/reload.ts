import { isDeepStrictEqual } from 'node:util';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import type { Logger } from '../../server/options.js';
import type { PresenceServer } from '../../server/server.js';
import { type Config, readConfig } from './config.js';

/** The keys that only a restart reads. */
function fixedKeys({
  server: { users: _users, tls: _tls, smime: _smime, ...server },
  ...rest
}: Config): Record<string, unknown> {
  return { ...server, ...rest };
}

/** Reads the file again and hands the server what can change. It never rejects: the log says how it went. */
export async function reloadConfig(path: string, first: Config, server: PresenceServer, logger: Logger): Promise<void> {
  try {
    const config = await readConfig(path);
    const [before, after] = [fixedKeys(first), fixedKeys(config)];
    const keys = Object.keys({ ...before, ...after }).filter((key) => !isDeepStrictEqual(before[key], after[key]));
    if (keys.includes('domain')) throw new GeopresenceError('invalid-config', 'domain: changing it needs a restart.');
    const { users = {}, tls, smime } = config.server;
    await server.reload({ users, tls, smime });
    if (keys.length > 0) logger.warn({ keys }, 'these settings have changed, and take effect only at a restart');
    logger.info({ users: Object.keys(users).length }, 'reloaded');
  } catch (error) {
    logger.error({ cause: messageOf(error) }, 'reload failed, and nothing has changed');
  }
}
