import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Seals } from '../../src/server/seals.js';
import { createUnsealer } from '../../src/smime/index.js';
import { LOCATION } from '../smime/fixtures.js';
import { authority, crlFile, issue, keyOf, named, NOW, pemOf, signedBy } from '../smime/odd-pki.js';
import { needing } from '../support/needs.js';
import { openssl } from '../support/openssl.js';
import { createPki } from '../support/pki.js';
import { assertRefused } from '../support/refusals.js';

const [BOB, CAROL] = ['sip:bob@example.com', 'sip:carol@example.com'];
const root = await authority(undefined, 'Root');
const person = (uri, options?) => issue(root, uri, { extensions: [named(uri)], ...options });
const [bob, carol] = [await person(BOB), await person(CAROL)];
const pki = await createPki();

async function prepared(options, now = NOW) {
  const warnings = [];
  const logger = { warn: (_, message) => warnings.push(message) };
  const seals = new Seals({ domain: 'example.com', users: {}, clock: { now: () => now }, logger, ...options });
  await seals.prepare();
  return { seals, warnings };
}

const open = (sealed, identity, options?) => createUnsealer({ identities: [identity], ...options }).unseal(sealed);

test("only the user's own certificate in their file is encrypted to, until they are forgotten", async () => {
  const { seals } = await prepared({ users: { bob: { certificate: pemOf(root, carol, bob) } } });
  const sealed = await seals.encrypt(LOCATION, BOB);
  assert.ok((await open(sealed, bob)).encrypted);
  for (const other of [root, carol]) await assertRefused(() => open(sealed, other), 'not-a-recipient');
  await seals.learn('bob', undefined);
  assert.not.ok(seals.encryptsTo(BOB));
  const error = await assertRefused(() => seals.learn('dave', { certificate: pemOf(carol, bob) }), 'invalid-config');
  assert.match(error.message, /^users\.dave\.certificate: .*would both do/);
});

test('rsaPkcs1 is for the one user who has it', async () => {
  const { pem, identity } = await pki.issue(BOB, 'rsa');
  const { certificate } = pem;
  const { seals } = await prepared(
    { users: { bob: { certificate, rsaPkcs1: true }, carol: { certificate } } },
    Date.now(),
  );
  const strictly = async (watcher) => open(await seals.encrypt(LOCATION, watcher), identity, { rsaPkcs1: false });
  await assertRefused(() => strictly(BOB), 'rsa-pkcs1-refused');
  assert.ok((await strictly(CAROL)).encrypted);
});

test('what is out of date is a warning that names its key', async () => {
  const [old, own] = await Promise.all([BOB, 'sip:example.com'].map((uri) => person(uri, { until: NOW - 1000 })));
  const users = { bob: { certificate: pemOf(old) }, renewed: { certificate: pemOf(old, bob) } };
  const crls = [await crlFile(root, [], { until: NOW - 1000 })];
  const { warnings } = await prepared({
    users,
    smime: { certificate: pemOf(own), key: keyOf(own), trust: [pemOf(root)], crls },
  });
  assert.equal(
    warnings.map((message) => message.split(':')[0]),
    ['smime.certificate', 'smime.crls', 'users.bob.certificate'],
  );
  assert.match(warnings[2], 'expired at');
});

test("requireCrl and pinned reach the check of publishers' signatures", async () => {
  const { seals } = await prepared({ smime: { trust: [pemOf(root)], pinned: [pemOf(carol)], requireCrl: true } });
  const from = async (signer) => (await seals.unsealerFor(BOB)).unseal(await signedBy(signer), NOW);
  await assertRefused(() => from(bob), 'crl-missing');
  assert.is((await from(carol)).signature, 'verified');
});

test("several people's keys as the server's own stop the start", async () => {
  const smime = { certificate: pemOf(bob, carol), key: keyOf(bob, carol) };
  const error = await assertRefused(() => prepared({ smime }), 'invalid-config');
  assert.match(error.message, /^smime\.certificate: .*would both do/);
});

needing(test, 'openssl')("the server's key may be PKCS#12", async () => {
  const own = await pki.issue('sip:example.com');
  const store = openssl`pkcs12 -export -in ${own.certFile} -inkey ${own.keyFile} -passout pass:word`();
  for (const files of [{ certificate: store }, { key: store }, { certificate: own.pem.certificate, key: store }]) {
    const { seals } = await prepared({ smime: { ...files, keyPassword: 'word' } }, Date.now());
    const { signers } = await createUnsealer({ trust: pki.trust }).unseal(await seals.sign(LOCATION));
    assert.is(signers[0].name, 'sip:example.com');
  }
});

test.run();
