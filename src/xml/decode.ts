import { decodeUtf8, encodeUtf8, fromBinaryString, toBinaryString } from '../base/bytes.js';
import { GeopresenceError, type Warning } from '../base/errors.js';

const DECLARED = /^\s*<\?xml\s[^>]{0,80}?encoding\s*=\s*["']([\w.-]+)["']/;
// Bytes 80 to 9F. Some releases of Node decode Windows-1252 as ISO-8859-1, which loses these.
const WINDOWS_1252 = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8DŽ\x8F\x90‘’“”•–—˜™š›œ\x9DžŸ';
const UTF8_OR_STRAY = /[\xC2-\xDF][\x80-\xBF]|[\xE0-\xEF][\x80-\xBF]{2}|[\xF0-\xF4][\x80-\xBF]{3}|[\x80-\x9F]/g;
let utf8: TextDecoder | undefined;

export interface DecodeOptions {
  /** The `charset` parameter of the media type. */
  readonly charset?: string;
  readonly warnings?: Warning[];
}

/**
 * The text of a document, by its byte-order mark, else the charset, else its declaration, else as UTF-8 (RFC 7303
 * §3.2). Where the bytes belie the label they win, with a warning. Text that is not XML is decoded just as well.
 */
export function decodeXml(bytes: Uint8Array, { charset, warnings }: DecodeOptions = {}): string {
  const utf16 = utf16Order(bytes);
  const unicode = utf16 ? decodeAs(utf16, bytes) : tryUtf8(bytes);
  const declared = DECLARED.exec(unicode ?? toBinaryString(bytes.subarray(0, 256)))?.[1];
  const label = charset || declared;
  const belied = (actual: string): void =>
    void warnings?.push({
      code: 'encoding-mismatch',
      message: `The text is labelled ${label ?? 'with no encoding, which means UTF-8,'} but was read as ${actual}. Check any letters beyond ASCII.`,
      reference: 'XML 1.0 §4.3.3',
    });
  const labelled = label === undefined || /^utf-?8$/i.test(label) ? 'utf-8' : encodingOf(label);

  if (utf16) {
    if (label ? !labelled?.startsWith('utf-16') : bytes[0]! < 0xfe) belied('UTF-16');
    return unicode!;
  }
  if (unicode !== undefined) {
    if (labelled === 'iso-2022-jp') return decodeAs(labelled, bytes);
    // Text in a code page is next to never valid UTF-8 by chance, unless it is ASCII, which reads the same.
    const isAscii = unicode.length === bytes.length;
    if (labelled !== 'utf-8' && (!isAscii || !labelled || labelled.startsWith('utf-16'))) belied('UTF-8');
    return unicode;
  }
  const codePage = [labelled, declared && encodingOf(declared)].find((each) => each && !each.startsWith('utf-'));
  if (!codePage && !labelled) {
    throw new GeopresenceError('unknown-encoding', `The encoding "${label}" is not known. Save the text as UTF-8.`);
  }
  if (codePage !== labelled || /ascii/i.test(label ?? '')) belied(codePage ?? 'windows-1252');
  if (codePage && codePage !== 'windows-1252') return decodeAs(codePage, bytes);
  // One stray byte in UTF-8 must not garble the letters around it.
  return toBinaryString(bytes).replace(codePage ? /[\x80-\x9F]/g : UTF8_OR_STRAY, (run) =>
    run.length > 1 ? decodeUtf8(fromBinaryString(run)) : WINDOWS_1252[run.charCodeAt(0) - 0x80]!,
  );
}

/** A file in UTF-16, as PowerShell saves one, in UTF-8. Any other, binary or not, is left as it is. */
export const withoutUtf16 = (bytes: Uint8Array): Uint8Array =>
  utf16Order(bytes) ? encodeUtf8(decodeXml(bytes)) : bytes;

function utf16Order([first, second]: Uint8Array): string | undefined {
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

function tryUtf8(bytes: Uint8Array): string | undefined {
  try {
    return (utf8 ??= new TextDecoder('utf-8', { fatal: true })).decode(bytes);
  } catch {
    return undefined;
  }
}

function encodingOf(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

function decodeAs(encoding: string, bytes: Uint8Array): string {
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    const message = `The bytes are not valid ${encoding}. If this is text, save it as UTF-8.`;
    throw new GeopresenceError('invalid-encoding', message, { cause });
  }
}
