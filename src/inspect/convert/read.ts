// convert/ is the `convert` command's work: this file reads a document from any format, and write.ts writes it in another.
import { decodeUtf8, toBinaryString } from '../../base/bytes.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { fromDhcp } from '../../location/dhcp/read.js';
import { parseJson } from '../../location/json.js';
import { createPresence } from '../../pidf/create.js';
import type { Geopriv, Presence } from '../../pidf/model.js';
import type { ReadLimits } from '../../pidf/read/document.js';
import { selectLocation } from '../../pidf/select.js';
import { ANONYMOUS_ENTITY } from '../../pidf/write.js';
import { decodeXml, withoutUtf16 } from '../../xml/decode.js';
import { examine, mentionsSip, showsJournal } from '../examine.js';
import type { Findings } from '../findings.js';
import { type Input, type OpenInput, withInput } from '../input.js';

export const FORMATS = ['pidf', 'json', 'geojson', 'dhcp'] as const;

export type Format = (typeof FORMATS)[number];

export interface SourceOptions {
  /** Told from the content when not given. */
  readonly from?: Format;
  /** Of a log or capture, the call or the message to read. */
  readonly call?: string;
  readonly message?: number;
  readonly now: number;
  readonly limits: Required<ReadLimits>;
  readonly warnings: Warning[];
}

/** The one document that a file of any format holds. */
export const readSource = (input: Input, options: SourceOptions): Promise<Presence> =>
  withInput(input, options.limits.maxBytes, (opened) => readOpened(opened, options));

async function readOpened(input: OpenInput, options: SourceOptions): Promise<Presence> {
  const bytes = input.start;
  const start = toBinaryString(bytes.subarray(0, 4096));
  const isRawDhcp = /^[\0-\x02][A-Z]{2}/.test(start);
  // A log may be JSON too, and only a log or a capture may be larger than a document.
  const isTrace =
    input.isCapture ||
    !input.isWhole ||
    (showsJournal(input) && start.includes('"MESSAGE"')) ||
    (mentionsSip(input) && /CSeq:/i.test(decodeUtf8(withoutUtf16(bytes))));
  const from = options.from ?? (isTrace ? 'pidf' : isRawDhcp ? 'dhcp' : formatOf(start));
  if (from === 'pidf' || !input.isWhole) return readPidf(input, options);
  const { now, limits, warnings } = options;
  const warn = (warning: Warning): void => void warnings.push(warning);
  if (from === 'dhcp') {
    const civic = fromDhcp(isRawDhcp ? bytes : decodeXml(bytes), { warn });
    const presence = createPresence({ entity: ANONYMOUS_ENTITY, id: 'location', location: civic, method: 'DHCP', now });
    return { ...presence, entity: undefined };
  }
  let json = parseJson(decodeXml(bytes, { warnings }));
  checkDepth(json, limits.maxDepth);
  if (options.from ? from === 'geojson' : !Object.hasOwn(Object(json) as object, 'locations')) {
    json = (await import('./geojson-document.js')).geoJsonToJson(json, warn, limits);
  }
  const presence = (await import('./json-document.js')).presenceFromJson(json, now, limits);
  if (presence.locations.length <= limits.maxLocations) return presence;
  throw new GeopresenceError('too-many-locations', `The document has more than ${limits.maxLocations} locations.`);
}

function formatOf(start: string): Format {
  // Without byte-order marks, and the zeros of UTF-16.
  const text = start.replace(/[\0\xef\xbb\xbf\xfe\xff]/g, '').trim();
  if (/^(?:\{|\[\s*[{\]])/.test(text)) return 'json';
  return /^[\da-f][\da-fx\s:,.-]+$/i.test(text) ? 'dhcp' : 'pidf';
}

/** Of a log or capture, the first message with a location, if every other that has one says the same. */
async function soleMessage(findings: Findings): Promise<Findings> {
  const { trace } = findings;
  if (!trace) return findings;
  const chosen = ({ documents }: Findings): Geopriv | undefined =>
    documents.map(({ presence }) => selectLocation(presence)).find(Boolean);
  const [first, ...others] = trace.entries.filter((entry) => chosen(entry.findings));
  if (!first && trace.error) throw new GeopresenceError(trace.error.code, trace.error.message);
  if (!first) return findings;
  const { locationDifferences } = await import('../../emergency/differences.js');
  for (const other of others) {
    const [difference] = locationDifferences(chosen(first.findings), chosen(other.findings));
    if (!difference) continue;
    const message = `Messages ${first.number} and ${other.number} hold different locations. ${difference} Choose one with "geopresence convert --message".`;
    throw new GeopresenceError('several-locations', message);
  }
  const failures = trace.entries.flatMap(({ failure, number }) =>
    failure ? { ...failure, place: `message ${number}` } : [],
  );
  return { ...first.findings, warnings: [...first.findings.warnings, ...failures, ...trace.notes] };
}

async function readPidf(
  input: OpenInput,
  { now, limits, warnings, call, message: number }: SourceOptions,
): Promise<Presence> {
  const unsealer = (): never => {
    throw new GeopresenceError('sealed-input', 'The body is sealed. Open it first with "geopresence unseal".');
  };
  const findings = await soleMessage(await examine(input, { now, limits, unsealer, call, message: number }));
  const { documents } = findings;
  // Expiry is judged on what is written, whatever the format that it was read from.
  for (const warning of findings.warnings) if (warning.code !== 'location-expired') warnings.push(warning);
  const first = documents.find(({ presence }) => presence.locations.length > 0) ?? documents[0];
  if (!first)
    throw new GeopresenceError(
      'no-location',
      'The input holds no location object. "geopresence inspect" shows what it holds.',
    );
  if (documents.length > 1) {
    const message = `There are ${documents.length} documents. Only the first with a location is converted.`;
    warnings.push({ code: 'several-documents', message, reference: 'RFC 5491 §3' });
  }
  return first.presence;
}

function checkDepth(json: unknown, maxDepth: number): void {
  // An XML element takes two levels of JSON.
  let level = [json];
  for (let depth = 0; level.length > 0; depth++) {
    if (depth > 2 * maxDepth + 8) throw new GeopresenceError('json-too-deep', 'The JSON is nested too deeply.');
    level = level.flatMap((value) => (typeof value === 'object' && value ? Object.values(value) : []));
  }
}
