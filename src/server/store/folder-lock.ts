import { hash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, readdir, realpath, rm, symlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { join } from 'node:path';

export type Unlock = () => Promise<void>;

const LOCK = /^lock-[\da-f]{8}$/;
/** A socket's whole path has at most 103 bytes on macOS. */
const MAX_FOLDER_BYTES = 88;

/**
 * Takes a folder for this server, or gives undefined if another has it. The lock is a socket that listens in the folder.
 * Unlike a file with a time in it, that holds while its owner is paused, and is void the moment its owner is killed.
 */
export async function lockFolder(path: string): Promise<Unlock | undefined> {
  const folder = await realpath(path);
  if (process.platform === 'win32') return lockByPipe(folder);
  const own = `lock-${randomBytes(4).toString('hex')}`;
  return withShortPath(folder, async (short) => {
    // Listen first and look second, so that of two who start together at least one sees the other.
    const server = await listen(join(short, own));
    const unlock = async (): Promise<void> => {
      await close(server);
      await rm(join(folder, own), { force: true });
    };
    for (const name of await readdir(folder)) {
      if (name === own || !LOCK.test(name)) continue;
      if (await isHeld(join(short, name))) return unlock().then(() => undefined);
      await rm(join(folder, name), { force: true });
    }
    return unlock;
  });
}

/** Whether a server has the folder. For one who cannot write there, and so cannot take it. */
export async function isLocked(path: string): Promise<boolean> {
  const names = (await readdir(path)).filter((name) => LOCK.test(name));
  return withShortPath(await realpath(path), async (short) =>
    (await Promise.all(names.map((name) => isHeld(join(short, name))))).includes(true),
  );
}

/** Windows has no sockets in folders, and lets only one process have a pipe of a given name. */
async function lockByPipe(folder: string): Promise<Unlock | undefined> {
  try {
    const server = await listen(`\\\\.\\pipe\\geopresence-${hash('sha256', folder.toLowerCase())}`);
    return () => close(server);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'EADDRINUSE') return undefined;
    throw error;
  }
}

async function listen(path: string): Promise<Server> {
  const server = createServer((socket) => socket.destroy());
  await once(server.listen(path).unref(), 'listening');
  return server.on('error', () => {});
}

const close = (server: Server): Promise<void> => new Promise((resolve) => server.close(() => resolve()));

const isHeld = (path: string): Promise<boolean> =>
  new Promise((resolve) => {
    const socket = connect(path, () => resolve(Boolean(socket.destroy())));
    socket.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code !== 'ECONNREFUSED' && code !== 'ENOENT'));
  });

async function withShortPath<T>(folder: string, use: (path: string) => Promise<T>): Promise<T> {
  if (Buffer.byteLength(folder) <= MAX_FOLDER_BYTES) return use(folder);
  // Not TMPDIR, which may be too long itself.
  const temporary = await mkdtemp('/tmp/lock-');
  try {
    await symlink(folder, join(temporary, 'to'));
    return await use(join(temporary, 'to'));
  } finally {
    await rm(temporary, { recursive: true });
  }
}
