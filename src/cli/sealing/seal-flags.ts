// smime/ is imported on demand only, so that a command which seals nothing starts quickly.
import { type Command, Option } from 'commander';
import type { Sealer, SealerOptions } from '../../smime/sealer.js';
import type { Unsealer } from '../../smime/unsealer.js';
import { repeatable, usageError } from '../flags.js';
import type { IdentityFlags } from './key-files.js';

interface KeyFlags extends IdentityFlags {
  readonly secretFile?: readonly string[];
}

export interface SealFlags extends KeyFlags, Pick<SealerOptions, 'detached' | 'digest' | 'cipher' | 'rsaPkcs1'> {
  readonly sign?: boolean;
  readonly encryptTo?: readonly string[];
}

export interface UnsealFlags extends KeyFlags {
  readonly trust?: readonly string[];
  readonly pin?: readonly string[];
  readonly trustServer?: readonly string[];
  readonly extraCerts?: readonly string[];
  readonly crl?: readonly string[];
  readonly requireCrl?: boolean;
  readonly requireSignature?: boolean;
  readonly legacy?: boolean;
}

const CIPHERS = ['cbc', 'gcm'].flatMap((mode) => [128, 192, 256].map((bits) => `aes-${bits}-${mode}`));

/** Both groups use these, and one command may have both groups. */
function addKeyFlags(command: Command): void {
  if (command.options.some((option) => option.long === '--cert')) return;
  command
    .option('--cert <file>', 'your certificate, with any intermediates: PEM, DER or PKCS#12')
    .option('--key <file>', 'your private key: PEM, DER or PKCS#12')
    .option('--key-password-file <file>', "the key's password (default: env GEOPRESENCE_KEY_PASSWORD, or a prompt)")
    .option('--secret-file <file>', 'a shared password for the body (repeatable)', repeatable);
}

export function addSealFlags(command: Command): Command {
  addKeyFlags(command.option('--sign', 'sign with --cert and --key'));
  return command
    .option('--encrypt-to <cert>', "encrypt to this certificate's owner (repeatable)", repeatable)
    .option('--detached', 'sign as multipart/signed')
    .addOption(new Option('--digest <name>', 'for signing (default: sha256)').choices(['sha256', 'sha384', 'sha512']))
    .addOption(new Option('--cipher <name>', 'for encrypting (default: aes-128-cbc)').choices(CIPHERS))
    .option('--rsa-pkcs1', 'send RSA v1.5 key transport, for peers that do not know OAEP');
}

export function addUnsealFlags(command: Command): Command {
  addKeyFlags(command);
  return command
    .option('--trust <ca>', 'a root certificate that signers may chain to (repeatable)', repeatable)
    .option('--pin <cert>', "a signer's certificate to trust for itself alone (repeatable)", repeatable)
    .option(
      '--trust-server <name>',
      'a server that may sign for anyone, such as sip:example.com (repeatable)',
      repeatable,
    )
    .option('--crl <file>', 'a certificate revocation list (repeatable)', repeatable)
    .option('--require-crl', 'refuse a certificate that no current CRL covers')
    .option('--extra-certs <file>', 'certificates that a body relies on and does not carry (repeatable)', repeatable)
    .option('--require-signature', 'refuse whatever no trusted signer signed')
    .option('--legacy', 'also read SHA-1, DSA, 1024-bit RSA and 3DES');
}

async function secretsFrom({ secretFile = [] }: KeyFlags): Promise<string[]> {
  const { readSecret } = await import('../secrets.js');
  return Promise.all(secretFile.map(readSecret));
}

/** Undefined if no flag asks for sealing. */
export async function sealerFrom(flags: SealFlags): Promise<Sealer | undefined> {
  const { sign, detached, digest, cipher, rsaPkcs1 } = flags;
  const encrypts = Boolean(flags.encryptTo?.length || flags.secretFile?.length);
  const hasKey = Boolean(flags.cert ?? flags.key);
  // Whoever gives these believes the body is protected, so ignoring them would be dangerous.
  if (sign && !hasKey) throw usageError('--sign needs --cert and --key. "geopresence certs" makes them for trials.');
  if (!sign && (hasKey || detached || digest)) throw usageError('--cert, --key, --detached and --digest need --sign.');
  if (!encrypts && (cipher || rsaPkcs1))
    throw usageError('--cipher and --rsa-pkcs1 need --encrypt-to or --secret-file.');
  if (!sign && !encrypts) return undefined;

  const { createSealer, readCertificates } = await import('../../smime/index.js');
  const { identityFrom, readEach } = await import('./key-files.js');
  const encryptTo = await readEach(flags.encryptTo, readCertificates);
  const [signer, secrets] = [await identityFrom(flags), await secretsFrom(flags)];
  return createSealer({ signer, encryptTo, secrets, detached, digest, cipher, rsaPkcs1 });
}

/** `binaryContent` is for a user's own file; see the option of that name. */
export async function unsealerFrom(flags: UnsealFlags, { binaryContent = false } = {}): Promise<Unsealer> {
  if (
    !flags.trust?.length &&
    !flags.pin?.length &&
    (flags.crl?.length || flags.requireCrl || flags.trustServer?.length)
  ) {
    throw usageError('--crl, --require-crl and --trust-server need --trust, with the certificate of the CA.');
  }
  const { createUnsealer, readCertificates, readCrls } = await import('../../smime/index.js');
  const { identityFrom, readEach } = await import('./key-files.js');
  const identity = await identityFrom(flags);
  return createUnsealer({
    identities: identity ? [identity] : [],
    secrets: await secretsFrom(flags),
    trust: await readEach(flags.trust, readCertificates),
    pinned: await readEach(flags.pin, readCertificates),
    certificates: await readEach(flags.extraCerts, readCertificates),
    crls: await readEach(flags.crl, readCrls),
    requireCrl: flags.requireCrl,
    trustedServers: flags.trustServer,
    requireSignature: flags.requireSignature,
    legacy: flags.legacy,
    binaryContent,
  });
}
