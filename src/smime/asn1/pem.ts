import { toBinaryString } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { MAX_KEY_FILE_BYTES } from '../limits.js';
import { malformed, type Octets } from './read.js';

/** The contents of a file: PEM as text or bytes, or DER. */
export type KeyFile = Uint8Array | string;

export interface PemBlock {
  readonly label: string;
  /** Everything between the two marker lines. */
  readonly text: string;
}

export function octetsOfFile(file: KeyFile): Octets {
  if (file.length > MAX_KEY_FILE_BYTES) {
    throw new GeopresenceError('smime-limit', `A key, certificate or CRL file may hold ${MAX_KEY_FILE_BYTES} bytes.`);
  }
  return typeof file === 'string' ? file : toBinaryString(file);
}

/** A SEQUENCE that is long or soon holds an INTEGER or OID, as no text does. */
export const isBer = (octets: Octets): boolean => /^\x30(?:[\x80-\x84]|[^]{1,8}[\x02\x06])/.test(octets);

/** Forgives what editors and settings pages do to PEM: UTF-16, indentation, any line end or `\n` written out. */
export function pemBlocks(octets: Octets): PemBlock[] {
  const pieces = octets
    .replaceAll('\0', '')
    .replace(/\r\n?|\\r\\n|\\[nr]/g, '\n')
    .split('-----');
  return pieces.flatMap((piece, index) => {
    if (!piece.startsWith('BEGIN ')) return [];
    const label = piece.slice('BEGIN '.length);
    if (pieces[index + 2] !== `END ${label}`) throw malformed('a PEM block is cut short');
    return [{ label, text: pieces[index + 1]! }];
  });
}

export function decodeBlock({ text }: Pick<PemBlock, 'text'>): Octets {
  try {
    return atob(text);
  } catch {
    throw malformed('its base64 is damaged');
  }
}

/** The DER of each PEM block whose label matches, or the file itself if that is DER. */
export function derValues(file: KeyFile, label: RegExp): Octets[] {
  const octets = octetsOfFile(file);
  if (isBer(octets)) return [octets];
  return pemBlocks(octets)
    .filter((block) => label.test(block.label))
    .map(decodeBlock);
}

export const writePem = (label: string, der: Octets): string =>
  `-----BEGIN ${label}-----\n${btoa(der).replace(/.{1,64}/g, '$&\n')}-----END ${label}-----\n`;
