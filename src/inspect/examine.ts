import { toBinaryString } from '../base/bytes.js';
import { GeopresenceError } from '../base/errors.js';
import { looksLikeSip } from '../sip/pasted.js';
import { withoutUtf16 } from '../xml/decode.js';
import { findDocuments } from './find.js';
import type { Findings } from './findings.js';
import type { OpenInput } from './input.js';
import type { TraceOptions } from './trace/read-trace.js';
import { SIP_START } from './trace/sighting.js';

/** XML, a MIME body or PEM, by its start. It may yet be a log, as a SIPp scenario is. */
const DOCUMENT = /^(?:\xef\xbb\xbf)?\s*(?:<[?!a-z]|--\S*\w|content-[\w-]+:|mime-version:)/i;

/** The first bytes as text, without the zeros of UTF-16. */
const textOf = (bytes: Uint8Array): string =>
  toBinaryString(bytes.subarray(0, 1024)).replace(/^(?:\xff\xfe|\xfe\xff)|\0/g, '');

/** Searched as a log, these would give some of their messages and hide the rest. */
const OTHER_FORMATS: readonly [magic: RegExp, cause: string][] = [
  [
    /^(?:snoop\0|GMBU|XCP\0|\x34\xcd\xb2\xa1|\xa1\xb2\xcd\x34)/,
    'is a capture, but not pcap or pcapng. Convert it with "editcap IN OUT.pcapng"',
  ],
  [
    /^(?:PK\x03\x04|\xfd7zXZ|7z\xbc\xaf|\x28\xb5\x2f\xfd|BZh\d1AY|Rar!\x1a|[^]{256}\0ustar)/,
    'is an archive, or is compressed by other means than gzip. Unpack it first',
  ],
];

/** The journal shows a message as the numbers of its bytes, or hides it. */
export const showsJournal = ({ start }: OpenInput): boolean =>
  start.includes('83,73,80,47') || start.includes(' blob data]');

export const mentionsSip = ({ start }: OpenInput): boolean =>
  start.includes('SIP') || start.includes('SIP', 0, 'utf16le');

/** Reads a document, a message, a log or a capture, whichever the input is. Logs and captures load their code on demand. */
export async function examine(input: OpenInput, options: TraceOptions): Promise<Findings> {
  const { start, isWhole, isCapture } = input;
  const asTrace = async (): Promise<Findings | undefined> =>
    (await import('./trace/read-trace.js')).readTrace(input, options);
  const asDocument = async (): Promise<Findings> => {
    if (isWhole) return findDocuments(start, options);
    const message = `The input is over ${options.limits.maxBytes} bytes. Raise maxBytes to read it.`;
    throw new GeopresenceError('file-too-large', message);
  };

  if (isCapture) return (await asTrace())!;
  const [, cause] = OTHER_FORMATS.find(([magic]) => magic.test(start.toString('latin1', 0, 262))) ?? [];
  if (cause) throw new GeopresenceError('unrecognised-input', `The input ${cause}.`);
  const text = textOf(start);
  const isDocument = DOCUMENT.test(text);
  // A large text may show its first message late. Anything else that is large is refused at once.
  const mayBeLog =
    mentionsSip(input) || showsJournal(input) || (!isWhole && !isDocument && /^[^\x01-\x08]+$/.test(text));
  if (!mayBeLog) return asDocument();
  const isLone = isWhole && isLoneMessage(start) && options.message === undefined && options.call === undefined;
  if (!isLone && !(isDocument && isWhole)) return (await asTrace()) ?? asDocument();

  // Read as it stands, line ends and all. Only if that gives nothing is it a log, whose reader mends more.
  const document = asDocument();
  const asItStands = await document.catch(() => undefined);
  if (asItStands && (isDocument || asItStands.documents.length > 0)) return asItStands;
  if (isDocument) return (await asTrace()) ?? document;
  const mended = await asTrace().catch(() => undefined);
  return mended?.documents.length ? mended : document;
}

/** One message, with no time or address above it. */
function isLoneMessage(bytes: Uint8Array): boolean {
  const plain = withoutUtf16(bytes);
  const [above = '', ...messages] = toBinaryString(plain).split(SIP_START, 3);
  return (
    messages.length === 1 &&
    messages[0]!.split(/\bCSeq:/i, 3).length < 3 &&
    !/\d[.:]\d/.test(above) &&
    looksLikeSip(plain)
  );
}
