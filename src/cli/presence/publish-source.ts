import { InvalidArgumentError } from 'commander';
import type { PublishContent } from '../../agent/publish/input.js';
import { sameAddress } from '../../base/address.js';
import { GeopresenceError, messageOf, type Warning } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { measuredAt, shapeAt } from '../../location/geolocation.js';
import { parseJson } from '../../location/json.js';
import { MAX_VERTICES } from '../../location/limits.js';
import type { MeasuredLocation } from '../../location/location-info.js';
import { MAX_TRACK_BYTES, readTrack, type TrackPoint } from '../../location/track.js';
import { ACTIVITIES, type Activity, isActivity } from '../../pidf/activities.js';
import { createPresence } from '../../pidf/create.js';
import { LOCATION_METHODS, registeredMethod } from '../../pidf/methods.js';
import type { PresenceDocument } from '../../pidf/model.js';
import { MAX_LOCATIONS, readPresence } from '../../pidf/read/document.js';
import { selectLocation } from '../../pidf/select.js';
import { keep } from '../../privacy/usage-rules/retention.js';
import { decodeXml } from '../../xml/decode.js';
import { MAX_BYTES, MAX_DEPTH } from '../../xml/parse.js';
import { usageError } from '../flags.js';
import { readInput } from '../input.js';
import { tell } from '../terminal.js';
import { civicFrom } from './civic-flag.js';
import type { Spot } from './position-flag.js';

export interface SourceFlags {
  readonly at?: Spot;
  readonly radius?: number;
  readonly civic?: readonly string[];
  readonly track?: string;
  readonly retain?: string;
  readonly method?: string;
  readonly activity?: readonly Activity[];
  readonly note?: string;
  readonly id?: string;
}

/** What is published first, and where it goes from there. */
export interface Source {
  readonly content: PublishContent;
  readonly track?: readonly TrackPoint[];
}

const LIMITS = { maxBytes: MAX_BYTES, maxDepth: MAX_DEPTH, maxVertices: MAX_VERTICES, maxLocations: MAX_LOCATIONS };

export function activityFlag(value: string, earlier: readonly Activity[] = []): Activity[] {
  const names = value.split(',').map((name) => name.trim().toLowerCase().replace(/[ _]+/g, '-'));
  if (names.every(isActivity)) return [...earlier, ...names];
  throw new InvalidArgumentError(`Give one of ${ACTIVITIES.join(', ')}. Other words go in --note.`);
}

export function methodFlag(value: string): string {
  if (registeredMethod(value)) return value;
  throw new InvalidArgumentError(`Give a registered method: ${LOCATION_METHODS.join(', ')}.`);
}

export const locationAt = ({ position, time }: TrackPoint, radius: number | undefined): MeasuredLocation => ({
  shapes: [shapeAt(position, radius)],
  civic: [],
  ...measuredAt(time),
});

export async function sourceFrom(file: string | undefined, flags: SourceFlags, identity: string): Promise<Source> {
  const { at, radius = at?.radius, civic, method, note, id } = flags;
  const places = [file, at ?? civic, flags.track].filter((given) => given !== undefined);
  if (places.length > 1 || (places.length === 0 && (note ?? flags.activity) === undefined)) {
    throw usageError(
      'Say what to publish, in one way: a PIDF-LO or GeoJSON file, --at LAT,LON and --civic KEY=VALUE, or --track. --activity and --note need no place.',
    );
  }
  if (radius !== undefined && !at && !flags.track) throw usageError('--radius needs --at or --track.');
  if (file !== undefined) return { content: { ...(await contentOf(file, identity, flags)), note } };
  const track = flags.track === undefined ? undefined : readTrack(await readInput(flags.track, MAX_TRACK_BYTES));
  const first = at ? { position: at.center } : track?.[0];
  const location = [first && locationAt(first, radius), civic && civicFrom(civic)].flatMap((each) => each ?? []);
  try {
    // A mistake in the flags is wrong usage, and needs no server to be found.
    createPresence({ entity: identity, id, location, method, note });
  } catch (error) {
    throw usageError(oneLine(messageOf(error)));
  }
  return { content: { location, method, note }, track };
}

async function contentOf(path: string, identity: string, { method, retain }: SourceFlags): Promise<PublishContent> {
  const bytes = await readInput(path, MAX_BYTES);
  const text = decodeXml(bytes).trimStart();
  if (/<gpx\b/.test(text.slice(0, 1000))) throw usageError('This is a GPX track. Replay it with --track.');
  const now = Date.now();
  const isJson = /^[{[]/.test(text);
  const document = isJson ? await readJson(bytes, now) : readPresence(bytes, { now });
  check(document, identity, retain !== undefined, now);
  // GeoJSON has places and no tuples of its own, so they go under the publication's id.
  if (isJson && 'type' in Object(parseJson(text))) {
    return {
      location: document.locations.map((each) => ({ ...each, method: registeredMethod(method ?? '') ?? each.method })),
    };
  }
  if (method) throw usageError('A document is published with its own method. Edit it there.');
  return { document };
}

/** GeoJSON, or what `convert --to json` writes. */
async function readJson(bytes: Uint8Array, now: number): Promise<PresenceDocument> {
  const { readSource } = await import('../../inspect/convert/read.js');
  const warnings: Warning[] = [];
  return { ...(await readSource(bytes, { now, limits: LIMITS, warnings })), warnings };
}

function check(document: PresenceDocument, identity: string, retained: boolean, now: number): void {
  const [expired] = keep(document, now).expired;
  if (expired && !retained) {
    throw new GeopresenceError(
      'location-expired',
      `The location in this file expired at ${expired.rules.retentionExpiry}. Add --retain 10m to give it a new deadline.`,
    );
  }
  for (const { code, message } of document.warnings) {
    if (code !== 'location-expired') tell(oneLine(`warning: ${message} [${code}]`));
  }
  if (document.entity && !sameAddress(document.entity, identity)) {
    tell(oneLine(`note: the file names ${document.entity}; it is published as ${identity}.`));
  }
  if (!selectLocation(document)) tell('note: the file holds no location, so only its presence is published.');
}
