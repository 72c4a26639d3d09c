import { createReadStream } from 'node:fs';
import { GeopresenceError, messageOf } from '../base/errors.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

const nameOf = (path: string): string => (path === '-' ? 'standard input' : path);

/** A file, or standard input for `-`, a piece at a time. */
export async function* streamInput(path: string): AsyncGenerator<Buffer> {
  try {
    yield* (path === '-' ? process.stdin : createReadStream(path, { highWaterMark: 1 << 18 })) as AsyncIterable<Buffer>;
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new GeopresenceError('file-unreadable', `Cannot read ${nameOf(path)}: ${cause}.`, { cause: error });
  }
}

/** The bytes of a file, or of standard input for `-`. Reading stops as soon as `maxBytes` is passed. */
export async function readInput(path: string, maxBytes: number): Promise<Uint8Array> {
  const chunks: Buffer[] = [];
  let length = 0;
  for await (const chunk of streamInput(path)) {
    if ((length += chunk.length) > maxBytes) {
      throw new GeopresenceError('file-too-large', `${nameOf(path)} is larger than the limit of ${maxBytes} bytes.`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
