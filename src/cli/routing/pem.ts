import { GeopresenceError } from '../../base/errors.js';
import { readInput } from '../input.js';
import { fileName } from './files.js';

const MAX_PEM_BYTES = 4 * 1024 * 1024;

/** A certificate or key for TLS. */
export async function readPem(path: string): Promise<Buffer> {
  const pem = Buffer.from(await readInput(path, MAX_PEM_BYTES));
  // Node would take any other file as an empty list of roots, and refuses lines that end in CR alone.
  if (pem.includes('-----BEGIN ')) return Buffer.from(pem.toString('latin1').replace(/\r\n?/g, '\n'), 'latin1');
  throw new GeopresenceError('invalid-tls-identity', `${fileName(path)} is not in PEM form. Convert it with openssl.`);
}

export const usesTls = (url = ''): boolean => /^(?:https|wss|tls|sips):|;transport=(?:tls|wss)/i.test(url);
