import { X509Certificate } from 'node:crypto';
import { type Command, Option } from 'commander';
import type { ConnectOptions } from '../../agent/connect.js';
import { type ExtraHeaders, extraHeaders } from '../../agent/extra-headers.js';
import { parseAddress } from '../../base/address.js';
import { messageOf } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { readTarget } from '../../transport/dial/target.js';
import { repeatable, usageError } from '../flags.js';
import { readInput } from '../input.js';
import { readSecret } from '../secrets.js';
import { tell } from '../terminal.js';

export interface ConnectionFlags {
  readonly server: string;
  readonly as?: string;
  readonly passwordFile?: string;
  readonly ca?: string;
  readonly header?: readonly string[];
  readonly trace?: boolean;
  readonly traceBodies?: boolean;
  readonly xcapRoot?: string;
}

export interface Connection {
  readonly server: string;
  readonly identity: string;
  readonly password?: string;
}

const MAX_CA_BYTES = 2 ** 20;

function addConnectionFlags(command: Command): Command {
  return command
    .addOption(new Option('--as <uri>', 'who you are, such as sip:alice@example.com').env('GEOPRESENCE_AS'))
    .addOption(
      new Option('--server <url>', 'the presence server').env('GEOPRESENCE_SERVER').default('ws://127.0.0.1:5080'),
    )
    .option('--password-file <file>', 'read the SIP password from a file (default: env GEOPRESENCE_PASSWORD)');
}

/** For the commands that speak SIP. */
export const addSipFlags = (command: Command): Command =>
  addConnectionFlags(command)
    .option('--ca <file>', "for tls:// and wss://, trust these certificates, not the system's")
    .option('--header <field>', "add a SIP header, such as 'X-Tenant: a' (repeatable)", repeatable)
    .option('--trace', 'print SIP messages on standard error, without bodies and credentials')
    .option('--trace-bodies', 'as --trace, with the bodies, which hold locations');

/** For the commands that speak XCAP, which is HTTP. */
export const addXcapFlags = (command: Command): Command =>
  addConnectionFlags(command).addOption(
    new Option('--xcap-root <url>', 'where the rules are (default: /xcap at a ws:// or wss:// server)').env(
      'GEOPRESENCE_XCAP_ROOT',
    ),
  );

/** A person's URI as typed on the command line, where `alice@example.com` means `sip:alice@example.com`. */
export function addressFrom(text: string, what: string): string {
  const uri = /^(sips?|pres):/i.test(text) ? text : `sip:${text}`;
  if (!parseAddress(uri)) throw usageError(`${what} must be like sip:alice@example.com, not "${oneLine(text)}".`);
  return uri;
}

export async function credentialsFrom(flags: Omit<ConnectionFlags, 'server'>): Promise<Omit<Connection, 'server'>> {
  if (!flags.as) throw usageError('Say who you are with --as sip:alice@example.com, or set GEOPRESENCE_AS.');
  const identity = addressFrom(flags.as, '--as');
  const password = flags.passwordFile ? await readSecret(flags.passwordFile) : process.env.GEOPRESENCE_PASSWORD;
  return { identity, ...(password ? { password } : {}) };
}

export async function sipConnectionFrom(flags: ConnectionFlags): Promise<ConnectOptions> {
  const { server, ca } = flags;
  const transport = readTarget(server)?.transport;
  if (!transport || transport === 'udp') {
    throw usageError(`--server must be like ws://127.0.0.1:5080, by ws, wss, tcp or tls, not "${oneLine(server)}".`);
  }
  if (ca !== undefined && transport !== 'tls' && transport !== 'wss') {
    throw usageError(`--ca needs a tls:// or wss:// server: ${transport}:// is not encrypted.`);
  }
  return {
    server,
    ...(await credentialsFrom(flags)),
    ...(ca === undefined ? {} : { tls: { ca: await readRoots(ca) } }),
    headers: headersFrom(flags.header ?? []),
    trace: flags.trace || flags.traceBodies ? printTrace : undefined,
    traceIncludes: flags.traceBodies ? ['bodies'] : [],
  };
}

const printTrace = (direction: string, message: string): void =>
  tell(`${direction}:\n${message.replaceAll('\r\n', '\n')}\n`);

function headersFrom(fields: readonly string[]): ExtraHeaders {
  const headers = new Map<string, string[]>();
  for (const field of fields) {
    const [, name, value] = /^([^:]+?)\s*:\s*(.*)$/s.exec(field) ?? [];
    if (!name) throw usageError("--header takes a name, a colon and a value, such as 'X-Tenant: a'.");
    headers.set(name, [...(headers.get(name) ?? []), value!]);
  }
  try {
    return extraHeaders(Object.fromEntries(headers));
  } catch (error) {
    throw usageError(`--header: ${messageOf(error)}`);
  }
}

export async function xcapConnectionFrom(flags: ConnectionFlags): Promise<Connection & { xcapRoot?: string }> {
  const { server, xcapRoot } = flags;
  if (xcapRoot !== undefined && !(/^https?:\/\//i.test(xcapRoot) && URL.canParse(xcapRoot))) {
    throw usageError(`--xcap-root must be like https://sip.example.com/xcap, not "${oneLine(xcapRoot)}".`);
  }
  if (xcapRoot === undefined && !(/^wss?:\/\//i.test(server) && URL.canParse(server))) {
    throw usageError(
      `--server must be like ws://127.0.0.1:5080 or wss://sip.example.com, not "${oneLine(server)}". ` +
        'Rules go over HTTP: with a tcp:// or tls:// server, add --xcap-root https://HOST/xcap.',
    );
  }
  return { server, xcapRoot, ...(await credentialsFrom(flags)) };
}

/** As PEM. Node would take a file that holds no certificate in silence, and then trust nobody. */
async function readRoots(path: string): Promise<string> {
  const bytes = Buffer.from(await readInput(path, MAX_CA_BYTES));
  // Without its NULs, PEM that was saved as UTF-16 is ASCII again. A file with no PEM may be DER.
  const blocks = bytes
    .toString('latin1')
    .replaceAll('\0', '')
    .replace(/\r\n?/g, '\n')
    .match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----/g);
  try {
    return (blocks ?? [bytes]).map((each) => new X509Certificate(each).toString()).join('');
  } catch {
    throw usageError(`--ca must be a file of certificates, PEM or DER, and ${oneLine(path)} is not.`);
  }
}
