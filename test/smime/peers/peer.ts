import { spawnSync } from 'node:child_process';
import * as assert from 'uvu/assert';
import { entityOfFile } from '../../../src/inspect/sealed-file.js';
import { createSealer, createUnsealer, parseEntity, writeEntity } from '../../../src/smime/index.js';
import { createPki } from '../../support/pki.js';
import { derOf, LOCATION, pidf, textOf } from '../fixtures.js';

// We are Alice, and the peer is Bob.
export const pki = await createPki('rsa');
export const [alice, bob] = [await pki.issue('sip:alice@example.com'), await pki.issue('sip:bob@example.com')];
export const CONTENT = Buffer.from(writeEntity(LOCATION));

/** What a program prints; throws if it fails. */
export function output(program, args, input?) {
  const { status, stdout, stderr } = spawnSync(program, args, { input, timeout: 60_000 });
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} failed: ${stderr}`);
  return stdout;
}

export const sealedForBob = async (options) =>
  derOf(await createSealer({ signer: alice.identity, encryptTo: [bob.certificate], ...options }).seal(LOCATION));

/** The CMS in a MIME entity that a peer decrypted. */
export const cmsIn = (bytes) => derOf(parseEntity(bytes));

export const asMime = (der) =>
  Buffer.from(
    `Content-Type: application/pkcs7-mime\r\nContent-Transfer-Encoding: base64\r\n\r\n${der.toString('base64')}`,
  );

export async function assertFromBob(file, { encrypted = true, ...options } = {}) {
  const unsealed = await createUnsealer({ identities: [alice.identity], trust: pki.trust, ...options }).unseal(
    entityOfFile(file),
  );
  assert.equal([textOf(unsealed), unsealed.encrypted, unsealed.signers[0].name], [pidf(), encrypted, bob.uri]);
}
