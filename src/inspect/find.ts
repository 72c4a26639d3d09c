import { toBinaryString } from '../base/bytes.js';
import { GeopresenceError, type Warning } from '../base/errors.js';
import { type MimeEntity, parseEntity } from '../mime/entity.js';
import { looksLikeSip, parsePastedMessage } from '../sip/pasted.js';
import { withoutUtf16 } from '../xml/decode.js';
import { bodyDocuments, type BodyOptions } from './body-documents.js';
import { concluded, type Findings } from './findings.js';
import { messageFindings } from './message-findings.js';

/** The location objects in XML, a MIME entity, CMS or a SIP message, whichever the bytes are. */
export async function findDocuments(input: Uint8Array, options: BodyOptions): Promise<Findings> {
  return concluded(await read(input, options), options.now);
}

async function read(input: Uint8Array, options: BodyOptions): Promise<Findings> {
  const warnings: Warning[] = [];
  const bytes = withoutUtf16(input);
  const start = toBinaryString(bytes.subarray(0, 1024))
    .replace(/^\xef\xbb\xbf/, '')
    .trimStart();
  if (start.startsWith('<'))
    return { ...(await bodyDocuments({ headers: {}, body: input }, options, warnings)), warnings };
  if (looksLikeSip(bytes))
    return messageFindings(parsePastedMessage(withLineFeeds(bytes), warnings), options, warnings);
  const entity = await readEntity(bytes, start, warnings);
  if (entity) return { ...(await bodyDocuments(entity, options, warnings)), warnings };
  let cause =
    'does not start like XML, a MIME body, a capture or JSON, and holds no SIP message. Remove any text before the document';
  if (/^[{[]\s*["{]/.test(start)) cause = 'is JSON. Turn it into PIDF-LO with "geopresence convert FILE --to pidf"';
  if (!start && bytes.length < 1024) cause = 'is empty';
  throw new GeopresenceError('unrecognised-input', `The input ${cause}.`);
}

/** Some terminals and editors end lines with CR alone. */
const withLineFeeds = (bytes: Uint8Array): Uint8Array =>
  bytes.includes(10) ? bytes : bytes.map((byte) => (byte === 13 ? 10 : byte));

async function readEntity(body: Uint8Array, start: string, warnings: Warning[]): Promise<MimeEntity | undefined> {
  if (/^--(?!---BEGIN )/.test(start)) return { headers: { 'content-type': 'multipart/mixed' }, body };
  const own: Warning[] = [];
  const entity = parseEntity(body, own);
  if (!entity.headers['content-type']) return (await import('./sealed-file.js')).bareCms(body);
  warnings.push(...own);
  return entity;
}
