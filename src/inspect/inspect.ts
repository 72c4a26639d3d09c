import type { Warning } from '../base/errors.js';
import { isDispatchable } from '../location/civic/dispatchable.js';
import { selectLanguage } from '../location/civic/language.js';
import type { Presence } from '../pidf/model.js';
import type { ReadLimits } from '../pidf/read/document.js';
import { selectLocation } from '../pidf/select.js';
import type { Signer, Unsealed, Unsealer } from '../smime/unsealer.js';
import { MAX_BYTES } from '../xml/parse.js';
import { examine } from './examine.js';
import { type Entry, type Findings, joinDocuments, type MessageSummary, toJson, type Trace } from './findings.js';
import { type Input, withInput } from './input.js';
import { report } from './report.js';
import type { TraceOptions } from './trace/read-trace.js';
import type { Passage } from './trace/sighting.js';

export interface InspectOptions {
  /** Opens sealed bodies. Without one, signed content is shown as unverified, and encrypted content is refused. */
  readonly unsealer?: Unsealer;
  /** The time at which deadlines and certificates are judged, in milliseconds since 1970. */
  readonly now?: number;
  readonly limits?: ReadLimits;
  /** Of a log or capture, only the messages with this text in their Call-ID, From or To. */
  readonly call?: string;
  /** Of a log or capture, only the message with this number. */
  readonly message?: number;
}

export interface InspectedDocument {
  /** Where in a MIME body, such as `part 2`. */
  readonly place?: string;
  readonly entity?: string;
  /** How many of the inspection's `locations` are this document's. They come in the order of the documents. */
  readonly locationCount: number;
  readonly encrypted?: boolean;
  readonly signature?: Unsealed['signature'];
  readonly signer?: Signer;
}

/** One message of a log or capture. */
export interface TracedMessage extends MessageSummary, Passage {
  /** From 1, in the order of the input. The option `message` takes it. */
  readonly number: number;
  /** Such as `line 40` or `frame 12`. */
  readonly place: string;
  readonly callId?: string;
  readonly cseq?: string;
  /** The URIs of the From and To headers. */
  readonly from?: string;
  readonly to?: string;
  /** The `number` of the message that this one repeats. */
  readonly repeats?: number;
  /** The `number` of the same message one hop earlier. */
  readonly previousHop?: number;
  /** How its location differs from that one's, a sentence for each difference. */
  readonly differences: readonly string[];
  /** How many of the inspection's `locations` are this message's. They come in the order of the numbers. */
  readonly locationCount: number;
  readonly warningCount: number;
}

/** Every document of the input as one. It is what `geopresence inspect --json` prints. */
export interface Inspection extends Presence {
  /** The index in `locations` of the one to use (RFC 5491 §3). */
  readonly selected?: number;
  /** Whether that location has an address that leads to a door. */
  readonly dispatchable: boolean;
  readonly message?: MessageSummary;
  readonly parts?: readonly { readonly type: string; readonly contentId?: string }[];
  readonly documents: readonly InspectedDocument[];
  readonly warnings: readonly Warning[];
  /** The SIP messages of a log or capture. */
  readonly messages?: readonly TracedMessage[];
  /** The HELD and LoST messages of a capture. */
  readonly httpMessages?: readonly TracedMessage[];
  /** How many more looked like a message, and could not be read. */
  readonly unreadable?: number;
  /** Why a log or capture was not read to its end, or gave no location. The rest is what could be read. */
  readonly error?: Warning;
}

/**
 * Finds the locations in a PIDF document, a bare address or shape, a MIME body, CMS, a SIP message, a log or a packet
 * capture. Expired ones are included, with a warning. Nothing that the input refers to is fetched.
 *
 * @example
 * const { locations, messages, warnings } = await inspect(createReadStream('call.pcap'));
 */
export function inspect(input: Uint8Array | string, options?: InspectOptions): Promise<Inspection>;
export function inspect(
  input: Uint8Array | string | AsyncIterable<Uint8Array | string>,
  options?: InspectOptions,
): Promise<Inspection>;
export async function inspect(input: Input, options: InspectOptions = {}): Promise<Inspection> {
  return inspectionOf(await findingsIn(input, settle(options)));
}

/**
 * What `inspect` finds, in the words that the command prints. The text is safe to show in a terminal.
 *
 * @example
 * console.log(await explain(await readFile('invite.sip')));
 */
export function explain(input: Uint8Array | string, options?: InspectOptions): Promise<string>;
export function explain(
  input: Uint8Array | string | AsyncIterable<Uint8Array | string>,
  options?: InspectOptions,
): Promise<string>;
export async function explain(input: Input, options: InspectOptions = {}): Promise<string> {
  const settled = settle(options);
  return explanationOf(await findingsIn(input, settled), settled.now);
}

const settle = ({ unsealer, now = Date.now(), limits, call, message }: InspectOptions): TraceOptions => ({
  now,
  call,
  message,
  limits: { ...limits, maxBytes: limits?.maxBytes ?? MAX_BYTES },
  unsealer: async () => unsealer ?? (await import('../smime/unsealer.js')).createUnsealer({}),
  // An unsealer that requires a signature says so by refusing what is plain.
  requireSignature: unsealer !== undefined,
});

export const findingsIn = (input: Input, options: TraceOptions): Promise<Findings> =>
  withInput(input, options.limits.maxBytes, (opened) => examine(opened, options));

export async function explanationOf(findings: Findings, now: number): Promise<string> {
  const { trace } = findings;
  return trace ? (await import('./trace/list.js')).traceReport(findings, trace, now) : report(findings, now);
}

function traceFields({ entries, unit, unreadable, error }: Trace): Partial<Inspection> {
  const traced = ({ number, at, time, source, destination, sip, findings, ...entry }: Entry): TracedMessage => ({
    number,
    place: `${unit} ${at}`,
    time,
    source,
    destination,
    ...findings.message,
    callId: sip?.callId,
    cseq: sip?.cseq,
    from: sip?.from,
    to: sip?.to,
    repeats: entry.repeats?.number,
    previousHop: entry.previousHop?.number,
    differences: entry.differences,
    locationCount: findings.documents.reduce((count, { presence }) => count + presence.locations.length, 0),
    warningCount: findings.warnings.length,
  });
  const over = (name: Entry['protocol']): TracedMessage[] =>
    entries.filter(({ protocol }) => protocol === name).map(traced);
  return { messages: over('sip'), httpMessages: over('http'), unreadable, error };
}

export function inspectionOf({ message, parts, documents, warnings, trace }: Findings): Inspection {
  const chosen = documents.map((document) => selectLocation(document.presence)).find(Boolean);
  return {
    ...toJson(joinDocuments(documents)),
    selected: chosen && documents.flatMap((document) => document.presence.locations).indexOf(chosen),
    dispatchable: isDispatchable(selectLanguage(chosen?.civic ?? []) ?? {}),
    message,
    parts,
    documents: documents.map(({ presence: { entity, locations }, place, seal }) => ({
      place,
      entity,
      locationCount: locations.length,
      ...seal,
    })),
    warnings,
    ...(trace && traceFields(trace)),
  };
}
