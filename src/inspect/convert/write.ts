import { toHex } from '../../base/bytes.js';
import { GeopresenceError, type Warning } from '../../base/errors.js';
import { selectLanguage } from '../../location/civic/language.js';
import { toDhcp } from '../../location/dhcp/write.js';
import type { Presence } from '../../pidf/model.js';
import { selectLocation } from '../../pidf/select.js';
import { writePresence } from '../../pidf/write.js';
import { toJson } from '../findings.js';
import type { Format } from './read.js';

/** Merges the languages of each address into one. */
export function inLanguage(presence: Presence, acceptLanguage: string): Presence {
  const locations = presence.locations.map((location) => {
    const address = selectLanguage(location.civic, acceptLanguage);
    return address ? { ...location, civic: [address] } : location;
  });
  return { ...presence, locations };
}

/** The document as text in that format. What the format cannot carry is added to `warnings`. */
export async function writeAs(
  to: Format,
  presence: Presence,
  { legacy, warnings }: { readonly legacy?: boolean; readonly warnings: Warning[] },
): Promise<string> {
  if (to === 'json') return JSON.stringify({ ...toJson(presence), warnings }, undefined, 2);
  if (to === 'dhcp') return toHex(writeDhcp(presence, warnings));
  if (to === 'pidf')
    return withReferences(Buffer.from(writePresence(presence, { legacy, warnings })).toString().trimEnd());
  const { presenceToGeoJson } = await import('./geojson-document.js');
  return JSON.stringify(presenceToGeoJson(presence));
}

/** What a terminal must not be sent is written as XML's own references, which keep the value. */
const withReferences = (xml: string): string =>
  xml.replace(/[\x7f-\x9f\u2028-\u202e\u2066-\u2069]/g, (character) => `&#${character.charCodeAt(0)};`);

function writeDhcp({ locations }: Presence, warnings: Warning[]): Uint8Array {
  const withAddress = locations.filter(({ civic }) => civic.length > 0);
  const location = selectLocation({ locations: withAddress });
  if (!location) {
    throw new GeopresenceError('no-civic-address', 'The DHCP option carries a civic address, and the input has none.');
  }
  if (withAddress.length > 1) {
    const message = `${withAddress.length} locations have an address. That of ${location.holder.kind} ${location.holder.id} is written.`;
    warnings.push({ code: 'several-locations', message, reference: 'RFC 5491 §3' });
  }
  return toDhcp(location.civic, { warn: (warning) => void warnings.push(warning) });
}
