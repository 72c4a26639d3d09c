import { type Command, Option } from 'commander';
import { parseAddress } from '../../base/address.js';
import { oneLine } from '../../base/printable.js';
import { usageError } from '../flags.js';
import { readSecret } from '../secrets.js';

export interface ConnectionFlags {
  readonly server: string;
  readonly as?: string;
  readonly passwordFile?: string;
}

export interface Connection {
  readonly server: string;
  readonly identity: string;
  readonly password?: string;
}

export function addConnectionFlags(command: Command): Command {
  return command
    .addOption(new Option('--as <uri>', 'who you are, such as sip:alice@example.com').env('GEOPRESENCE_AS'))
    .addOption(
      new Option('--server <url>', 'the presence server').env('GEOPRESENCE_SERVER').default('ws://127.0.0.1:5080'),
    )
    .option('--password-file <file>', 'read the SIP password from a file (default: env GEOPRESENCE_PASSWORD)');
}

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

export async function connectionFrom(flags: ConnectionFlags): Promise<Connection> {
  const { server } = flags;
  if (!/^wss?:\/\//i.test(server) || !URL.canParse(server)) {
    throw usageError(`--server must be like ws://127.0.0.1:5080 or wss://sip.example.com, not "${oneLine(server)}".`);
  }
  return { server, ...(await credentialsFrom(flags)) };
}
