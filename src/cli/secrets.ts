import { createInterface } from 'node:readline';
import { Writable } from 'node:stream';
import { GeopresenceError } from '../base/errors.js';
import { oneLine } from '../base/printable.js';
import { readInput } from './input.js';
import { tell } from './terminal.js';

const MAX_SECRET_BYTES = 4096;

/** A file's text, without the byte-order mark and the last line end that editors and `echo` add. */
export async function readSecret(path: string): Promise<string> {
  const bytes = await readInput(path, MAX_SECRET_BYTES);
  const mark = String.fromCharCode(...bytes.subarray(0, 2));
  const encoding = mark === '\xff\xfe' ? 'utf-16le' : mark === '\xfe\xff' ? 'utf-16be' : 'utf-8';
  let text: string;
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes).replace(/[\r\n]\s*$/, '');
  } catch {
    throw new GeopresenceError(
      'secret-unreadable',
      `${path} is not UTF-8 text. Save it so; put random bytes in base64.`,
    );
  }
  if (!text || text.includes('\0')) {
    throw new GeopresenceError(
      'secret-unreadable',
      `${path} is empty or holds a NUL. Write the secret in it as UTF-8.`,
    );
  }
  if (text !== text.trim()) tell(`note: the secret in ${oneLine(path)} starts or ends with a space, which counts.`);
  return text;
}

/** Asks without echo. Undefined if there is no terminal, or the user gives up. */
export function promptSecret(question: string): Promise<string | undefined> {
  if (!process.stdin.isTTY) return Promise.resolve(undefined);
  const silent = new Writable({ write: (_chunk, _encoding, done) => done() });
  const reader = createInterface({ input: process.stdin, output: silent, terminal: true });
  process.stderr.write(question);
  return new Promise((resolve) => {
    let answer: string | undefined;
    reader.once('line', (line) => {
      answer = line;
      reader.close();
    });
    reader.once('close', () => {
      process.stderr.write('\n');
      resolve(answer);
    });
  });
}
