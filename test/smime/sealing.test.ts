import { inspect } from 'node:util';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { leafParts, writeMultipart } from '../../src/mime/multipart.js';
import { createSealer, createUnsealer, decodedBody, parseEntity, writeEntity } from '../../src/smime/index.js';
import { assertRefused } from '../support/refusals.js';
import { onBothBackends } from './backends.js';
import { BINARY, cms, createPeople, DAY, derOf, LOCATION, pidf, textOf } from './fixtures.js';

const both = onBothBackends(test);
const { pki, alice, bob } = await createPeople();
const reader = createUnsealer({ identities: [bob.rsa.identity, bob.ec.identity], secrets: ['s'], trust: pki.trust });

test('a misspelt option is named, since it would leave a body readable or a signer unchecked', () => {
  const [warn, warnings] = [console.warn, []];
  console.warn = (text) => warnings.push(text);
  try {
    createSealer({ signer: alice.ec.identity, encrypTo: [bob.ec.certificate] });
    createUnsealer({ trust: pki.trust, requireSignatures: true });
  } finally {
    console.warn = warn;
  }
  assert.equal(warnings, [
    'geopresence: createSealer ignores "encrypTo". Did you mean "encryptTo"?',
    'geopresence: createUnsealer ignores "requireSignatures". Did you mean "requireSignature"?',
  ]);
});

both('what is signed and encrypted comes back with its signer and signing time', async () => {
  const now = Math.floor(Date.now() / 1000) * 1000 + DAY;
  for (const key of ['rsa', 'ec']) {
    const sealer = createSealer({ signer: alice[key].identity, encryptTo: [bob[key].certificate] });
    const sealed = await sealer.seal(LOCATION, now);
    assert.equal([sealer.signs, sealer.encrypts, sealed.headers['content-transfer-encoding']], [true, true, 'base64']);
    const unsealed = await reader.unseal(sealed, now);
    assert.equal([textOf(unsealed), unsealed.entity.headers], [pidf(), LOCATION.headers]);
    assert.equal([unsealed.encrypted, unsealed.signature], [true, 'verified']);
    const [signer] = JSON.parse(JSON.stringify(unsealed.signers));
    assert.equal([signer.name, signer.signingTime], ['sip:alice@example.com', new Date(now).toISOString()]);
  }
});

both('content of any bytes survives every form', async () => {
  const signer = alice.ec.identity;
  const forms = [
    { signer },
    { signer, detached: true },
    { encryptTo: [bob.ec.certificate] },
    { secrets: ['s'], iterations: 1000, cipher: 'aes-256-gcm' },
  ];
  for (const sealer of forms.map(createSealer)) {
    for (const body of [
      BINARY,
      ...['', '\r\n', 'a\nb', 'Content-Type: x/y\r\n\r\n', '0123456789abcdef'].map((it) => Buffer.from(it)),
    ]) {
      const sealed = await sealer.seal({ headers: { 'content-type': 'application/octet-stream' }, body });
      assert.equal(Buffer.from((await reader.unseal(parseEntity(writeEntity(sealed)))).entity.body), body);
    }
  }
});

both('a multipart under a detached signature keeps its parts, and may hold another signature', async () => {
  const sealer = createSealer({ signer: alice.ec.identity, detached: true });
  const mixed = writeMultipart('related', [LOCATION, { headers: { 'content-id': '<b>' }, body: BINARY }]);
  const { entity } = await reader.unseal(await sealer.seal(mixed));
  assert.equal(
    leafParts(entity).map((part) => Buffer.from(decodedBody(part))),
    [LOCATION.body, BINARY],
  );
  const savedWithLf = parseEntity(
    Buffer.from(
      Buffer.from(writeEntity(await sealer.seal(LOCATION)))
        .toString()
        .replaceAll('\r', ''),
    ),
  );
  const twice = await reader.unseal(await sealer.seal(savedWithLf));
  assert.equal([textOf(twice), twice.signers.length], [pidf(), 2]);
});

both('a part with LF line ends verifies over its canonical form, as Bouncy Castle signs it', async () => {
  const canonical = { ...LOCATION, body: Buffer.from(pidf().replaceAll('\n', '\r\n')) };
  const { headers, body } = await createSealer({ signer: alice.ec.identity, detached: true }).seal(canonical);
  const sent = (text) => ({
    headers,
    body: Buffer.from(Buffer.from(body).toString().replace(canonical.body.toString(), text)),
  });
  assert.is(textOf(await reader.unseal(sent(pidf()))), canonical.body.toString());
  await assertRefused(() => reader.unseal(sent(pidf().replace('open', 'shut'))), 'signature-invalid');
});

both('base64 and binary are read, whatever the header says', async () => {
  const sealed = await createSealer({ signer: alice.ec.identity }).seal(LOCATION);
  const variants = [cms(derOf(sealed)), cms(sealed.body), { headers: sealed.headers, body: derOf(sealed) }];
  variants.push({
    headers: { 'content-type': 'Application/X-PKCS7-MIME; smime-type=enveloped-data' },
    body: sealed.body,
  });
  for (const variant of variants) assert.is(textOf(await reader.unseal(variant)), pidf());
});

both('signedEntity is the signed layer as received, and never one that holds encryption', async () => {
  const [sign, encrypt] = [
    createSealer({ signer: alice.ec.identity }),
    createSealer({ encryptTo: [bob.ec.certificate] }),
  ];
  const signed = await sign.seal(LOCATION);
  assert.is((await reader.unseal(signed)).signedEntity, signed);
  const tripleWrapped = await reader.unseal(await sign.seal(await encrypt.seal(signed)));
  assert.equal(derOf(tripleWrapped.signedEntity), derOf(signed));
  assert.is((await reader.unseal(await sign.seal(await encrypt.seal(LOCATION)))).signedEntity, undefined);
});

both('a body that is not sealed passes as it is', async () => {
  assert.equal(await reader.unseal(LOCATION), { entity: LOCATION, encrypted: false, signature: 'none', signers: [] });
});

both('no two envelopes are alike, and each of several secrets opens one', async () => {
  const sealer = createSealer({ secrets: ['s', 't'], iterations: 1000 });
  const [first, second] = [await sealer.seal(LOCATION), await sealer.seal(LOCATION)];
  assert.not.equal(derOf(first).subarray(-32), derOf(second).subarray(-32));
  for (const secret of ['s', 't']) assert.is(textOf(await createUnsealer({ secrets: [secret] }).unseal(first)), pidf());
});

both('a sealer refuses certificates that are out of date or not meant for the use', async () => {
  for (const options of [{ signer: alice.ec.identity }, { encryptTo: [bob.ec.certificate] }]) {
    await assertRefused(() => createSealer(options).seal(LOCATION, Date.now() + 4000 * DAY), 'certificate-expired');
  }
  await assertRefused(() => createSealer({ encryptTo: pki.trust }), 'key-usage');
});

test('options that would protect less than they seem to are refused', async () => {
  const signer = alice.ec.identity;
  for (const options of [
    {},
    { encryptTo: [] },
    { secrets: [''] },
    { secrets: 'word' },
    { secrets: ['s'], iterations: 1 },
    { secrets: ['s'], cipher: '3des' },
    { signer, digest: 'sha1' },
    { signer: Promise.resolve(signer) },
    { signer, encryptTo: bob.ec.certificate },
    { encryptTo: [bob.ec.pem.certificate] },
  ]) {
    await assertRefused(() => createSealer(options), 'invalid-option');
  }
  for (const options of [
    { trust: [pki.pem.certificate] },
    { trust: pki.trust[0] },
    { trustedServers: ['example.com'] },
    { requireCrl: true },
  ]) {
    await assertRefused(() => createUnsealer(options), 'invalid-option');
  }
});

test('an identity that is logged or serialised does not show its key', () => {
  const { key } = alice.ec.identity;
  assert.equal(JSON.parse(JSON.stringify(key)), { type: 'ec', curve: 'P-256' });
  assert.ok(inspect(key, { depth: null }).length < 80);
});

test.run();
