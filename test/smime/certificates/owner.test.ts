import forge from 'node-forge';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { constructed } from '../../../src/smime/asn1/read.js';
import { encode, integer, octetString, oid, sequence } from '../../../src/smime/asn1/write.js';
import { KEY_USAGE } from '../../../src/smime/certificates/extensions.js';
import { keyUsage } from '../../../src/smime/certificates/write.js';
import { createSealer, createUnsealer, readCertificates, readIdentity, readPkcs12 } from '../../../src/smime/index.js';
import { readAnyIdentity } from '../../../src/smime/keys/any-identity.js';
import { assertRefused } from '../../support/refusals.js';
import { onBothBackends } from '../backends.js';
import { DAY, LOCATION } from '../fixtures.js';
import { authority, issue, keyOf, named, NOW, pemOf } from '../odd-pki.js';

const both = onBothBackends(test);
// With no keyUsage, as `openssl req -x509` makes a CA.
const root = await authority(undefined, 'Root');
const middle = await authority(root, 'Middle');
const person = (name, { extensions = [], ...options } = {}) =>
  issue(middle, name, { extensions: [named(`sip:${name}@example.com`), ...extensions], ...options });
const [alice, bob, carol] = [await person('alice'), await person('bob'), await person('carol')];

/** The names of those who can decrypt what is encrypted to these files. */
async function readers(files, everyone) {
  const sealed = await createSealer({ encryptTo: files.flatMap((file) => readCertificates(file)) }).seal(LOCATION, NOW);
  const opens = ([name, identity]) =>
    createUnsealer({ identities: [identity] })
      .unseal(sealed)
      .then(
        () => name,
        () => [],
      );
  return (await Promise.all(Object.entries(everyone).map(opens))).flat();
}

/** A PKCS#12 file with neither encryption nor MAC. */
function storeOf(...holders) {
  const { data, keyBag, certBag, x509Certificate } = forge.pki.oids;
  const tagged = (type, value) => sequence(oid(type), encode(constructed(0), value));
  const bags = holders.flatMap(({ keys, certificate }) => [
    tagged(keyBag, keys.pkcs8),
    tagged(certBag, tagged(x509Certificate, octetString(certificate.x509.raw))),
  ]);
  const content = sequence(tagged(data, octetString(sequence(...bags))));
  return Buffer.from(sequence(integer(3), tagged(data, octetString(content))), 'latin1');
}

both("the CAs in a person's file cannot decrypt, in any order and with any link missing", async () => {
  for (const file of [pemOf(bob, middle, root), pemOf(root, middle, bob), pemOf(root, bob)]) {
    assert.equal(await readers([file], { bob, middle, root }), ['bob']);
  }
  assert.equal(await readers([pemOf(bob, middle, carol)], { bob, carol, middle }), ['bob', 'carol']);
});

both('a person whose certificate calls itself a CA is still a recipient', async () => {
  const [dave, erin] = [await authority(undefined, 'Dave'), await authority(root, 'Erin')];
  const files = [pemOf(bob, root), pemOf(dave), pemOf(root, erin)];
  assert.equal(await readers(files, { bob, dave, erin, root }), ['bob', 'dave', 'erin']);
});

both('of two certificates for one key, the one in date signs and is encrypted to, and either decrypts', async () => {
  const old = await person('alice', { keys: alice.keys, from: NOW - 9 * DAY, until: NOW - 2 * DAY });
  const signer = await readIdentity(pemOf(old, alice, middle), keyOf(alice));
  const unsealer = createUnsealer({ identities: [signer], trust: [root.certificate] });
  const sealer = createSealer({ signer, encryptTo: readCertificates(pemOf(old, alice)) });
  assert.is((await unsealer.unseal(await sealer.seal(LOCATION, NOW), NOW)).signature, 'verified');
  assert.equal(await readers([pemOf(old, alice)], { old, alice }), ['alice']);
  for (const [{ certificate }, now] of [
    [old, NOW - 3 * DAY],
    [alice, NOW],
  ]) {
    assert.ok((await unsealer.unseal(await createSealer({ encryptTo: [certificate] }).seal(LOCATION, now))).encrypted);
  }
});

both('a person may have one key to sign with and another to decrypt with', async () => {
  const decrypting = await person('alice', { extensions: [keyUsage(KEY_USAGE.keyAgreement)] });
  const signing = await person('alice', { extensions: [keyUsage(KEY_USAGE.digitalSignature)] });
  const signer = await readPkcs12(storeOf(decrypting, signing, middle));
  const sealed = await createSealer({ signer, encryptTo: readCertificates(pemOf(signing, decrypting)) }).seal(
    LOCATION,
    NOW,
  );
  assert.is(
    (await createUnsealer({ identities: [signer], trust: [root.certificate] }).unseal(sealed, NOW)).signature,
    'verified',
  );
});

both('the certificate says whose key is meant, and with none the choice is refused', async () => {
  const store = storeOf(carol, alice, middle);
  for (const keys of [store, keyOf(carol, alice)]) {
    assert.is((await readAnyIdentity(pemOf(alice), keys)).certificate.subject, 'CN=alice');
    await assertRefused(() => readAnyIdentity(pemOf(bob), keys), 'key-mismatch');
    const signer = await readAnyIdentity(pemOf(alice, carol), keys);
    await assertRefused(() => createSealer({ signer }), 'certificate-ambiguous');
  }
  assert.equal(
    (await readAnyIdentity(pemOf(alice), store)).chain.map(({ subject }) => subject),
    ['CN=Middle'],
  );
});

both('a store of several people decrypts for each, and signs for none', async () => {
  const store = await readPkcs12(storeOf(carol, alice, middle));
  for (const one of [carol, alice]) assert.equal(await readers([pemOf(one)], { store }), ['store']);
  await assertRefused(() => createSealer({ signer: store }), 'certificate-ambiguous');
});

test.run();
