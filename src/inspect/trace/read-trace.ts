// A trace is the messages of a log or a capture. Start at `readTrace`: entry.ts reads each message that logs/ or captures/
// found, hops.ts compares them along their way, and list.ts puts them into words.
import { GeopresenceError, type Warning } from '../../base/errors.js';
import type { BodyOptions } from '../body-documents.js';
import { type Entry, type Findings, type Trace, within } from '../findings.js';
import type { OpenInput } from '../input.js';
import { httpEntry, sipEntry } from './entry.js';
import { followHops } from './hops.js';
import type { Sighting } from './sighting.js';

const MAX_MESSAGES = 100_000;
const MAX_MESSAGE_BYTES = 128 << 20;
/** Of each kind. The rest are only counted. */
const MAX_NOTES = 20;

export interface TraceOptions extends BodyOptions {
  readonly call?: string;
  readonly message?: number;
}

/** Gathers what a reader finds, within the limits. */
class Collector {
  readonly entries: Entry[] = [];
  readonly counts = { unreadable: 0, encrypted: 0, otherCalls: 0 };
  readonly #notes: (Warning & { at: number })[] = [];
  #bytes = 0;

  constructor(
    private readonly unit: Trace['unit'],
    private readonly options: TraceOptions,
  ) {}

  async add(sighting: Sighting): Promise<void> {
    if (sighting.kind === 'unreadable') return this.#unreadable(sighting, sighting.cause, sighting.code);
    if (sighting.kind === 'encrypted') return this.#encrypted(sighting);
    if (this.entries.length === MAX_MESSAGES || this.#bytes > MAX_MESSAGE_BYTES) {
      const message = `Reading stopped at ${this.unit} ${sighting.at}: there are over ${MAX_MESSAGES} messages, or 128 MiB of them. Choose a call with --call.`;
      throw new GeopresenceError('too-many-messages', message);
    }
    try {
      const entry = sighting.kind === 'sip' ? await sipEntry(sighting, this.options) : await this.#http(sighting);
      if (!entry) {
        this.counts.otherCalls++;
        return;
      }
      this.entries.push(entry);
      this.#bytes += (sighting.kind === 'sip' ? sighting.bytes : sighting.entity.body).length;
    } catch (error) {
      if (!(error instanceof GeopresenceError)) throw error;
      this.#unreadable(sighting, error.message);
    }
  }

  notes(): Warning[] {
    const { unreadable, encrypted } = this.counts;
    const notes = this.#notes
      .sort((a, b) => a.at - b.at)
      .map(({ at, code, message }): Warning => ({ code, message, place: `${this.unit} ${at}` }));
    const more = (count: number, code: string, what: string): Warning[] =>
      count > MAX_NOTES ? [{ code, message: `${count - MAX_NOTES} more ${what}.` }] : [];
    return [
      ...notes,
      ...more(unreadable, 'message-unreadable', 'messages could not be read'),
      ...more(encrypted, 'capture-encrypted', 'streams are encrypted'),
    ];
  }

  /** HTTP names no call, so it is left out when one is chosen. */
  #http(sighting: Sighting & { kind: 'http' }): Promise<Entry> | undefined {
    return this.options.call === undefined ? httpEntry(sighting, this.options) : undefined;
  }

  #unreadable({ at }: Sighting, cause: string, code = 'message-unreadable'): void {
    const message = `A message could not be read. ${cause}`;
    if (++this.counts.unreadable <= MAX_NOTES) this.#notes.push({ at, code, message });
  }

  #encrypted({ at, source, destination }: Sighting): void {
    const message = `The traffic from ${source} to ${destination} is encrypted, by TLS or IPsec, and was not read. Give the log of either end.`;
    if (++this.counts.encrypted <= MAX_NOTES) this.#notes.push({ at, code: 'capture-encrypted', message });
  }
}

/** The findings of every message as one. Undefined for a text that shows no message at all. */
export async function readTrace(input: OpenInput, options: TraceOptions): Promise<Findings | undefined> {
  const unit = input.isCapture ? 'frame' : 'line';
  const read = input.isCapture
    ? (await import('../captures/read-capture.js')).readCapture
    : (await import('../logs/read-log.js')).readLog;
  const collector = new Collector(unit, options);
  let error: Warning | undefined;
  try {
    for await (const batch of read(input.chunks, options.limits.maxBytes)) {
      for (const sighting of batch) await collector.add(sighting);
    }
  } catch (thrown) {
    if (!(thrown instanceof GeopresenceError) || (!input.isCapture && collector.entries.length === 0)) throw thrown;
    error = { code: thrown.code, message: thrown.message };
  }

  const { entries, counts } = collector;
  const notes = collector.notes();
  if (entries.length === 0 && counts.otherCalls > 0) {
    throw new GeopresenceError('no-such-message', 'No message has that text in its Call-ID, From or To.');
  }
  if (entries.length === 0 && !input.isCapture) {
    if (notes[0]) throw new GeopresenceError(notes[0].code, `At ${notes[0].place}: ${notes[0].message}`);
    return undefined;
  }
  entries.sort((a, b) => a.at - b.at).forEach((entry, i) => (entry.number = i + 1));
  followHops(entries);
  if (error) notes.push(error);
  const isNarrowed = options.call !== undefined;
  const trace = { unit, entries, unreadable: counts.unreadable, notes, error, isNarrowed } as const;
  return findingsOf(options.message === undefined ? trace : narrowed(trace, options.message));
}

function narrowed(trace: Trace, number: number): Trace {
  const entry = trace.entries[number - 1];
  if (entry) return { unit: trace.unit, entries: [entry], unreadable: 0, notes: [] };
  throw new GeopresenceError(
    'no-such-message',
    `There is no message ${number}: the input has ${trace.entries.length}.`,
  );
}

function findingsOf(trace: Trace): Findings {
  const { entries, notes, unit } = trace;
  const only = entries.length === 1 ? entries[0]!.findings : undefined;
  const placeOf = ({ number }: Entry): string | undefined => (only ? undefined : `message ${number}`);
  const documents = entries.flatMap((entry) =>
    entry.findings.documents.map((document) => ({
      ...document,
      place: [placeOf(entry), document.place].filter(Boolean).join('/') || undefined,
    })),
  );
  const warnings = entries.flatMap((entry) => entry.findings.warnings.map((each) => within(placeOf(entry), each)));
  // As with the parts of one body: what is broken is a warning beside a good location, and an error by itself.
  const failed = documents.length === 0 ? entries.find(({ failure }) => failure) : undefined;
  const failure = failed?.failure && {
    ...failed.failure,
    message: `At ${unit} ${failed.at}: ${failed.failure.message}`,
  };
  const error = trace.error ?? failure ?? (entries.length === 0 && trace.unreadable > 0 ? notes[0] : undefined);
  return { ...only, documents, warnings: [...warnings, ...notes], trace: { ...trace, error } };
}
