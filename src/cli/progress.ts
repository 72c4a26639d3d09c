import { statSync } from 'node:fs';
import { tell } from './terminal.js';

const MB = 1_000_000;

/** Passes the chunks of a file on, and says how far a large one has come: in place on a terminal, else now and then. */
export async function* withProgress(chunks: AsyncIterable<Uint8Array>, path: string): AsyncGenerator<Uint8Array> {
  let read = 0;
  let next = 20 * MB;
  let isShown = false;
  try {
    for await (const chunk of chunks) {
      yield chunk;
      if ((read += chunk.length) < next) continue;
      const total = path === '-' ? 0 : (statSync(path, { throwIfNoEntry: false })?.size ?? 0);
      const text = `read ${Math.round(read / MB)}${total > 0 ? ` of ${Math.round(total / MB)}` : ''} MB`;
      isShown = process.stderr.isTTY;
      if (isShown) process.stderr.write(`\r${text}`);
      else tell(text);
      next += (isShown ? 5 : 100) * MB;
    }
  } finally {
    if (isShown) process.stderr.write('\r\x1b[K');
  }
}
