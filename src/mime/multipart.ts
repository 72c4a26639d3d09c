import { concatBytes, encodeUtf8, randomToken, toBinaryString } from '../base/bytes.js';
import { GeopresenceError, type Warning } from '../base/errors.js';
import { type MimeEntity, parseEntity, writeEntity } from './entity.js';
import { mediaTypeOf, writeMediaType } from './media-type.js';

const MAX_PARTS = 100;
const MAX_DEPTH = 8;
const DELIMITER = /(?:^(?:\xef\xbb\xbf)?|\n)([ \t]*)--([^\r\n]*)(?=(\r?\n)|\r?$)/g;

function hasDelimiter(text: string, boundary: string): boolean {
  for (const line of text.matchAll(DELIMITER)) if (line[2]!.trimEnd() === boundary) return true;
  return false;
}

/** The bytes of each part, headers included, exactly as they stand between the delimiters. */
export function splitMultipart(entity: MimeEntity, warnings?: Warning[]): Uint8Array[] {
  const forgive = (code: string, message: string): unknown =>
    warnings?.some((warning) => warning.message === message) ||
    warnings?.push({ code, message, reference: 'RFC 2046 §5.1.1' });
  const text = toBinaryString(entity.body);
  let { boundary } = mediaTypeOf(entity).parameters;
  if (!boundary || !hasDelimiter(text, boundary)) {
    const cause = boundary ? "Content-Type's boundary is not in the body" : 'No Content-Type names the boundary';
    boundary = /^(?:\xef\xbb\xbf)?[ \t]*--(\S{1,70})[ \t]*$/m.exec(text)?.[1];
    forgive('mime-boundary-missing', `${cause}, so the first delimiter line was used.`);
  }

  const parts: Uint8Array[] = [];
  let start = -1;
  let lineEnd = '';
  for (const { 0: line, 1: indent, 2: rest, 3: ownEnd, index } of text.matchAll(DELIMITER)) {
    const name = rest!.trimEnd();
    if (!boundary || (name !== boundary && name !== `${boundary}--`)) continue;
    lineEnd = ownEnd ?? lineEnd;
    if (indent) forgive('mime-indented', 'A multipart delimiter is indented.');
    if (lineEnd === '\n') forgive('mime-line-ends', 'Multipart lines end in LF; on the wire they must end in CRLF.');
    // The line end before a delimiter is not part of the content. Where lines end in LF alone, a CR before it is.
    const end = lineEnd !== '\n' && text[index - 1] === '\r' ? index - 1 : index;
    if (start >= 0) parts.push(entity.body.subarray(start, end));
    if (name !== boundary) return parts;
    if (parts.length === MAX_PARTS) throw tooManyParts();
    start = index + line.length + lineEnd.length;
  }
  if (start < 0) {
    throw new GeopresenceError('malformed-mime', 'The multipart boundary is not in the body. Check Content-Type.');
  }
  forgive('mime-unclosed', 'The multipart body has no closing delimiter, so it may be cut short.');
  return /\S/.test(text.slice(start)) ? [...parts, entity.body.subarray(start)] : parts;
}

const tooManyParts = (): GeopresenceError =>
  new GeopresenceError('mime-limit', `The body exceeds the limit of ${MAX_PARTS} parts or ${MAX_DEPTH} levels.`);

export function parseMultipart(entity: MimeEntity, warnings?: Warning[]): MimeEntity[] {
  return splitMultipart(entity, warnings).map((bytes, index) => {
    const own: Warning[] = [];
    const part = parseEntity(bytes, own);
    if (!/^<.*>$/.test(part.headers['content-id'] ?? '<>')) {
      own.push({ code: 'content-id-brackets', message: 'A Content-ID lacks its <>.', reference: 'RFC 2045 §7' });
    }
    warnings?.push(...own.map((warning) => ({ ...warning, place: `part ${index + 1}` })));
    return part;
  });
}

/** Every part that is not itself a multipart, in order. A multipart/signed stays whole, for its signature's sake. */
export function leafParts(entity: MimeEntity, warnings?: Warning[]): MimeEntity[] {
  const leaves: MimeEntity[] = [];
  const visit = (part: MimeEntity, depth: number): void => {
    const { type } = mediaTypeOf(part);
    if (depth > MAX_DEPTH || leaves.length === MAX_PARTS) throw tooManyParts();
    if (!type.startsWith('multipart/') || type === 'multipart/signed') leaves.push(part);
    else for (const child of parseMultipart(part, warnings)) visit(child, depth + 1);
  };
  visit(entity, 0);
  return leaves;
}

export function writeMultipart(
  subtype: string,
  parts: readonly MimeEntity[],
  parameters?: Readonly<Record<string, string>>,
): MimeEntity {
  return joinMultipart(subtype, parts.map(writeEntity), parameters);
}

/** The reverse of `splitMultipart`. */
export function joinMultipart(
  subtype: string,
  parts: readonly Uint8Array[],
  parameters?: Readonly<Record<string, string>>,
): MimeEntity {
  // Unguessable, so that no part can contain it.
  const boundary = randomToken();
  const chunks = parts.flatMap((part, index) => [encodeUtf8(`${index ? '\r\n' : ''}--${boundary}\r\n`), part]);
  const type = writeMediaType({ type: `multipart/${subtype}`, parameters: { ...parameters, boundary } });
  return { headers: { 'content-type': type }, body: concatBytes([...chunks, encodeUtf8(`\r\n--${boundary}--\r\n`)]) };
}

/** The Content-ID, without its angle brackets. */
export function contentIdOf(entity: MimeEntity): string | undefined {
  return entity.headers['content-id']?.trim().replace(/^<|>$/g, '').trim() || undefined;
}

/** The part that a `cid:` URL names (RFC 2392 §2). */
export function findByCid(parts: readonly MimeEntity[], cidUri: string): MimeEntity | undefined {
  const written = /^<?cid:([^>]+)/i.exec(cidUri.trim())?.[1];
  if (!written) return undefined;
  const id = written.replace(/%([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  const withId = (wanted: string): MimeEntity | undefined => parts.find((part) => contentIdOf(part) === wanted);
  return withId(id) ?? withId(written);
}
