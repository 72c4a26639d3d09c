import { spawnSync } from 'node:child_process';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { point } from '../../src/index.js';
import { createAuthority, issueCertificate } from '../../src/smime/certificates/issue.js';
import { createSealer, createUnsealer, readCertificates } from '../../src/smime/index.js';
import { closeChromium, locatedAt } from '../browser/chromium.js';
import { record } from '../support/events.js';
import { needing } from '../support/needs.js';
import { createPki } from '../support/pki.js';
import { button, card, openTab, pin, sees, uri, watch, withConsole } from './rig.js';

const file = (name, content) => ({ name, mimeType: 'application/octet-stream', buffer: Buffer.from(content) });

async function useKeys(page, files, texts = {}) {
  await openTab(page, 'Keys');
  for (const [label, chosen] of Object.entries(files)) await page.getByLabel(label).setInputFiles(chosen);
  for (const [label, text] of Object.entries(texts)) await page.getByLabel(label).fill(text);
  await button(page, 'Use these keys').click();
}

/** Bob's page, watching an Alice who signs, and who encrypts as `encryption` says. */
async function watchingSealed({ agent, rules, signedIn }, encryption) {
  const pki = await createPki();
  const [alice, bob] = [await pki.issue(uri('alice')), await pki.issue(uri('bob'))];
  await rules('alice').allow(uri('bob'));
  const sealer = createSealer({ signer: alice.identity, ...encryption(bob) });
  await (await agent('alice', { sealer })).publish({ location: point(1, 2), retainFor: '1h' });
  const page = await signedIn('bob');
  await watch(page, 'alice');
  await sees(card(page, 'alice'), 'This location is encrypted');
  return { page, pki, bob };
}

async function shows(page, text) {
  await openTab(page, 'People');
  await sees(card(page, 'alice'), text);
}

needing(test, 'chromium')(
  'S/MIME loads with the first key; then the location is decrypted, and with the CA its signer is named',
  withConsole(async (rig) => {
    const { page, pki, bob } = await watchingSealed(rig, ({ certificate }) => ({ encryptTo: [certificate] }));
    const loadedSmime = () => page.requested.some((url) => url.includes('smime'));
    assert.not(loadedSmime());
    await useKeys(page, { 'Your certificate': bob.certFile });
    await sees(page.getByRole('alert'), 'Choose the private key of this certificate too');
    await useKeys(page, { 'Your private key': file('notes.txt', 'hello') });
    await sees(page.getByRole('alert'), 'notes.txt: No intact private key');
    await useKeys(page, { 'Your private key': bob.keyFile });
    await shows(page, 'Signer unknown');
    assert.ok(loadedSmime());

    // As Notepad saves it.
    const ca = file('ca.pem', `\uFEFF${pki.pem.certificate.replace(/\r?\n/g, '\r\n')}`);
    await useKeys(page, { 'Trusted CA': ca });
    await shows(page, 'Signed by alice@example.com');
    await shows(page, /^Encrypted$/);
    await pin(page, 'alice').waitFor();
  }),
);

needing(test, 'chromium')(
  'a bad file is refused by name, and a signer from another CA gets no marker',
  withConsole(async (rig) => {
    const secret = 'a secret that both know';
    const { page } = await watchingSealed(rig, () => ({ secrets: [secret], iterations: 1000 }));
    await useKeys(page, { 'Trusted CA': file('notes.txt', 'hello') });
    await sees(page.getByRole('alert'), 'notes.txt: ');
    await useKeys(page, { 'Trusted CA': file('film.mp4', Buffer.alloc(1_048_577)) });
    await sees(page.getByRole('alert'), 'film.mp4 is larger than 1 MiB');
    await useKeys(page, { 'Trusted CA': [] }, { 'shared secret': secret });
    await pin(page, 'alice').waitFor();

    await useKeys(page, { 'Trusted CA': (await createPki()).caFile });
    await shows(page, 'An update was refused');
    assert.is(await page.locator('.pin').count(), 0);
  }),
);

needing(
  test,
  'chromium',
  'openssl',
)(
  "OpenSSL's PKCS#12 file opens with its password",
  withConsole(async (rig) => {
    const { page, bob } = await watchingSealed(rig, ({ certificate }) => ({ encryptTo: [certificate] }));
    const args = ['pkcs12', '-export', '-in', bob.certFile, '-inkey', bob.keyFile, '-passout', 'pass:sesame'];
    const p12 = file('bob.p12', spawnSync('openssl', args).stdout);
    await useKeys(page, { 'Your certificate': p12 }, { 'Key password': 'wrong' });
    await sees(page.getByRole('alert'), /bob\.p12: .*password/);
    await useKeys(page, {}, { 'Key password': 'sesame' });
    await pin(page, 'alice').waitFor();
  }),
);

needing(test, 'chromium')(
  'what is shared is signed, and encrypted to those chosen alone; a choice that cannot be met sends nothing',
  withConsole(async ({ agent, rules, signedIn }) => {
    const pki = await createPki();
    const [alice, bob, carol] = await Promise.all(['alice', 'bob', 'carol'].map((name) => pki.issue(uri(name))));
    const [trust, secret] = [readCertificates(pki.pem.certificate), 'a secret that both know'];
    const reader = async (name, keys) => {
      await rules('alice').allow(uri(name));
      return agent(name, { unsealer: createUnsealer({ trust, ...keys }) });
    };
    const bobs = await reader('bob', { identities: [bob.identity] });
    const carols = await reader('carol', { identities: [carol.identity], secrets: [secret] });
    const [toBob, toCarol] = [bobs, carols].map((each) => record(each.watch(uri('alice'))));
    const located = (event) => event.locations.length > 0;
    const page = await signedIn('alice', locatedAt(48, 16));
    const share = async (...boxes) => {
      await openTab(page, 'Share');
      for (const name of boxes) await page.getByRole('checkbox', { name }).click();
      await page.locator('#share-submit').click();
    };

    await share('Encrypt it');
    await sees(page.getByRole('alert'), 'Nothing was sent. To encrypt');
    await share('Encrypt it', 'Sign it');
    await sees(page.getByRole('alert'), 'Nothing was sent. To sign');
    assert.equal((await bobs.fetch(uri('alice'))).locations, []);

    const files = { 'Your certificate': alice.certFile, 'Your private key': alice.keyFile };
    await useKeys(
      page,
      { ...files, 'Their certificates': [bob.certFile, carol.certFile] },
      { 'shared secret': secret },
    );
    await sees(page, 'Can encrypt to carol@example.com');
    assert.is(await page.locator('#share-form .error').textContent(), '');
    await share();
    const signed = await toBob.next('presence', located);
    assert.equal([signed.signer.name, signed.encrypted], [uri('alice'), false]);
    await sees(page.locator('#share-state'), 'Signed. Not encrypted: the server can read it');

    await share('Encrypt it', 'bob@example.com');
    assert.is((await toBob.next('presence', (event) => located(event) && event.encrypted)).signature, 'verified');
    await toCarol.next('rejected');
    await sees(page.locator('#share-state'), 'Encrypted: only bob@example.com can read it');

    await page.getByLabel('Others must forget').selectOption('1 minute');
    await share('bob@example.com', 'those with the shared secret');
    await toCarol.next('presence', (event) => located(event) && event.encrypted);
    await toBob.next('rejected');
  }),
);

needing(test, 'chromium')(
  'a status with no location is marked as sealed too, and a newer certificate replaces the older in the list',
  withConsole(async ({ agent, rules, signedIn }) => {
    const secret = 'a secret that both know';
    await rules('alice').allow(uri('bob'));
    const sealer = createSealer({ secrets: [secret], iterations: 1000 });
    await (await agent('alice', { sealer })).publish({ activities: ['busy'] });
    const page = await signedIn('bob');
    await watch(page, 'alice');
    const issued = async (name) => {
      const authority = await createAuthority({ keyType: 'ec', name });
      return file('carol.pem', (await issueCertificate(authority, uri('carol'), { keyType: 'ec' })).certificate);
    };
    await useKeys(page, { 'Their certificates': await issued('Old CA') }, { 'shared secret': secret });
    await shows(page, /^Encrypted$/);
    await useKeys(page, { 'Their certificates': await issued('New CA') });
    await sees(page, 'New CA');
    assert.not.match(await page.locator('#keys-in-use').textContent(), 'Old CA');
  }),
);

test.after(closeChromium);
test.run();
