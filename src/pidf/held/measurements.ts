// What a device has seen of the network around it (RFC 7105). Kinds other than LLDP and Wi-Fi are ignored.
import { toHex } from '../../base/bytes.js';
import { readDateTime } from '../../xml/date-time.js';
import { attribute, childElement, childElements, element, textOf, type XmlElement } from '../../xml/tree.js';
import { checkMac, parseMac } from './device.js';
import type { LldpId, LldpMeasurement, LocationRequest, WifiMeasurement } from './model.js';

const LM = 'urn:ietf:params:xml:ns:geopriv:lm';
const LLDP = `${LM}:lldp`;
const WIFI = `${LM}:wifi`;

export const MEASUREMENT_PREFIXES = { [LM]: 'lm', [LLDP]: 'lldp', [WIFI]: 'wifi' };

type Measurements = Pick<LocationRequest, 'lldp' | 'wifi'>;

export const isTrue = (value: string | undefined): boolean => /^\s*(?:true|1)\s*$/.test(value ?? '');

/** A measurement that cannot be read, or is past its `expires`, is left out. */
export function readMeasurements(request: XmlElement, now: number): Required<Measurements> {
  const current = childElements(request, LM, 'measurements').filter(
    (each) => (readDateTime(attribute(each, 'expires') ?? '')?.time ?? Infinity) > now,
  );
  const all = (namespace: string, name: string): XmlElement[] =>
    current.flatMap((each) => childElements(each, namespace, name));
  return {
    lldp: all(LLDP, 'lldp').flatMap(readLldp),
    wifi: all(WIFI, 'wifi').flatMap((wifi) => childElements(wifi, WIFI, 'ap').flatMap(readAccessPoint)),
  };
}

function readLldp(lldp: XmlElement): LldpMeasurement[] {
  const [chassis, port] = ['chassis', 'port'].map((name): LldpId | undefined => {
    const id = childElement(lldp, LLDP, name);
    if (!id || !/^(?:[\da-f]{2}){1,255}$/i.test(textOf(id))) return undefined;
    const value = Uint8Array.from(textOf(id).match(/../g)!, (pair) => parseInt(pair, 16));
    return { type: Number(attribute(id, 'type')), value };
  });
  return chassis && port ? [{ chassis, port }] : [];
}

function readAccessPoint(ap: XmlElement): WifiMeasurement[] {
  const [id, signal] = [childElement(ap, WIFI, 'bssid'), childElement(ap, WIFI, 'apSignal')];
  const bssid = id && parseMac(textOf(id));
  if (!bssid) return [];
  const power = signal && childElement(signal, WIFI, 'rcpi');
  const rcpi = power && isTrue(attribute(power, 'dBm') ?? 'true') ? parseFloat(textOf(power)) : NaN;
  return [{ bssid, serving: isTrue(attribute(ap, 'serving')), ...(Number.isFinite(rcpi) && { rcpi }) }];
}

export function writeMeasurements({ lldp = [], wifi = [] }: Measurements): XmlElement | undefined {
  if (lldp.length + wifi.length === 0) return undefined;
  const id = (name: string, { type, value }: LldpId): XmlElement =>
    element(LLDP, name, { type: String(type) }, [toHex(value)]);
  return element(LM, 'measurements', {}, [
    ...lldp.map(({ chassis, port }) => element(LLDP, 'lldp', {}, [id('chassis', chassis), id('port', port)])),
    wifi.length > 0 ? element(WIFI, 'wifi', {}, wifi.map(writeAccessPoint)) : undefined,
  ]);
}

const writeAccessPoint = ({ bssid, serving, rcpi }: WifiMeasurement): XmlElement =>
  element(WIFI, 'ap', { serving: serving ? 'true' : undefined }, [
    element(WIFI, 'bssid', {}, [checkMac(bssid, 'bssid')]),
    rcpi === undefined ? undefined : element(WIFI, 'apSignal', {}, [element(WIFI, 'rcpi', {}, [String(rcpi)])]),
  ]);
