import { type Command, InvalidArgumentError, Option } from 'commander';
import { encodeUtf8 } from '../../base/bytes.js';
import { hasCode } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { dereference, type HeldAnswer, HeldClient } from '../../emergency/held/client.js';
import { parseMac } from '../../pidf/held/device.js';
import { type LldpId, LOCATION_TYPES, type LocationRequest, type LocationType } from '../../pidf/held/model.js';
import { durationFlag, repeatable, usageError } from '../flags.js';
import { addressFrom, credentialsFrom } from '../presence/connection-flags.js';
import { locationLine } from '../presence/location-line.js';
import { print, tell } from '../terminal.js';

interface Flags {
  readonly uri?: string;
  readonly mac?: string;
  readonly ip?: string;
  readonly bssid?: string;
  readonly switch?: string;
  readonly port?: string;
  readonly type?: LocationType[];
  readonly as?: string;
  readonly passwordFile?: string;
  readonly origin?: string[];
  readonly timeout: string;
  readonly json?: boolean;
}

const HELP = `
With no --uri, --mac or --ip, a server is asked where this machine is.

Example:
  geopresence locate http://127.0.0.1:5080/held --mac 00:1b:63:84:45:e6
  geopresence locate https://sip.example.com/held --uri sip:alice@example.com --as sip:bob@example.com`;

export function define(command: Command): void {
  command
    .description('Ask a HELD server where a device or person is, or fetch what a location URI stands for.')
    .argument('<url>', 'the server, or an http: or https: location URI')
    .option('--uri <uri>', 'ask about this person or number')
    .option('--mac <mac>', 'ask about this device', macFlag)
    .option('--ip <address>', 'ask about this address')
    .option('--bssid <mac>', 'say that the device is at this access point', macFlag)
    .option('--switch <id>', 'with --port: say that it is plugged into this switch')
    .option('--port <id>', 'the port of that switch')
    .addOption(new Option('--type <types...>', 'exactly these forms (default: any)').choices(LOCATION_TYPES))
    .addOption(new Option('--as <uri>', 'who you are, such as sip:bob@example.com').env('GEOPRESENCE_AS'))
    .option('--password-file <file>', 'read the SIP password from a file (default: env GEOPRESENCE_PASSWORD)')
    .option('--origin <url>', 'follow a redirect to this origin; repeatable', repeatable)
    .option('--timeout <duration>', 'how long to wait', durationFlag, '5s')
    .option('--json', 'print the answer as JSON')
    .addHelpText('after', HELP)
    .action(async (url: string, flags: Flags) => show(await locate(url, flags), flags));
}

function macFlag(text: string): string {
  const mac = parseMac(text);
  if (!mac) throw new InvalidArgumentError('Give a MAC address, such as 00:1b:63:84:45:e6.');
  return mac;
}

/** LLDP's subtype for an ID that is whatever text the switch's operator chose. */
const locallyAssigned = (text: string): LldpId => ({ type: 7, value: encodeUtf8(text) });

function requestFrom({ uri, mac, ip, bssid, switch: chassis, port, type }: Flags): LocationRequest {
  if (!chassis !== !port) throw usageError('--switch and --port go together.');
  const person = uri === undefined || /^[a-z][a-z\d+.-]*:/i.test(uri) ? uri : addressFrom(uri, '--uri');
  return {
    ...((uri ?? mac ?? ip) !== undefined && { device: { uri: person, mac, ip } }),
    ...(bssid && { wifi: [{ bssid, serving: true }] }),
    ...(chassis && port && { lldp: [{ chassis: locallyAssigned(chassis), port: locallyAssigned(port) }] }),
    ...(type && { types: type, exact: true }),
  };
}

async function locate(url: string, flags: Flags): Promise<HeldAnswer> {
  if (/^(?:sips?|pres):/i.test(url)) throw usageError('A SIP location URI is subscribed to: give it to "watch".');
  const { timeout, origin: origins = [] } = flags;
  const request = requestFrom(flags);
  const client = new HeldClient(url, { timeout, origins, ...(flags.as && (await credentialsFrom(flags))) });
  try {
    return await client.locate(request);
  } catch (error) {
    if (!hasCode(error, 'held-http') || Object.keys(request).length > 0) throw error;
    // Some location URIs are plain documents, which take no POST.
    const fetched = await dereference(url, { timeout, origins: [url, ...origins] }).catch(() => Promise.reject(error));
    return { ...fetched, uris: [] };
  }
}

function show({ presence, uris, expires, device, warnings }: HeldAnswer, { json }: Flags): void {
  const locations = presence?.locations ?? [];
  if (json) return print(JSON.stringify({ entity: presence?.entity, locations, uris, expires, device, warnings }));
  for (const { code, message } of warnings) tell(oneLine(`warning: ${message} [${code}]`));
  for (const location of locations) print(oneLine(locationLine(location, Date.now())));
  for (const uri of uris) print(oneLine(`location URI${expires ? `, until ${expires}` : ''}: ${uri}`));
}
