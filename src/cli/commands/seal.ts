import { type Command, InvalidArgumentError } from 'commander';
import { GeopresenceError } from '../../base/errors.js';
import { type MimeEntity, writeEntity } from '../../mime/entity.js';
import { asMimeEntity, guessMediaType } from '../../smime/bare-content.js';
import { usageError } from '../flags.js';
import { readInput } from '../input.js';
import { addSealFlags, sealerFrom, type SealFlags } from '../sealing/seal-flags.js';

interface Flags extends SealFlags {
  readonly contentType?: string;
}

// Three rounds of base64 make this 2.6 MiB, within what unseal reads.
const MAX_FILE_BYTES = 1_048_576;

const HELP = `
Writes a MIME entity that "geopresence unseal" and "openssl cms" read. Signing comes first,
then encrypting. A file that starts with MIME headers is sealed as the entity it is.

Example:
  geopresence certs sip:alice@example.com sip:bob@example.com
  geopresence seal location.xml --sign --cert certs/alice.pem --key certs/alice.key \\
    --encrypt-to certs/bob.pem > location.p7m`;

export function define(command: Command): void {
  command
    .description('Sign or encrypt a file with S/MIME.')
    .argument('<file>', 'what to seal, or - for standard input');
  addSealFlags(command)
    .option('--content-type <type>', "the file's media type (default: application/pidf+xml for a PIDF)", mediaTypeFlag)
    .addHelpText('after', HELP)
    .action(seal);
}

function mediaTypeFlag(value: string): string {
  if (/^[\w.+-]+\/[\w.+-]+( *;[ -~]*)?$/.test(value)) return value;
  throw new InvalidArgumentError('Give a media type such as text/plain.');
}

function entityFor(body: Uint8Array, contentType: string | undefined): MimeEntity {
  const own = contentType ? undefined : asMimeEntity(body);
  return own ?? { headers: { 'content-type': contentType ?? guessMediaType(body) }, body };
}

async function seal(path: string, flags: Flags): Promise<void> {
  const sealer = await sealerFrom(flags);
  if (!sealer) throw usageError('Say how to seal: --sign, --encrypt-to or --secret-file.');
  const file = await readInput(path, MAX_FILE_BYTES);
  if (file.length === 0) throw new GeopresenceError('file-empty', 'The input is empty, so there is nothing to seal.');
  const { headers, body } = await sealer.seal(entityFor(file, flags.contentType));
  process.stdout.write(writeEntity({ headers: { 'mime-version': '1.0', ...headers }, body }));
}
