import { closeSync, existsSync, openSync, readFileSync, readSync, statSync } from 'node:fs';
import { basename } from 'node:path';
import { GeopresenceError } from '../base/errors.js';
import type { DeclaredSystem } from './systems.js';
import { fileText } from './table/text.js';

const MAX_PRJ_BYTES = 65_536;

export function assertSize(name: string, size: number, maxBytes: number): void {
  if (size > maxBytes)
    throw new GeopresenceError('file-too-large', `${name} is larger than the limit of ${maxBytes} bytes.`);
}

export function readWhole(path: string, maxBytes: number): Buffer {
  assertSize(basename(path), statSync(path).size, maxBytes);
  return readFileSync(path);
}

/** The first bytes, a character for each. */
export function startOf(path: string): string {
  const [file, bytes] = [openSync(path, 'r'), Buffer.alloc(256)];
  try {
    return bytes.toString('latin1', 0, readSync(file, bytes));
  } finally {
    closeSync(file);
  }
}

/** The file of the same name with another extension, if there is one. */
export const sibling = (path: string, extension: string): string | undefined =>
  [extension, extension.toUpperCase()].map((each) => `${path.replace(/\.\w+$/, '')}.${each}`).find(existsSync);

export function declaredBeside(path: string): DeclaredSystem {
  const prj = sibling(path, 'prj');
  return (prj && fileText(readWhole(prj, MAX_PRJ_BYTES), 'text').trim()) || undefined;
}
