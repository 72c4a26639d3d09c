import { checkMac } from '../../pidf/held/device.js';
import { type DeviceIdentity, HeldError, type LocationRequest, type WifiMeasurement } from '../../pidf/held/model.js';
import { parseIp } from './ip-ranges.js';
import { type Key, lldpKey, parseDeviceUri } from './keys.js';

/** What a request asks about. */
export interface Question {
  /** Where to look, the most specific first. */
  readonly keys: readonly Key[];
  /** Whether it asks only where its own source address is. */
  readonly isOwn: boolean;
}

const UNHEARD_DBM = -1000;

const nearestFirst = (a: WifiMeasurement, b: WifiMeasurement): number =>
  Number(b.serving) - Number(a.serving) || (b.rcpi ?? UNHEARD_DBM) - (a.rcpi ?? UNHEARD_DBM);

function badIdentifier(message: string): never {
  throw new HeldError('badIdentifier', message);
}

/**
 * The source address counts only if no device is named. A proxy that names a caller, or tries to and leaves the name
 * empty, would otherwise be told its own place, and send help there.
 */
export function questionOf({ device, lldp = [], wifi = [] }: LocationRequest, source: string | undefined): Question {
  const { uri, mac, ip } = device ? checked(device) : { ip: source };
  const given = (kind: Key[0], value: string | undefined): Key[] => (value ? [[kind, value]] : []);
  const keys = [
    ...lldp.map(lldpKey),
    ...given('mac', mac),
    ...wifi.toSorted(nearestFirst).flatMap(({ bssid }) => given('bssid', bssid)),
    ...given('published', uri),
    ...given('uri', uri),
    ...given('ip', ip),
  ];
  const isSource = ([kind, value]: Key): boolean => kind === 'ip' && parseIp(value) === parseIp(source ?? '');
  return { keys, isOwn: keys.every(isSource) };
}

function checked({ uri, mac, ip }: DeviceIdentity): DeviceIdentity {
  if (!uri && !mac && !ip) badIdentifier('Name the device by a uri, a mac or an ip.');
  if (ip && parseIp(ip) === undefined) badIdentifier('The ip must be an IPv4 or IPv6 address.');
  return {
    uri: uri && (parseDeviceUri(uri) ?? badIdentifier('The uri must be like sip:alice@example.com.')),
    mac: mac && checkMac(mac, 'mac'),
    ip,
  };
}

/** The identifier to echo in the answer (RFC 6155 §2.2), if the place was found by one. */
export function identifierOf([kind, value]: Key): DeviceIdentity | undefined {
  if (kind === 'port' || kind === 'bssid') return undefined;
  return { [kind === 'published' ? 'uri' : kind]: value };
}
