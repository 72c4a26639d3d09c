import { encodeUtf8 } from '../base/bytes.js';
import type { Warning } from '../base/errors.js';
import type { CivicAddress } from '../location/civic/address.js';
import { writeLocationInfo } from '../location/location-info-xml.js';
import { CIVIC_ADDR } from '../location/namespaces.js';
import { element, type XmlElement } from '../xml/tree.js';
import { writeXml } from '../xml/write.js';
import { Ids, toId } from './ids.js';
import type { Geopriv, Holder, Presence } from './model.js';
import { DATA_MODEL, GEOPRIV, PIDF, PREFIXES } from './namespaces.js';
import { writeProvidedBy } from './provided-by.js';
import { toAnyUri } from './schema/datatypes.js';
import { validExtensions } from './schema/extensions.js';
import { writeUsageRules } from './usage-rules.js';
import { writeNote, writeText, writeTime } from './values.js';
import { Place } from './warnings.js';

export interface WriteOptions {
  /** Writes the GML 3.0 and `civicLoc` forms of RFC 4119, for receivers that know no others. */
  readonly legacy?: boolean;
  /** Receives a warning for each thing that had to be left out or made up. */
  readonly warnings?: Warning[];
}

export const ANONYMOUS_ENTITY = 'pres:anonymous@anonymous.invalid';
// The nil UUID (RFC 4122 §4.1.7).
const ANONYMOUS_DEVICE = 'urn:uuid:00000000-0000-0000-0000-000000000000';

interface Entry {
  readonly holder: Holder;
  readonly locations: Geopriv[];
  id?: string;
}

/**
 * The document in UTF-8, valid against the published schemas. Each location's deadline is written out, so that no
 * receiver restarts the clock.
 *
 * @example
 * const body = writePresence(readPresence(vendorDocument));
 */
export function writePresence(presence: Presence, { legacy = false, warnings }: WriteOptions = {}): Uint8Array {
  const place = new Place(warnings);
  const ids = new Ids();
  const entries = entriesOf(presence);
  // Ids that are already valid are claimed first, so that none is renamed because a repaired id took its name.
  for (const entry of entries) if (toId(entry.holder.id) === entry.holder.id) entry.id = ids.claim(entry.holder.id);
  for (const entry of entries) entry.id ??= ids.claim(toId(entry.holder.id));
  const written = entries.map((entry) => writeHolder(entry, place, ids, legacy));

  if (!presence.entity) place.warn('placeholder', `There is no entity, so ${ANONYMOUS_ENTITY} was written.`);
  const root = element(PIDF, 'presence', { entity: toAnyUri(presence.entity || ANONYMOUS_ENTITY) }, [
    ...written.filter(({ name }) => name === 'tuple'),
    ...(presence.notes ?? []).map((note) => writeNote(PIDF, 'note', note)),
    ...written.filter(({ name }) => name !== 'tuple'),
    ...validExtensions(presence.extensions, PIDF, place, ids),
  ]);
  return encodeUtf8(writeXml(root, { prefixes: PREFIXES }));
}

/** Each holder with its locations. A location whose holder is not listed gets one. */
function entriesOf({ holders, locations }: Presence): Entry[] {
  const entries = holders.map((holder): Entry => ({ holder, locations: [] }));
  const byKey = new Map(entries.map((entry) => [entry.holder.kind + entry.holder.id, entry]));
  for (const location of locations) {
    const { holder } = location;
    let entry = byKey.get(holder.kind + holder.id);
    if (!entry) {
      entries.push((entry = { holder, locations: [] }));
      byKey.set(holder.kind + holder.id, entry);
    }
    entry.locations.push(location);
  }
  return entries;
}

function writeHolder({ holder, locations, id }: Entry, root: Place, ids: Ids, legacy: boolean): XmlElement {
  const { kind, contact } = holder;
  const place = root.at(`${kind}[${holder.id}]`);
  const namespace = kind === 'tuple' ? PIDF : DATA_MODEL;
  const geoprivs = locations.map((location) => writeGeopriv(location, place.at('geopriv'), ids, legacy));
  const extensions = validExtensions(holder.extensions, namespace, place, ids);
  let { deviceID } = holder;
  if (kind === 'device' && !deviceID) {
    place.warn('placeholder', `The device has no deviceID, so ${(deviceID = ANONYMOUS_DEVICE)} was written.`);
  }
  const device = deviceID && kind !== 'person' ? writeText(DATA_MODEL, 'deviceID', toAnyUri(deviceID)) : undefined;
  const timestamp = holder.timestamp ?? locations[0]?.timestamp;
  const tail = [
    ...(holder.notes ?? []).map((note) => writeNote(namespace, 'note', note)),
    writeText(namespace, 'timestamp', timestamp ? writeTime(timestamp, place) : undefined),
  ];
  if (kind !== 'tuple') return element(namespace, kind, { id }, [...geoprivs, ...extensions, device, ...tail]);
  const status = element(PIDF, 'status', {}, [
    writeText(PIDF, 'basic', holder.basic),
    ...geoprivs,
    ...validExtensions(holder.statusExtensions, PIDF, place, ids),
  ]);
  return element(PIDF, kind, { id }, [status, device, ...extensions, contact && writeContact(contact), ...tail]);
}

function writeContact({ uri, priority = NaN }: NonNullable<Holder['contact']>): XmlElement {
  const qvalue = priority >= 0 && priority <= 1 ? String(Math.round(priority * 1000) / 1000) : undefined;
  return element(PIDF, 'contact', { priority: qvalue }, [toAnyUri(uri)]);
}

function writeGeopriv(location: Geopriv, place: Place, ids: Ids, legacy: boolean): XmlElement {
  const civic = location.civic.map((address) => withValidExtensions(address, place, ids));
  const chunks = writeLocationInfo({ ...location, civic }, { legacy, warn: place.add.bind(place) });
  return element(GEOPRIV, 'geopriv', {}, [
    element(GEOPRIV, 'location-info', {}, [
      ...chunks,
      ...validExtensions(location.locationExtensions, GEOPRIV, place, ids),
    ]),
    writeUsageRules(location.rules, place, ids),
    writeText(GEOPRIV, 'method', location.method),
    location.providedBy && writeProvidedBy(location.providedBy, place),
    ...validExtensions(location.extensions, GEOPRIV, place, ids),
  ]);
}

function withValidExtensions(address: CivicAddress, place: Place, ids: Ids): CivicAddress {
  if (!address.extensions) return address;
  const extensions = address.extensions.flatMap((extension) =>
    extension.element
      ? validExtensions([extension.element], CIVIC_ADDR, place, ids).map((valid) => ({ ...extension, element: valid }))
      : [extension],
  );
  return { ...address, extensions };
}
