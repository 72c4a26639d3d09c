import { setImmediate } from 'node:timers/promises';
import { type CanonicalAddress, canonicalAddress } from '../../base/address.js';
import { GeopresenceError } from '../../base/errors.js';
import { same } from '../../base/same.js';
import type { CivicAddress } from '../../location/civic/address.js';
import type { LocationInfo } from '../../location/location-info.js';
import type { Shape } from '../../location/shape.js';
import { combine } from '../../pidf/create.js';
import { parseMac } from '../../pidf/held/device.js';
import { type IpRange, IpRanges, parseIp, parseIpRange } from './ip-ranges.js';
import { type Key, parseDeviceUri, portKey } from './keys.js';

/** A place, under one key: `uri`, `mac`, `bssid`, `ip`, or `switch` with `port`. */
export interface WiremapRow {
  readonly uri?: string;
  readonly mac?: string;
  readonly bssid?: string;
  /** An address, a CIDR range, or `first-last`. */
  readonly ip?: string;
  /** The chassis ID that the switch announces by LLDP: a MAC address, an IP address or a name. */
  readonly switch?: string;
  readonly port?: string;
  /** The user who may ask about a `mac` or `uri`, such as `sip:alice@example.com`. A `uri` is its own owner too. */
  readonly owner?: string;
  readonly shape?: Shape;
  readonly address?: CivicAddress;
}

export interface Place {
  readonly location: LocationInfo;
  readonly owner: CanonicalAddress | undefined;
}

export const WIREMAP_KEYS = ['uri', 'mac', 'bssid', 'ip', 'switch'] as const;

const ROWS_PER_TURN = 250;

/** Gives the rows one by one, with pauses in which a running server answers its requests. */
export async function* inTurns<Row>(rows: readonly Row[]): AsyncGenerator<[index: number, row: Row]> {
  for (const entry of rows.entries()) {
    yield entry;
    if ((entry[0] + 1) % ROWS_PER_TURN === 0) await setImmediate();
  }
}

function refuse(problem: string): never {
  throw new GeopresenceError('bad-entry', problem);
}

/** The operator's table of places. */
export class Wiremap {
  readonly #places = new Map<string, Place>();
  readonly #ranges = new IpRanges<Place>();

  /** Rejects with `invalid-config` for the first bad row. */
  static async of(rows: readonly WiremapRow[]): Promise<Wiremap> {
    const wiremap = new Wiremap();
    for await (const [index, row] of inTurns(rows)) {
      try {
        wiremap.add(row);
      } catch (error) {
        if (!(error instanceof GeopresenceError)) throw error;
        throw new GeopresenceError('invalid-config', `wiremap[${index}]: ${error.message}`);
      }
    }
    return wiremap;
  }

  add(row: WiremapRow): void {
    const key = keyOf(row);
    const inputs = [row.shape ?? [], row.address ?? []].flat();
    if (inputs.length === 0) refuse('It has no location.');
    const place = { location: combine(inputs), owner: ownerOf(row) };
    const name = 'first' in key ? `${key.first}-${key.last}` : key.join(' ');
    const earlier = this.#places.get(name);
    if (earlier && !same(earlier, place)) refuse('An earlier row has the same key, with another place or owner.');
    this.#places.set(name, place);
    if (!('first' in key)) return;
    if (this.#ranges.rivals(key).some((rival) => !same(rival, place))) {
      refuse('Its range overlaps an earlier one of the same size, with another place. Narrow one of them.');
    }
    this.#ranges.add(key, place);
  }

  find(key: Key): Place | undefined {
    const address = key[0] === 'ip' ? parseIp(key[1]) : undefined;
    return address === undefined ? this.#places.get(key.join(' ')) : this.#ranges.find(address);
  }
}

function keyOf(row: WiremapRow): Key | IpRange {
  if (!row.switch !== !row.port) refuse('switch and port go together.');
  const given = WIREMAP_KEYS.filter((name) => row[name]);
  const [kind] = given;
  if (!kind) refuse('It has no key: uri, mac, bssid, ip, or switch with port.');
  if (given.length > 1) refuse(`It has the keys ${given.join(' and ')}. Give each a row of its own.`);
  const text = String(row[kind]).trim();
  const bad = (example: string): never => refuse(`${kind} must be like ${example}, not ${JSON.stringify(text)}.`);
  if (kind === 'switch') return portKey(text, String(row.port));
  if (kind === 'ip') return parseIpRange(text) ?? bad('10.1.2.3, 10.1.2.0/24 or 10.1.2.10-10.1.2.99');
  if (kind === 'uri') return [kind, parseDeviceUri(text) ?? bad('sip:alice@example.com or tel:+12025550123')];
  return [kind, parseMac(text) ?? bad('00:1b:63:84:45:e6')];
}

function ownerOf({ owner, uri, mac }: WiremapRow): CanonicalAddress | undefined {
  if (!owner) return undefined;
  if (!uri && !mac) refuse('Only a uri or a mac has an owner. Every user may ask about the other keys.');
  return canonicalAddress(parseDeviceUri(owner) ?? refuse('owner must be like sip:alice@example.com.'));
}
