// convert/ is the `convert` command's work: this file reads a document from any format, and write.ts writes it in another.
import { toBinaryString } from '../../base/bytes.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { fromDhcp } from '../../location/dhcp/read.js';
import { parseJson } from '../../location/json.js';
import { createPresence } from '../../pidf/create.js';
import type { Presence } from '../../pidf/model.js';
import type { ReadLimits } from '../../pidf/read/document.js';
import { ANONYMOUS_ENTITY } from '../../pidf/write.js';
import { decodeXml } from '../../xml/decode.js';
import { findDocuments } from '../find.js';

export const FORMATS = ['pidf', 'json', 'geojson', 'dhcp'] as const;

export type Format = (typeof FORMATS)[number];

export interface SourceOptions {
  /** Told from the content when not given. */
  readonly from?: Format;
  readonly now: number;
  readonly limits: Required<ReadLimits>;
  readonly warnings: Warning[];
}

/** The one document that a file of any format holds. */
export async function readSource(bytes: Uint8Array, options: SourceOptions): Promise<Presence> {
  const start = toBinaryString(bytes.subarray(0, 4096));
  const isRawDhcp = /^[\0-\x02][A-Z]{2}/.test(start);
  const from = options.from ?? (isRawDhcp ? 'dhcp' : formatOf(start));
  if (from === 'pidf') return readPidf(bytes, options);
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

async function readPidf(bytes: Uint8Array, { now, limits, warnings }: SourceOptions): Promise<Presence> {
  const unsealer = (): never => {
    throw new GeopresenceError('sealed-input', 'The body is sealed. Open it first with "geopresence unseal".');
  };
  const findings = await findDocuments(bytes, { now, limits, unsealer });
  const { documents } = findings;
  for (const warning of findings.warnings) warnings.push(warning);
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
