import { createReadStream } from 'node:fs';
import { GeopresenceError, messageOf } from '../base/errors.js';

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file',
  EISDIR: 'it is a folder',
  EACCES: 'permission is denied',
};

/** The bytes of a file, or of standard input for `-`. Reading stops as soon as `maxBytes` is passed. */
export async function readInput(path: string, maxBytes: number): Promise<Uint8Array> {
  const name = path === '-' ? 'standard input' : path;
  const chunks: Buffer[] = [];
  let length = 0;
  try {
    for await (const chunk of (path === '-' ? process.stdin : createReadStream(path)) as AsyncIterable<Buffer>) {
      length += chunk.length;
      if (length > maxBytes) break;
      chunks.push(chunk);
    }
  } catch (error) {
    const cause = CAUSES[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new GeopresenceError('file-unreadable', `Cannot read ${name}: ${cause}.`, { cause: error });
  }
  if (length > maxBytes) {
    throw new GeopresenceError('file-too-large', `${name} is larger than the limit of ${maxBytes} bytes.`);
  }
  return Buffer.concat(chunks);
}
