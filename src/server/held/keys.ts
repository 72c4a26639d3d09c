// What a wiremap is looked up by. A row and a request spell the same thing in different ways, so both become a `Key`.
import { canonicalAddress, parseAddress } from '../../base/address.js';
import { decodeUtf8, toHex } from '../../base/bytes.js';
import { parseMac } from '../../pidf/held/device.js';
import type { LldpId, LldpMeasurement } from '../../pidf/held/model.js';
import { parseNameAddress } from '../../sip/headers.js';
import { parseIp } from './ip-ranges.js';

/** `published` stands for a person's live publications, and the others for a row of the wiremap. */
export type Key = readonly [kind: 'port' | 'mac' | 'bssid' | 'published' | 'uri' | 'ip', value: string];

const MAX_URI_LENGTH = 256;
/** A switch announces `Gi1/0/1`, and its operator's list may say `GigabitEthernet1/0/1`. */
const LONG_PORT_NAME = /^(?:(fa)st|(gi)gabit|(te)ngigabit|(tw)ogigabit)ethernet/;

/** The canonical URI. Kamailio may send a whole From header, with its display name. */
export function parseDeviceUri(text: string): string | undefined {
  const uri = text.includes('<')
    ? parseNameAddress(text)?.uri
    : text.replace(/^tel:[^;]*/i, (tel) => tel.replaceAll(' ', ''));
  if (!uri || !/^[a-z][a-z\d+.-]*:[^\s<>"]+$/i.test(uri)) return undefined;
  if (/^(?:sips?|pres):/i.test(uri) && !parseAddress(uri)) return undefined;
  const canonical = canonicalAddress(uri);
  return canonical.length <= MAX_URI_LENGTH ? canonical : undefined;
}

function nameOf(text: string): string {
  // A column of numbers with gaps is often saved as 7.0.
  const name = text
    .replace(/[\s\0]/g, '')
    .replace(/^(\d+)\.0$/, '$1')
    .toLowerCase();
  return parseIp(name)?.toString(16) ?? parseMac(text) ?? name.replace(LONG_PORT_NAME, '$1$2$3$4');
}

/** Each is a MAC address, an IP address, a name or a number. */
export const portKey = (chassis: string, port: string): Key => ['port', `${nameOf(chassis)} ${nameOf(port)}`];

/** The subtypes for a MAC and a network address are 4 and 5 in a chassis ID, but 3 and 4 in a port ID. */
export const lldpKey = ({ chassis, port }: LldpMeasurement): Key =>
  portKey(
    textOf(chassis, [4, 5]),
    port.type === CIRCUIT_ID && port.value.length === 1 ? String(port.value[0]) : textOf(port, [3, 4]),
  );

const CIRCUIT_ID = 6;

/** An ID as an operator would write it. */
function textOf({ type, value }: LldpId, addressTypes: readonly number[]): string {
  const hex = toHex(value);
  if (addressTypes.includes(type)) {
    // The length tells which address it is. A network address should start with its family, but RFC 7105's own does not.
    if (value.length === 4 || value.length === 5) return value.slice(-4).join('.');
    if (value.length === 6) return hex;
    if (value.length === 16 || (value.length === 17 && value[0] === 2)) return hex.slice(-32).match(/..../g)!.join(':');
  }
  const text = decodeUtf8(value);
  if (/^[^\0-\x1f\x7f\uFFFD]+\0?$/.test(text)) return text;
  return value.length <= 4 ? String(parseInt(hex, 16)) : hex;
}
