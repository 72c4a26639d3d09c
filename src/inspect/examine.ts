import { toBinaryString } from '../base/bytes.js';
import { GeopresenceError } from '../base/errors.js';
import { looksLikeSip } from '../sip/pasted.js';
import { withoutUtf16 } from '../xml/decode.js';
import { findDocuments } from './find.js';
import type { Findings } from './findings.js';
import type { OpenInput } from './input.js';
import type { TraceOptions } from './trace/read-trace.js';

/** XML, a MIME body or PEM. Such a file is a log only if it fails as a document, as a SIPp scenario does. */
const DOCUMENT = /^(?:\xef\xbb\xbf)?\s*(?:<[?!a-z]|--\S*\w|content-[\w-]+:|mime-version:)/i;

/** The first bytes as text, without the zeros of UTF-16. */
const textOf = (bytes: Uint8Array): string =>
  toBinaryString(bytes.subarray(0, 1024)).replace(/^(?:\xff\xfe|\xfe\xff)|\0/g, '');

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
  const text = textOf(start);
  const isDocument = DOCUMENT.test(text);
  // A large text may show its first message late. Anything else that is large is refused at once.
  const mayBeLog = mentionsSip(input) || (!isWhole && !isDocument && /^[^\x01-\x08]+$/.test(text));
  if (!mayBeLog) return asDocument();
  if (isDocument && isWhole) {
    return asDocument().catch(async (error: unknown) => (await asTrace()) ?? Promise.reject(error));
  }
  const findings = await asTrace();
  if (!findings?.trace) return asDocument();
  const { isLoneMessage, entries } = findings.trace;
  if (!isWhole || entries.length > 1 || options.message || !looksLikeSip(withoutUtf16(start))) return findings;
  // A message by itself is judged as it stands, line ends and all, and its body is the rest of the file.
  if (isLoneMessage) return asDocument();
  return entries[0]!.failure
    ? asDocument().then(
        (lone) => (lone.documents.length > 0 ? lone : findings),
        () => findings,
      )
    : findings;
}
