import type { CanonicalAddress } from '../../base/address.js';
import { mediaTypeOf } from '../../mime/media-type.js';
import { writeMultipart } from '../../mime/multipart.js';
import { composePresence } from '../../pidf/compose.js';
import type { Presence } from '../../pidf/model.js';
import { writePresence } from '../../pidf/write.js';
import type { Content } from '../store/publication.js';
import { fromWire, type Payload, payloadOf, PIDF_HEADERS, toWire, type WireEntity } from '../wire.js';
import type { Preferences } from './preferences.js';

/** A body, or one part of it, and what the server has yet to do to it. */
export interface Part {
  readonly entity: WireEntity;
  readonly sign: boolean;
  readonly encrypt: boolean;
}

/** What a body is made from. */
export interface Sources {
  readonly presentity: CanonicalAddress;
  /** Every publication's content, oldest first. */
  readonly contents: readonly Content[];
  /** The contents that `presence` was made from. */
  readonly readable: readonly Content[];
  /** Those that the server cannot read, and that go to this audience. */
  readonly opaque: readonly Content[];
  readonly presence: Presence;
  /** Whether `presence` is all of `readable`, unaltered. */
  readonly isWhole: boolean;
  readonly serverSigns: boolean;
}

/**
 * The parts of a NOTIFY body. A publication goes as the bytes that were received if the watcher may have all of it and
 * accepts its format, which keeps its signature valid. Otherwise the view is written out.
 */
export function partsOf(sources: Sources, preferences: Preferences): readonly Part[] {
  const { presentity, contents, readable, opaque, presence, isWhole, serverSigns } = sources;
  const encrypts = preferences.protection === 'key';
  const takesSigned = (entity: WireEntity): boolean =>
    mediaTypeOf(entity).type === 'multipart/signed' ? preferences.clearSigned : preferences.signed;
  const passes = ({ original, signed }: Content): boolean =>
    isWhole && original !== undefined && (!signed || takesSigned(original));
  const passed = (content: Content): Part => ({
    entity: content.original!,
    sign: false,
    encrypt: encrypts && content.encrypted && content.presence !== undefined,
  });
  const written = (document: Presence, from: readonly Content[]): Part => ({
    entity: toWire({ headers: PIDF_HEADERS, body: writePresence(document) }),
    sign: serverSigns && preferences.signed && from.some(({ signed, encrypted }) => signed || encrypted),
    encrypt: encrypts && from.some(({ encrypted }) => encrypted),
  });
  const single = (): Part =>
    readable.length === 1 && passes(readable[0]!) ? passed(readable[0]!) : written(presence, readable);

  // Sealed bodies cannot be merged, so several travel side by side. A watcher that takes only one gets the newest.
  const intact = contents.filter(
    (each) => opaque.includes(each) || (each.signed && readable.includes(each) && passes(each)),
  );
  if (intact.length === 0) return [single()];
  if (!preferences.mixed) {
    const newest = contents.findLast((each) => opaque.includes(each) || readable.includes(each))!;
    return [newest.presence ? single() : passed(newest)];
  }
  const rest = readable.filter((each) => !intact.includes(each));
  if (rest.length === 0) return intact.map(passed);
  const documents = rest.map((each) => each.presence!);
  const others = rest.length === readable.length ? presence : composePresence(presentity, documents);
  const place = intact.filter((each) => contents.indexOf(each) < contents.indexOf(rest.at(-1)!)).length;
  return intact.map(passed).toSpliced(place, 0, written(others, rest));
}

export function joinParts(parts: readonly Part[]): Payload {
  const entities = parts.map(({ entity }) => entity);
  return payloadOf(entities.length === 1 ? entities[0]! : toWire(writeMultipart('mixed', entities.map(fromWire))));
}
