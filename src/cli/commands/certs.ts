import { lstatSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { canonicalAddress } from '../../base/address.js';
import { GeopresenceError, messageOf } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { type Certificate, readCertificates } from '../../smime/certificates/certificate.js';
import {
  createAuthority,
  type Credentials,
  type Holder,
  holderOf,
  issueCertificate,
} from '../../smime/certificates/issue.js';
import { checkTrust } from '../../smime/trust/path.js';
import { readIdentity } from '../../smime/keys/identity.js';
import { MAX_KEY_FILE_BYTES } from '../../smime/limits.js';
import { durationFlag, usageError } from '../flags.js';
import { readInput } from '../input.js';
import { readEach, withKeyPassword } from '../sealing/key-files.js';
import { unfitForTls } from '../serving/tls-fitness.js';
import { print, tell } from '../terminal.js';

interface Flags {
  readonly dir: string;
  readonly keyType: 'rsa' | 'ec';
  readonly validFor?: string;
}

/** The two files of one name. */
interface Pair {
  readonly certificate: string;
  readonly key: string;
  readonly exists: boolean;
}

const HELP = `
Makes ca.pem and ca.key once, then USER.pem and USER.key for each person, or HOST.pem and
HOST.key for a server, which serve for TLS too. Keys are not encrypted, and only you can read
them. No file is ever overwritten: to renew a certificate, remove its two files first.

Example:
  geopresence certs sip:alice@example.com sip:bob@example.com`;

export function define(command: Command): void {
  command
    .description('Make a development CA and S/MIME certificates.')
    .argument('<uri...>', 'a person, such as sip:alice@example.com, or a server, such as sip:example.com')
    .option('--dir <folder>', 'where the files go', 'certs')
    .addOption(new Option('--key-type <type>', 'RSA 2048 or P-256').choices(['rsa', 'ec']).default('rsa'))
    .option('--valid-for <duration>', 'how long a certificate lasts (default: 730d)', durationFlag)
    .addHelpText('after', HELP)
    .action(certs);
}

/** The URIs by the name of their files. */
function fileNames(typed: readonly string[]): Map<string, string> {
  const uris = new Map<string, string>();
  const taken = new Map([['ca', 'the CA']]);
  for (const text of typed) {
    const { user, host } = holderFrom(text);
    const uri = user ? canonicalAddress(`sip:${user}@${host}`) : `sip:${host}`;
    // A user part may hold slashes and dots, which must not lead out of the folder.
    const name = (user ?? host).replace(/^[.-]|[^\w.+-]/g, '_');
    // Some file systems ignore case.
    const other = taken.get(name.toLowerCase()) ?? uri;
    if (other !== uri)
      throw usageError(`${uri} and ${other} would share the file ${name}.pem. Use another name or --dir.`);
    taken.set(name.toLowerCase(), uri);
    uris.set(name, uri);
  }
  return uris;
}

function holderFrom(text: string): Holder {
  try {
    return holderOf(/^[^:]+@/.test(text) ? `sip:${text}` : text);
  } catch (error) {
    throw usageError(messageOf(error));
  }
}

function onDisk<T>(folder: string, work: () => T): T {
  try {
    return work();
  } catch (error) {
    throw new GeopresenceError(
      'file-unwritable',
      `Cannot write in ${oneLine(folder)}: ${messageOf(error)}. Check --dir.`,
    );
  }
}

function pairOf(folder: string, name: string): Pair {
  const [certificate, key] = [join(folder, `${name}.pem`), join(folder, `${name}.key`)];
  const present = onDisk(folder, () => [certificate, key].filter((path) => lstatSync(path, { throwIfNoEntry: false })));
  if (present.length !== 1) return { certificate, key, exists: present.length === 2 };
  const missing = present[0] === key ? certificate : key;
  throw new GeopresenceError(
    'file-exists',
    `${present[0]} exists without ${missing}. Restore that, or use another --dir.`,
  );
}

function save(folder: string, pair: Pair, made: Credentials, holder: string): void {
  onDisk(folder, () => {
    mkdirSync(folder, { recursive: true });
    writeFileSync(pair.key, made.key, { flag: 'wx', mode: 0o600 });
    writeFileSync(pair.certificate, made.certificate, { flag: 'wx' });
  });
  print(`made ${pair.certificate} and ${pair.key} for ${holder}`);
}

/** Keeping a certificate is a success only if it is as good as a new one. */
async function checkKept(pair: Pair, uri: string, roots: readonly Certificate[]): Promise<void> {
  const [certificate, ...chain] = await readEach([pair.certificate], readCertificates);
  const fault = certificate!.uris.some((own) => canonicalAddress(own) === uri)
    ? await checkTrust(certificate!, chain, { roots, crls: [], legacy: false }, Date.now()).then(
        () => undefined,
        (error: GeopresenceError) => `is not valid under this CA (${error.code})`,
      )
    : `is not for ${uri}`;
  const unfit = !fault && !uri.includes('@') && unfitForTls(readFileSync(pair.certificate), Date.now());
  if (unfit) tell(`warning: ${pair.certificate} ${unfit}. For TLS, remove it and its key, and run this again.`);
  if (!fault) return;
  throw new GeopresenceError(
    'file-exists',
    `${pair.certificate} ${fault}. Remove it and its key, or use another --dir.`,
  );
}

async function certs(typed: string[], { dir, keyType, validFor }: Flags): Promise<void> {
  const wanted = [...fileNames(typed)].map(([name, uri]) => ({ uri, pair: pairOf(dir, name) }));
  const ca = pairOf(dir, 'ca');
  const roots = ca.exists ? await readEach([ca.certificate], readCertificates) : [];
  for (const { uri, pair } of wanted) if (pair.exists) await checkKept(pair, uri, roots);

  if (!ca.exists) save(dir, ca, await createAuthority({ keyType }), 'a development CA');
  const authority = {
    certificate: await readInput(ca.certificate, MAX_KEY_FILE_BYTES),
    key: await readInput(ca.key, MAX_KEY_FILE_BYTES),
  };
  const password = await withKeyPassword(ca.key, undefined, (given) =>
    readIdentity(authority.certificate, authority.key, { password: given }).then(() => given),
  );
  for (const { uri, pair } of wanted) {
    if (pair.exists) print(`kept ${pair.certificate} and ${pair.key}, which exist already`);
    else save(dir, pair, await issueCertificate(authority, uri, { keyType, validFor, password }), uri);
  }
}
