import { once } from 'node:events';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { chromium } from 'playwright-core';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createSealer, createUnsealer, parseEntity, writeEntity } from '../../../src/smime/index.js';
import { findProgram, needing, ROOT } from '../../support/needs.js';
import { openssl } from '../../support/openssl.js';
import { createPeople, LOCATION, pidf, textOf } from '../fixtures.js';

async function bundle(contents) {
  const stdin = { contents, resolveDir: ROOT };
  const { outputFiles } = await build({ stdin, bundle: true, minify: true, format: 'esm', write: false });
  return outputFiles[0].text;
}

test('sealing, unsealing and key reading add at most 45 KB gzipped to a browser bundle', async () => {
  const base = "export * from './src/index.js';";
  const smime = "export { createSealer, createUnsealer, readCertificates, readIdentity } from './src/smime/index.js';";
  const added = gzipSync(await bundle(base + smime)).length - gzipSync(await bundle(base)).length;
  assert.ok(added <= 45 * 1024, `${added} bytes`);
});

/** Runs in the page: opens each body as Bob, and answers in each of the given forms. */
async function inPage({ pem, p12, bodies, forms }) {
  const smime = await import(`${location.origin}/smime.js`);
  const identities = [
    await smime.readIdentity(pem.ec.certificate, pem.ec.key),
    await smime.readPkcs12(Uint8Array.from(p12), { password: 'wört' }),
  ];
  const unsealer = smime.createUnsealer({
    identities,
    secrets: ['s'],
    trust: smime.readCertificates(pem.ca),
    legacy: true,
  });
  const opened = [];
  for (const body of bodies) opened.push(await unsealer.unseal(smime.parseEntity(new TextEncoder().encode(body))));
  const answers = [];
  for (const [index, form] of forms.entries()) {
    const encryptTo = smime.readCertificates(pem.alice);
    const sealer = smime.createSealer({
      signer: identities[index % 2],
      encryptTo,
      secrets: ['s'],
      iterations: 1000,
      ...form,
    });
    answers.push(new TextDecoder().decode(smime.writeEntity(await sealer.seal(opened[0].entity))));
  }
  return { read: opened.map(({ entity, signature }) => [new TextDecoder().decode(entity.body), signature]), answers };
}

needing(
  test,
  'chromium',
  'openssl',
)('Chromium and Node read one another, also where WebCrypto lacks the cipher', async () => {
  const [{ pki, alice, bob }, script] = await Promise.all([
    createPeople(),
    bundle("export * from './src/smime/index.js';"),
  ]);
  const forms = [
    {},
    { cipher: 'aes-256-gcm', detached: true },
    { cipher: 'aes-256-cbc', rsaPkcs1: true },
    { cipher: 'aes-128-gcm' },
  ];
  const recipients = [
    { encryptTo: [bob.rsa.certificate] },
    { encryptTo: [bob.ec.certificate] },
    { secrets: ['s'], iterations: 1000 },
  ];
  const bodies = [];
  for (const [index, form] of forms.entries()) {
    const signer = alice[index % 2 ? 'ec' : 'rsa'].identity;
    for (const to of recipients)
      bodies.push(writeEntity(await createSealer({ signer, ...to, ...form }).seal(LOCATION)));
  }
  const signed = writeEntity(await createSealer({ signer: alice.ec.identity }).seal(LOCATION));
  bodies.push(openssl`cms -encrypt -des3 ${bob.rsa.certFile}`(signed));

  const server = createServer((request, response) => {
    const isScript = request.url === '/smime.js';
    response.setHeader('content-type', isScript ? 'text/javascript' : 'text/html').end(isScript ? script : '');
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const browser = await chromium.launch({ executablePath: findProgram('chromium') });
  try {
    const page = await browser.newPage();
    await page.goto(`http://127.0.0.1:${server.address().port}/`);
    const { read, answers } = await page.evaluate(inPage, {
      pem: { ec: bob.ec.pem, ca: pki.pem.certificate, alice: alice.rsa.pem.certificate + alice.ec.pem.certificate },
      p12: [...openssl`pkcs12 -export -in ${bob.rsa.certFile} -inkey ${bob.rsa.keyFile} -passout pass:wört`()],
      bodies: bodies.map((body) => Buffer.from(body).toString()),
      forms,
    });
    assert.equal(
      read,
      bodies.map(() => [pidf(), 'verified']),
    );
    assert.is(answers.length, forms.length);
    for (const holds of [
      { identities: [alice.rsa.identity] },
      { identities: [alice.ec.identity] },
      { secrets: ['s'] },
    ]) {
      const unsealer = createUnsealer({ ...holds, trust: pki.trust, requireSignature: true });
      for (const answer of answers) assert.is(textOf(await unsealer.unseal(parseEntity(Buffer.from(answer)))), pidf());
    }
  } finally {
    await browser.close();
    server.close();
  }
});

test.run();
