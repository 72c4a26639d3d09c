import { dirname, resolve } from 'node:path';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import type { ServerOptions } from '../../server/options.js';
import { MAX_KEY_FILE_BYTES } from '../../smime/limits.js';
import { decodeXml } from '../../xml/decode.js';
import { type ConfigFile, configSchema } from './config-schema.js';
import { assertFitForTls } from './tls-fitness.js';
import { readInput } from '../input.js';

export interface Config extends Pick<ConfigFile, 'logLevel' | 'console' | 'redis'> {
  readonly server: ServerOptions;
}

const MAX_CONFIG_BYTES = 32 * 1024 * 1024;

const invalid = (message: string): GeopresenceError => new GeopresenceError('invalid-config', message);

/** OpenSSL reads no UTF-16, and no line that ends in CR alone. */
const pem = (bytes: Uint8Array): string => decodeXml(bytes).replace(/\r\n?/g, '\n');

export async function readConfig(path: string): Promise<Config> {
  const result = configSchema.safeParse(parseJson(await readInput(path, MAX_CONFIG_BYTES), path));
  if (!result.success) {
    const problems = result.error.issues.map((issue) => `${issue.path.join('.') || 'the top level'}: ${issue.message}`);
    throw invalid(`${path}: ${problems.slice(0, 10).join('; ')}.`);
  }
  const { logLevel, console, redis, tls, smime, users = {}, data, ...plain } = result.data;
  const near = (file: string): string => resolve(dirname(path), file);
  const load = (key: string, file: string): Promise<Uint8Array> =>
    readInput(near(file), MAX_KEY_FILE_BYTES).catch((error: unknown) => {
      throw invalid(`${path}: ${key}: ${messageOf(error)}`);
    });
  const loadAny = async (key: string, file?: string): Promise<Uint8Array | undefined> =>
    file ? load(key, file) : undefined;
  const loadAll = (key: string, files: string[] = []): Promise<Uint8Array[]> =>
    Promise.all(files.map((file) => load(key, file)));

  const loadedUsers = [];
  for (const [name, user] of Object.entries(users)) {
    loadedUsers.push([
      name,
      { ...user, certificate: await loadAny(`users.${name}.certificate`, user.certificate) },
    ] as const);
  }
  const server: ServerOptions = {
    ...plain,
    users: Object.fromEntries(loadedUsers),
    data: data && near(data),
    tls: tls && {
      certificate: pem(await load('tls.certificate', tls.certificate)),
      key: pem(await load('tls.key', tls.key)),
      clientCa: tls.clientCa && pem(await load('tls.clientCa', tls.clientCa)),
    },
    smime: smime && {
      ...smime,
      certificate: await loadAny('smime.certificate', smime.certificate),
      key: await loadAny('smime.key', smime.key),
      keyPassword: process.env.GEOPRESENCE_KEY_PASSWORD,
      trust: await loadAll('smime.trust', smime.trust),
      pinned: await loadAll('smime.pinned', smime.pinned),
      crls: await loadAll('smime.crls', smime.crls),
    },
  };
  if (server.tls) assertFitForTls(server.tls.certificate);
  return { server, logLevel, console, redis };
}

function parseJson(bytes: Uint8Array, path: string): unknown {
  const text = decodeXml(bytes);
  try {
    return JSON.parse(text);
  } catch (error) {
    // The parser's own message quotes the file, which holds passwords.
    const position = /position (\d+)/.exec(messageOf(error))?.[1];
    const where = position ? ` at line ${text.slice(0, Number(position)).split('\n').length}` : '';
    throw invalid(`${path} is not JSON${where}. Look for a missing quote or bracket, a comment, or a comma too many.`);
  }
}
