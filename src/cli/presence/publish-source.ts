import { InvalidArgumentError } from 'commander';
import type { PublishContent } from '../../agent/publish/input.js';
import { sameAddress } from '../../base/address.js';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import type { CivicAddress } from '../../location/civic/address.js';
import { addressFrom } from '../../location/civic/from-fields.js';
import { circle, point, sphere } from '../../location/constructors.js';
import { readDouble } from '../../location/double.js';
import { measuredAt } from '../../location/geolocation.js';
import type { MeasuredLocation } from '../../location/location-info.js';
import type { Position, Shape } from '../../location/shape.js';
import { MAX_TRACK_BYTES, readTrack, type TrackPoint } from '../../location/track.js';
import { ACTIVITIES, type Activity, isActivity } from '../../pidf/activities.js';
import { createPresence } from '../../pidf/create.js';
import { LOCATION_METHODS, registeredMethod } from '../../pidf/methods.js';
import type { Presence } from '../../pidf/model.js';
import { readPresence } from '../../pidf/read/document.js';
import { selectLocation } from '../../pidf/select.js';
import { keep } from '../../privacy/usage-rules/retention.js';
import { usageError } from '../flags.js';
import { readInput } from '../input.js';
import { tell } from '../terminal.js';

export interface SourceFlags {
  readonly at?: Position;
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

const MAX_DOCUMENT_BYTES = 2 ** 20;

export function positionFlag(value: string): Position {
  const numbers = value.split(',').map((part) => readDouble(part.trim()));
  if (numbers.length < 2 || numbers.length > 3 || numbers.some(Number.isNaN)) {
    throw new InvalidArgumentError('Give LAT,LON or LAT,LON,ALT in decimal degrees, such as 48.2082,16.3738.');
  }
  try {
    return point(numbers[0]!, numbers[1]!, numbers[2]).center;
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}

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

function shapeAt({ lat, lon, alt }: Position, radius: number | undefined): Shape {
  if (radius === undefined) return point(lat, lon, alt);
  return alt === undefined ? circle(lat, lon, radius) : sphere(lat, lon, alt, radius);
}

export async function sourceFrom(file: string | undefined, flags: SourceFlags, identity: string): Promise<Source> {
  const { at, radius, civic, method, note, id } = flags;
  const places = [file, at ?? civic, flags.track].filter((given) => given !== undefined);
  if (places.length > 1 || (places.length === 0 && (note ?? flags.activity) === undefined)) {
    throw usageError(
      'Say what to publish, in one way: a PIDF-LO file, --at LAT,LON and --civic KEY=VALUE, or --track. --activity and --note need no place.',
    );
  }
  if (radius !== undefined && !at && !flags.track) throw usageError('--radius needs --at or --track.');
  if (file !== undefined) {
    if (method ?? note) throw usageError('A file is published with its own method and notes. Edit them there.');
    return { content: { document: await readDocument(file, identity, flags.retain !== undefined) } };
  }
  const track = flags.track === undefined ? undefined : readTrack(await readInput(flags.track, MAX_TRACK_BYTES));
  const first = at ? { position: at } : track?.[0];
  const location = [first && locationAt(first, radius), civic && civicFrom(civic)].flatMap((each) => each ?? []);
  try {
    // A mistake in the flags is wrong usage, and needs no server to be found.
    createPresence({ entity: identity, id, location, method, note });
  } catch (error) {
    throw usageError(oneLine(messageOf(error)));
  }
  return { content: { location, method, note }, track };
}

function civicFrom(pairs: readonly string[]): CivicAddress {
  const fields = new Map<string, string>();
  for (const pair of pairs) {
    const [, key, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? [];
    if (!key) throw usageError(`--civic takes KEY=VALUE, such as RD=Broadway, not "${oneLine(pair)}".`);
    const name = key.trim().toUpperCase();
    if (fields.has(name)) throw usageError(`--civic ${oneLine(name)} is given twice.`);
    fields.set(name, value!);
  }
  try {
    return addressFrom(Object.fromEntries(fields));
  } catch (error) {
    throw usageError(`--civic: ${messageOf(error)}`);
  }
}

async function readDocument(path: string, identity: string, retained: boolean): Promise<Presence> {
  const now = Date.now();
  const document = readPresence(await readInput(path, MAX_DOCUMENT_BYTES), { now });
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
  return document;
}
