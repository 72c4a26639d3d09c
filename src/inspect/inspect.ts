import { GeopresenceError, type Warning } from '../base/errors.js';
import { isDispatchable } from '../location/civic/dispatchable.js';
import { selectLanguage } from '../location/civic/language.js';
import type { Presence } from '../pidf/model.js';
import type { ReadLimits } from '../pidf/read/document.js';
import { selectLocation } from '../pidf/select.js';
import type { Signer, Unsealed, Unsealer } from '../smime/unsealer.js';
import { MAX_BYTES } from '../xml/parse.js';
import type { BodyOptions } from './body-documents.js';
import { findDocuments } from './find.js';
import { expiryWarnings, type Findings, joinDocuments, type MessageSummary, toJson } from './findings.js';
import { report } from './report.js';

export interface InspectOptions {
  /** Opens sealed bodies. Without one, signed content is shown as unverified, and encrypted content is refused. */
  readonly unsealer?: Unsealer;
  /** The time at which deadlines and certificates are judged, in milliseconds since 1970. */
  readonly now?: number;
  readonly limits?: ReadLimits;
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
}

/**
 * Finds the locations in a PIDF document, a bare address or shape, a MIME body, CMS, or a SIP message as pasted from a
 * log. Expired ones are included, with a warning. Nothing that the input refers to is fetched.
 *
 * @example
 * const { locations, selected, warnings } = await inspect(await readFile('invite.sip'));
 */
export async function inspect(input: Uint8Array | string, options: InspectOptions = {}): Promise<Inspection> {
  return inspectionOf(await examine(bytesOf(input), settle(options)));
}

/**
 * What `inspect` finds, in the words that the command prints. The text is safe to show in a terminal.
 *
 * @example
 * console.log(await explain(await readFile('invite.sip')));
 */
export async function explain(input: Uint8Array | string, options: InspectOptions = {}): Promise<string> {
  const settled = settle(options);
  return report(await examine(bytesOf(input), settled), settled.now);
}

function bytesOf(input: Uint8Array | string): Uint8Array {
  if (typeof input === 'string') return new TextEncoder().encode(input);
  if (ArrayBuffer.isView(input)) return input;
  throw new GeopresenceError('invalid-option', 'Give the content to inspect as a string or a Uint8Array.');
}

const settle = ({ unsealer, now = Date.now(), limits }: InspectOptions): BodyOptions => ({
  now,
  limits: { ...limits, maxBytes: limits?.maxBytes ?? MAX_BYTES },
  unsealer: async () => unsealer ?? (await import('../smime/unsealer.js')).createUnsealer({}),
  // An unsealer that requires a signature says so by refusing what is plain.
  requireSignature: unsealer !== undefined,
});

/** The documents of the input, with the warnings that concern them together. */
export async function examine(input: Uint8Array, options: BodyOptions): Promise<Findings> {
  const { maxBytes } = options.limits;
  if (input.length > maxBytes) {
    throw new GeopresenceError('file-too-large', `The input is over ${maxBytes} bytes. Raise maxBytes to read it.`);
  }
  const findings = await findDocuments(input, options);
  const { documents, warnings } = findings;
  if (new Set(documents.map(({ presence }) => presence.entity)).size > 1) {
    warnings.push({ code: 'entities-differ', message: 'The documents speak of different entities.' });
  }
  for (const warning of documents.flatMap((document) => expiryWarnings(document, options.now))) warnings.push(warning);
  return findings;
}

export function inspectionOf({ message, parts, documents, warnings }: Findings): Inspection {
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
  };
}
