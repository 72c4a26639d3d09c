import type { Command } from 'commander';
import { decodeUtf8, toBinaryString } from '../../base/bytes.js';
import { GeopresenceError } from '../../base/errors.js';
import { oneLine } from '../../base/printable.js';
import { entityOfFile } from '../../inspect/sealed-file.js';
import { decodedBody, type MimeEntity } from '../../mime/entity.js';
import { mediaTypeOf } from '../../mime/media-type.js';
import { leafParts } from '../../mime/multipart.js';
import { isSealed } from '../../mime/sealed.js';
import { multipartSigned } from '../../smime/layers.js';
import { DEFAULT_LIMITS } from '../../smime/limits.js';
import type { Unsealed, Unsealer } from '../../smime/unsealer.js';
import { readInput } from '../input.js';
import { addressFrom } from '../presence/connection-flags.js';
import { addUnsealFlags, unsealerFrom, type UnsealFlags } from '../sealing/seal-flags.js';
import { print, tell } from '../terminal.js';

interface Flags extends UnsealFlags {
  readonly presentity?: string;
  readonly content?: string;
}

const HELP = `
Reads a MIME entity, a SIP message, or bare CMS in DER or PEM. Prints the content without
its MIME headers, and says on standard error who signed it. With --trust, a presence
document must be signed by the person it is about. A refused body prints nothing.

Example:
  geopresence unseal location.p7m --cert certs/bob.pem --key certs/bob.key \\
    --trust certs/ca.pem --require-signature`;

export function define(command: Command): void {
  command
    .description('Decrypt and verify an S/MIME body.')
    .argument('<file>', 'the sealed body, or - for standard input');
  addUnsealFlags(command)
    .option('--presentity <uri>', 'whose signature to expect, as a document under a pseudonym needs')
    .option('--content <file>', 'what a bare detached signature signs')
    .addHelpText('after', HELP)
    .action(unseal);
}

async function readBody(path: string, contentPath: string | undefined): Promise<MimeEntity> {
  const file = await readInput(path, DEFAULT_LIMITS.bytes);
  if (file.length === 0) throw new GeopresenceError('file-empty', 'The input is empty, so there is nothing to unseal.');
  const entity = entityOfFile(file);
  if (contentPath !== undefined) {
    const content = await readInput(contentPath, DEFAULT_LIMITS.bytes);
    return multipartSigned(toBinaryString(content), toBinaryString(decodedBody(entity)));
  }
  // An INVITE carries its sealed location beside the SDP.
  const sealed = leafParts(entity).filter(isSealed);
  if (sealed.length <= 1) return sealed[0] ?? entity;
  throw new GeopresenceError(
    'several-bodies',
    `The file has ${sealed.length} sealed parts. Use "geopresence inspect".`,
  );
}

/** The names under which the signers speak for each presence document within. */
async function signerNames(unsealer: Unsealer, unsealed: Unsealed, presentity: string | undefined): Promise<string[]> {
  const { presenceEntities } = await import('../../inspect/presence-entities.js');
  const entities = presenceEntities(unsealed.entity);
  if (entities.length === 0 && !presentity) return unsealed.signers.map(({ name }) => name);
  const documents = entities.length > 0 ? entities : [undefined];
  return documents.map((entity) => unsealer.signerFor(unsealed, { presentity, entity })!.name);
}

async function unseal(path: string, flags: Flags): Promise<void> {
  const presentity = flags.presentity && addressFrom(flags.presentity, '--presentity');
  const requireSignature = Boolean(flags.requireSignature || presentity);
  const unsealer = await unsealerFrom({ ...flags, requireSignature }, { binaryContent: true });
  const body = await readBody(path, flags.content);
  const unsealed = await unsealer.unseal(body);
  if (!isSealed(body)) {
    const found = body.headers['content-type'] ? `is ${oneLine(mediaTypeOf(body).type.slice(0, 80))},` : 'is';
    throw new GeopresenceError('not-sealed', `The input ${found} not S/MIME. Give what "seal" or "openssl cms" wrote.`);
  }

  let verdict = 'Not signed: nothing shows who wrote it.';
  if (unsealed.signature === 'unverified') verdict = 'Signed, but the signer is unverified: give --trust to check who.';
  if (unsealed.signature === 'verified') {
    const names = new Set(await signerNames(unsealer, unsealed, presentity));
    verdict = `Signed by ${oneLine([...names].join(' and '))}, verified.`;
  }
  tell(unsealed.encrypted ? `Decrypted. ${verdict}` : verdict);
  // A file or pipe gets every byte; a terminal gets no control sequences.
  if (process.stdout.isTTY) print(decodeUtf8(unsealed.entity.body).replaceAll('\r\n', '\n').trimEnd());
  else process.stdout.write(unsealed.entity.body);
}
