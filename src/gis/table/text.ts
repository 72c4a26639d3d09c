import { GeopresenceError, type Warning } from '../../base/errors.js';
import { decodeXml } from '../../xml/decode.js';

const BINARY_FORMATS: readonly [start: string, name: string][] = [
  ['PK\x03\x04', 'a workbook or ZIP archive'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook'],
  ['SQLite format', 'a GeoPackage'],
  ["\0\0'\n", 'a shapefile'],
];

/** The text of a file in UTF-8, UTF-16 or Windows-1252. `wanted` names the format to save a binary file in. */
export function fileText(input: Uint8Array | string, wanted: string, warnings?: Warning[]): string {
  if (typeof input === 'string') return input.replace(/^\uFEFF/, '');
  const start = String.fromCharCode(...input.subarray(0, 16));
  const binary = BINARY_FORMATS.find(([magic]) => start.startsWith(magic));
  if (binary) throw new GeopresenceError('unsupported-file', `This is ${binary[1]}. Export it as ${wanted}.`);
  const guesses: Warning[] = [];
  const text = decodeXml(input, { warnings: guesses });
  if (guesses.length > 0 && input[0] !== 0 && input[1] !== 0) {
    const message = 'This is not UTF-8, and was read as Windows-1252. If letters look wrong, save it as UTF-8.';
    warnings?.push({ code: 'encoding-mismatch', message });
  }
  // The end-of-file mark of DOS tools is no part of the text.
  return text.replace(/^\uFEFF/, '').replace(/\x1a$/, '');
}
