import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { GeopresenceError } from '../../../src/base/errors.js';
import { createSealer, createUnsealer, parseEntity, readIdentity, writeEntity } from '../../../src/smime/index.js';
import { onBothBackends } from '../backends.js';
import { cms, createPeople, derOf, flipped, LOCATION } from '../fixtures.js';

const both = onBothBackends(test);
const { pki, alice, bob } = await createPeople();
const reader = createUnsealer({
  identities: [bob.rsa.identity, bob.ec.identity],
  secrets: ['s'],
  trust: pki.trust,
  requireSignature: true,
  legacy: true,
  limits: { iterations: 5000 },
});

const edits = fc.array(
  fc.record({
    kind: fc.constantFrom('set', 'set', 'set', 'flip', 'flip', 'insert', 'delete', 'cut'),
    // Half of the edits fall on the opening bytes, where an envelope has its structure.
    place: fc.oneof(fc.noBias(fc.nat(500)), fc.noBias(fc.nat(100_000))),
    byte: fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 2, 4, 6, 0x1e, 0x24, 0x30, 0x31, 0x80, 0x84, 0xa0, 0xff)),
  }),
  { minLength: 1, maxLength: 3 },
);

function mutated(original, changes) {
  const bytes = [...original];
  for (const { kind, place, byte } of changes) {
    const index = place % (bytes.length || 1);
    if (kind === 'set') bytes[index] = byte;
    if (kind === 'flip') bytes[index] ^= 1 << (byte % 8);
    if (kind === 'insert') bytes.splice(index, 0, byte);
    if (kind === 'delete') bytes.splice(index, 1 + (byte % 4));
    if (kind === 'cut') bytes.length = index;
  }
  return Uint8Array.from(bytes);
}

async function codeOf(work) {
  try {
    await work();
    return 'accepted';
  } catch (error) {
    if (!(error instanceof GeopresenceError)) throw error;
    return error.code;
  }
}

const judge = (read) =>
  codeOf(async () => {
    const { entity, signers } = await reader.unseal(read());
    assert.equal(writeEntity(entity), writeEntity(LOCATION));
    assert.equal(
      signers.map(({ name }) => name),
      ['sip:alice@example.com'],
    );
  });

both('mutated bodies give coded errors, or the very content that was signed', async () => {
  const forms = [
    { signer: alice.rsa.identity },
    { signer: alice.ec.identity, detached: true },
    { signer: alice.ec.identity, encryptTo: [bob.rsa.certificate] },
    { signer: alice.ec.identity, encryptTo: [bob.ec.certificate], cipher: 'aes-256-gcm' },
    { signer: alice.ec.identity, secrets: ['s'], iterations: 1000 },
  ];
  const codes = new Set();
  for (const form of forms) {
    const sealed = await createSealer(form).seal(LOCATION);
    const [original, read] = form.detached ? [writeEntity(sealed), parseEntity] : [derOf(sealed), cms];
    const property = fc.asyncProperty(edits, async (changes) => {
      codes.add(await judge(() => read(mutated(original, changes))));
    });
    await fc.assert(property, { seed: 4119, numRuns: 300 });
  }
  for (const code of [
    'malformed-cms',
    'signature-invalid',
    'decryption-failed',
    'not-a-recipient',
    'untrusted-signer',
  ]) {
    assert.ok(codes.has(code), `the mutations never reached ${code}`);
  }
});

both('no single changed byte of a SignedData alters what is accepted', async () => {
  const der = derOf(await createSealer({ signer: alice.ec.identity }).seal(LOCATION));
  let accepted = 0;
  for (let i = 0; i < der.length; i++)
    if ((await judge(() => cms(flipped(der, i, 1 << (i % 8))))) === 'accepted') accepted++;
  // Version numbers and the list of digests are not signed, and decide nothing.
  assert.ok(accepted < 30, `${accepted} changes went unnoticed`);
});

both('mutated certificates and keys give coded errors', async () => {
  for (const { pem } of [alice.rsa, alice.ec]) {
    const [certificate, key] = [pem.certificate, pem.key].map((text) => Buffer.from(text.split('-----')[2], 'base64'));
    const property = fc.asyncProperty(edits, async (changes) => {
      await codeOf(() => readIdentity(mutated(certificate, changes), key));
      await codeOf(() => readIdentity(certificate, mutated(key, changes)));
    });
    await fc.assert(property, { seed: 5280, numRuns: 100 });
  }
});

test.run();
