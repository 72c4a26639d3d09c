import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { sealerFrom, unsealerFrom } from '../../src/cli/sealing/seal-flags.js';
import { readSecret } from '../../src/cli/secrets.js';
import { entityOfFile } from '../../src/inspect/sealed-file.js';
import { writeMultipart } from '../../src/mime/multipart.js';
import { createSealer, writeEntity } from '../../src/smime/index.js';
import { BINARY, derOf, flipped, LOCATION, pidf, textOf } from '../smime/fixtures.js';
import { needing } from '../support/needs.js';
import { openssl } from '../support/openssl.js';
import { createPki } from '../support/pki.js';
import { cli, scratch } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';

const pki = await createPki();
const [alice, bob] = [await pki.issue('sip:alice@example.com'), await pki.issue('sip:bob@example.com', 'rsa')];
const as = (who) => ['--cert', who.certFile, '--key', who.keyFile];
const trust = ['--trust', pki.caFile];
const signedBy = async (who, entity = LOCATION) => createSealer({ signer: who.identity }).seal(entity);

function saved(content) {
  const path = join(scratch(), 'file');
  writeFileSync(path, content);
  return path;
}

async function assertFails(args, input, code, status = 1) {
  const result = await cli(args, { input });
  assert.equal([result.status, result.stdout], [status, ''], result.stderr);
  assert.match(result.stderr, `[${code}]`);
}

test('what seal writes, unseal prints byte for byte, and names the signer aside', async () => {
  const sealed = await cli(['seal', saved(pidf()), '--sign', ...as(alice), '--encrypt-to', bob.certFile]);
  const { status, stdout, stderr } = await cli(['unseal', '-', ...as(bob), ...trust], { input: sealed.bytes });
  assert.equal([status, stdout, stderr], [0, pidf(), 'Decrypted. Signed by pres:alice@example.com, verified.\n']);
});

test('--pin trusts one signer, and --require-crl wants a CRL', async () => {
  const body = await signedBy(alice);
  assert.is((await (await unsealerFrom({ pin: [alice.certFile] })).unseal(body)).signature, 'verified');
  await assertFails(['unseal', '-', '--pin', bob.certFile], writeEntity(body), 'untrusted-signer');
  await assertFails(['unseal', '-', ...trust, '--require-crl'], writeEntity(body), 'crl-missing');
});

needing(test, 'openssl')('--cert is not overruled by a PKCS#12 file in --key', async () => {
  const key = saved(openssl`pkcs12 -export -in ${bob.certFile} -inkey ${bob.keyFile} -passout pass:`());
  await assertRefused(() => sealerFrom({ sign: true, cert: alice.certFile, key }), 'key-mismatch');
  assert.ok((await sealerFrom({ sign: true, cert: bob.certFile, key })).signs);
});

test('binary content survives a detached signature, and an unverified signer is called so', async () => {
  const sealed = await cli(['seal', '-', '--sign', '--detached', ...as(alice)], { input: BINARY });
  const { bytes, stderr } = await cli(['unseal', '-'], { input: sealed.bytes });
  assert.equal(bytes, BINARY);
  assert.match(stderr, 'unverified');
});

needing(test, 'openssl')("OpenSSL reads seal's output directly, and unseal reads bare DER of bare files", async () => {
  const sealed = await cli(['seal', '-', '--sign', ...as(alice), '--secret-file', saved('wört\n')], { input: pidf() });
  const verified = openssl`cms -verify -CAfile ${pki.caFile}`(openssl`cms -decrypt -pwri_password wört`(sealed.bytes));
  assert.is(verified.toString(), `Content-Type: application/pidf+xml\r\n\r\n${pidf()}`);

  const encrypted = openssl`cms -encrypt -aes256 -binary -outform DER ${bob.certFile}`(BINARY);
  assert.equal((await cli(['unseal', '-', ...as(bob)], { input: encrypted })).bytes, BINARY);
  const signature = openssl`cms -sign -binary -outform PEM -signer ${alice.certFile} -inkey ${alice.keyFile}`(pidf());
  assert.is((await cli(['unseal', '-', '--content', saved(pidf()), ...trust], { input: signature })).stdout, pidf());
});

test("Bob's signature on Alice's location is refused, however the document is labelled or wrapped", async () => {
  const mislabelled = { ...LOCATION, headers: { 'content-type': 'text/plain' } };
  const bodies = [LOCATION, mislabelled, writeMultipart('mixed', [LOCATION])];
  await Promise.all(
    bodies.map(async (body) =>
      assertFails(['unseal', '-', ...trust], writeEntity(await signedBy(bob, body)), 'signer-mismatch'),
    ),
  );
});

test('--presentity binds a document under a pseudonym', async () => {
  const input = writeEntity(await signedBy(alice, { ...LOCATION, body: Buffer.from(pidf('pres:x7@example.com')) }));
  const unsealAs = (uri) => ['unseal', '-', ...trust, '--presentity', uri];
  assert.is((await cli(unsealAs(alice.uri), { input })).status, 0);
  await assertFails(unsealAs(bob.uri), input, 'signer-mismatch');
});

test('a refused body prints nothing and exits 1, and wrong usage exits 2', async () => {
  const der = derOf(await signedBy(alice));
  await Promise.all([
    assertFails(['unseal', '-', ...trust], flipped(der, der.indexOf('open')), 'signature-invalid'),
    assertFails(['unseal', '-', '--require-signature'], pidf(), 'signature-required'),
    assertFails(['unseal', '-'], pidf(), 'not-sealed'),
    assertFails(['seal', '-'], pidf(), 'usage', 2),
  ]);
});

test('a body is found in every form that a file may have', async () => {
  const signed = await signedBy(alice);
  const [mime, base64] = [writeEntity(signed), signed.body].map((bytes) => Buffer.from(bytes).toString());
  const unsealer = await unsealerFrom({ trust: [pki.caFile] });
  for (const file of [
    derOf(signed),
    base64,
    `-----BEGIN PKCS7-----\n${base64}-----END PKCS7-----\n`,
    `\ufeff${mime.replaceAll('\r', '')}`,
    Buffer.from(`\ufeff${mime}`, 'utf16le'),
    `NOTIFY sip:bob@example.com SIP/2.0\r\nEvent: presence\r\n${mime}`,
  ]) {
    assert.is(textOf(await unsealer.unseal(entityOfFile(Buffer.from(file)))), pidf());
  }
});

test("a secret file's byte-order mark and line end are not part of the secret", async () => {
  for (const content of [
    'ein wört',
    'ein wört\n \n',
    '\ufeffein wört\r\n',
    Buffer.from('\ufeffein wört\r\n', 'utf16le'),
  ]) {
    assert.is(await readSecret(saved(content)), 'ein wört');
  }
  for (const content of ['', '\n', Buffer.from('wört', 'latin1')]) {
    await assertRefused(() => readSecret(saved(content)), 'secret-unreadable');
  }
});

test('flags that would leave a body less protected than they suggest are wrong usage', async () => {
  const identity = { cert: alice.certFile, key: alice.keyFile };
  assert.is(await sealerFrom({}), undefined);
  for (const flags of [
    { sign: true },
    identity,
    { sign: true, cert: alice.certFile },
    { sign: true, ...identity, cipher: 'aes-256-gcm' },
  ]) {
    await assertRefused(() => sealerFrom(flags), 'usage');
  }
  await assertRefused(() => unsealerFrom({ crl: ['ca.crl'] }), 'usage');
});

test("a refusal names the file, and a recipient's CA is not made a recipient", async () => {
  assert.match(
    (await assertRefused(() => unsealerFrom({ trust: [bob.keyFile] }), 'certificate-unreadable')).message,
    bob.keyFile,
  );
  const sealer = await sealerFrom({ encryptTo: [saved(pki.pem.certificate + bob.pem.certificate)] });
  const unsealer = await unsealerFrom({ cert: saved(bob.pem.key + bob.pem.certificate) });
  assert.is(textOf(await unsealer.unseal(await sealer.seal(LOCATION))), pidf());
});

needing(test, 'openssl')("a key's password comes from the environment or a file", async () => {
  const p12 = saved(openssl`pkcs12 -export -in ${alice.certFile} -inkey ${alice.keyFile} -passout pass:word`());
  const args = ['seal', '-', '--sign', '--cert', p12];
  await assertFails(args, pidf(), 'key-password-required');
  assert.is((await cli(args, { input: pidf(), env: { GEOPRESENCE_KEY_PASSWORD: 'word' } })).status, 0);
  assert.ok((await sealerFrom({ sign: true, cert: p12, key: p12, keyPasswordFile: saved('word\r\n') })).signs);
});

test('unseal and inspect both take bare base64, and a SIP message pasted from a log', async () => {
  const base64 = Buffer.from((await signedBy(alice)).body).toString();
  const head = `NOTIFY sip:bob@example.com SIP/2.0\nContent-Type: application/pkcs7-mime\nContent-Length: ${base64.length}`;
  const pasted = `12:00:01 received\n${head}\n\n${base64.replaceAll('\r', '')}`;
  assert.match((await cli(['unseal', '-', ...trust], { input: pasted })).stderr, /Signed by \w+:alice@example.com/);
  assert.match((await cli(['inspect', '-', '--json', ...trust], { input: base64 })).stdout, /"signature": "verified"/);
});

test.run();
