import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { encode, integer, NULL, oid, sequence } from '../../../src/smime/asn1/write.js';
import { EXTENSION_OIDS, KEY_USAGE } from '../../../src/smime/certificates/extensions.js';
import { DNS_NAME, URI } from '../../../src/smime/certificates/general-name.js';
import { basicConstraints, extension, keyUsage } from '../../../src/smime/certificates/write.js';
import { createUnsealer, readCertificates, readIdentity } from '../../../src/smime/index.js';
import { createPki } from '../../support/pki.js';
import { assertRefused } from '../../support/refusals.js';
import { onBothBackends } from '../backends.js';
import { DAY } from '../fixtures.js';
import { authority, issue, keyOf, named, NOW, pemOf, signedBy, trusting } from '../odd-pki.js';

const both = onBothBackends(test);
const root = await authority(undefined, 'Root');
const middle = await authority(root, 'Middle');
const alice = await issue(middle, 'Alice', { extensions: [named('sip:alice@example.com')] });

const { open, accepted, refused } = trusting(root);

both('a chain runs through the intermediates that a body carries, or that are given', async () => {
  await accepted(alice);
  await refused('untrusted-signer', { ...alice, chain: [] });
  await accepted({ ...alice, chain: [] }, { certificates: [middle.certificate] });
});

both('an unknown root is refused, also when it has the name of a trusted one and comes along', async () => {
  const impostor = await authority(undefined, 'Root');
  const mallory = await issue(impostor, 'Alice');
  await refused('untrusted-signer', { ...mallory, chain: [impostor.certificate] });
  await refused('untrusted-signer', mallory, { certificates: [impostor.certificate] });
});

both('a single certificate or an intermediate may be trusted as it is', async () => {
  const loner = await issue(undefined, 'Loner');
  await accepted(loner, { trust: [loner.certificate] });
  await accepted(alice, { trust: [middle.certificate] });
  await refused('not-a-ca', await issue(loner, 'Friend'), { trust: [loner.certificate] });
});

both('dates are checked for every link, each time', async () => {
  const [unsealer, body] = [createUnsealer({ trust: [root.certificate] }), await signedBy(alice)];
  assert.is((await unsealer.unseal(body, NOW + DAY)).signature, 'verified');
  await assertRefused(() => unsealer.unseal(body, NOW + DAY + 1000), 'certificate-expired');
  await assertRefused(() => unsealer.unseal(body, NOW - 2 * DAY), 'certificate-not-yet-valid');
  await refused('certificate-expired', await issue(await authority(root, 'Old', { until: NOW - 1000 }), 'Alice'));
  const oldRoot = await authority(undefined, 'Old root', { until: NOW - 1000 });
  await refused('certificate-expired', await issue(oldRoot, 'Alice'), { trust: [oldRoot.certificate] });
});

both('a renewed intermediate is found beside its expired twin', async () => {
  const expired = await authority(root, 'Middle', { keys: middle.keys, until: NOW - 1000 });
  await accepted({ ...alice, chain: [expired.certificate] }, { certificates: [middle.certificate] });
});

both('a leaf used as a CA is refused', async () => {
  await refused('not-a-ca', await issue(alice, 'Bob'));
  await refused('not-a-ca', await issue(await issue(root, 'Leaf', { extensions: [basicConstraints()] }), 'Bob'));
});

both('path length counts the CAs below, but not a CA that renews its own key', async () => {
  const last = await authority(root, 'Last', { pathLength: 0 });
  await accepted(await issue(last, 'Alice'));
  await accepted(await issue(await authority(last, 'Last'), 'Alice'));
  await refused('path-length-exceeded', await issue(await authority(last, 'One more'), 'Alice'));
  const strict = await authority(undefined, 'Strict', { pathLength: 0 });
  await refused('path-length-exceeded', await issue(await authority(strict, 'Sub'), 'Alice'), {
    trust: [strict.certificate],
  });
});

both('key usage and extended key usage must allow the use', async () => {
  const purpose = (id) => extension(EXTENSION_OIDS.extendedKeyUsage, sequence(oid(`1.3.6.1.5.5.7.3.${id}`)));
  await accepted(await issue(root, 'Alice', { extensions: [keyUsage(KEY_USAGE.nonRepudiation), purpose(20)] }));
  await refused('key-usage', await issue(root, 'Alice', { extensions: [keyUsage(KEY_USAGE.keyAgreement)] }));
  await refused('key-usage', await issue(root, 'Web server', { extensions: [purpose(1)] }));
  const listsOnly = await authority(root, 'Lists only', { extensions: [keyUsage(KEY_USAGE.cRLSign)] });
  await refused('key-usage', await issue(listsOnly, 'Alice'));
});

both('unknown critical extensions are refused on any link', async () => {
  await accepted(await issue(root, 'Alice', { extensions: [extension('1.2.3.4', NULL)] }));
  const extensions = [extension('1.2.3.4', NULL, true)];
  await refused('unknown-critical-extension', await issue(root, 'Alice', { extensions }));
  await refused('unknown-critical-extension', await issue(await authority(root, 'Sub', { extensions }), 'Alice'));
});

both('a pinned certificate signs for itself, and vouches for nobody', async () => {
  const carol = await authority(undefined, 'Carol', { extensions: [named('sip:carol@example.com')] });
  const vouched = { ...(await issue(carol, 'Alice')), chain: [carol.certificate] };
  await accepted(vouched, { trust: [carol.certificate] });
  const pin = { trust: [], pinned: [carol.certificate] };
  await accepted(carol, pin);
  await refused('untrusted-signer', vouched, pin);
  await refused('certificate-expired', carol, pin, NOW + 2 * DAY);
  const withChain = { trust: [], pinned: readCertificates(pemOf(alice, middle)) };
  await accepted(alice, withChain);
  await refused('untrusted-signer', await issue(middle, 'Bob'), withChain);
});

both('names chain whatever their spacing and case', async () => {
  const spaced = await authority(root, '  MIDDLE ', { keys: middle.keys });
  await accepted({ ...alice, chain: [spaced.certificate] });
});

both("the link from a CA's old key to its new one is sent, and followed", async () => {
  const link = await authority(root, 'Root');
  const bob = await issue(link, 'Bob');
  const identity = await readIdentity(pemOf(bob, link, root, middle), keyOf(bob));
  assert.equal(
    identity.chain.map(({ x509 }) => x509.raw),
    [link.certificate.x509.raw],
  );
  await accepted(identity);
});

both('an unreadable certificate that nothing depends on is passed over', async () => {
  await accepted({ ...alice, chain: [{ x509: { raw: sequence(integer(1)) } }, ...alice.chain] });
});

both('CAs that all certify one another end the search', async () => {
  const first = await authority(undefined, 'Ring');
  const ring = await Promise.all(Array.from({ length: 14 }, () => authority(first, 'Ring', { keys: first.keys })));
  await refused('untrusted-signer', { ...(await issue(first, 'Alice')), chain: ring.map((link) => link.certificate) });
});

both('with no roots a signature is unverified and has no signer, unless one is required', async () => {
  const unsealed = await open(alice, { trust: [] });
  assert.equal([unsealed.signature, unsealed.signers], ['unverified', []]);
  assert.is(createUnsealer().signerFor(unsealed, { presentity: 'sip:bob@example.com' }), undefined);
  await refused('untrusted-signer', alice, { trust: [], requireSignature: true });
});

const [ALICE, BOB, PSEUDONYM] = ['sip:alice@example.com', 'sip:bob@example.com', 'pres:x7@anonymous.invalid'];

async function boundName(signer, names, trustedServers?) {
  const unsealer = createUnsealer({ trust: [root.certificate], trustedServers });
  return unsealer.signerFor(await unsealer.unseal(await signedBy(signer), NOW), names).name;
}
const mismatched = (...given) => assertRefused(() => boundName(...given), 'signer-mismatch');

both('a certificate speaks for its own entity, under any of the three schemes', async () => {
  for (const entity of ['pres:alice@example.com', 'sips:alice@EXAMPLE.com', 'alice@example.com']) {
    assert.is(await boundName(alice, { entity }), ALICE);
    assert.is(await boundName(alice, { entity, presentity: ALICE }), ALICE);
  }
});

both("another person's certificate does not", async () => {
  for (const entity of [BOB, 'bob@example.com', 'tel:+15550100']) await mismatched(alice, { entity });
  await mismatched(alice, { entity: BOB, presentity: BOB });
  await mismatched(alice, { entity: ALICE, presentity: BOB });
  await mismatched(await issue(root, ALICE), { entity: ALICE });
  await mismatched(await issue(root, 'Nul', { extensions: [named(`${ALICE};\0.evil.example`)] }), { entity: ALICE });
  await mismatched(await issue(root, 'Gateway', { extensions: [named(ALICE, BOB)] }), {
    entity: BOB,
    presentity: ALICE,
  });
});

both('under a pseudonym or no entity, the certificate must name the watched URI', async () => {
  for (const entity of [undefined, '-', PSEUDONYM, 'pres:x7@example.com']) {
    assert.is(await boundName(alice, { entity, presentity: ALICE }), ALICE);
    await mismatched(alice, { entity, presentity: BOB });
  }
});

both('a listed server speaks for the watched entity, and for no other', async () => {
  const server = await issue(root, 'Server', { extensions: [named('sip:example.com')] });
  const watched = { entity: ALICE, presentity: ALICE };
  for (const name of ['sip:example.com', 'EXAMPLE.com'])
    assert.is(await boundName(server, watched, [name]), 'sip:example.com');
  await mismatched(server, watched, ['sip:other.example']);
  for (const entity of [BOB, PSEUDONYM, undefined])
    await mismatched(server, { entity, presentity: ALICE }, ['example.com']);
  await mismatched(alice, { entity: BOB, presentity: BOB }, ['example.com']);
});

both('a DNS name counts for a server only where no SIP URI names one', async () => {
  const server = (...uris) => {
    const names = sequence(...uris.map((uri) => encode(URI, uri)), encode(DNS_NAME, 'example.com'));
    return issue(root, 'Server', { extensions: [extension(EXTENSION_OIDS.subjectAltName, names)] });
  };
  const watched = { entity: ALICE, presentity: ALICE };
  assert.is(await boundName(await server('https://other.example/'), watched, ['sip:example.com']), 'example.com');
  await mismatched(await server('sip:other.example'), watched, ['example.com']);
  assert.ok(await boundName(await server('SIP:Other.Example;transport=tls'), watched, ['other.example']));
});

both('a signer is bound to a person in any spelling', async () => {
  const spellings = [
    'sip:jos%C3%A9@xn--bcher-kva.example',
    'pres:josé@Bücher.example.',
    'sips:%6aose\u0301@bücher.example',
  ];
  for (const own of spellings) {
    const jose = await issue(root, 'Jose', { extensions: [named(Buffer.from(own).toString('latin1'))] });
    for (const entity of spellings) assert.ok(await boundName(jose, { entity, presentity: spellings[0] }));
    await mismatched(jose, { entity: 'sip:jose@bücher.example' });
  }
});

both('an issued certificate names a person by sip: and pres:, and a server by URI and host', async () => {
  const pki = await createPki();
  assert.equal((await pki.issue('sips:alice@Example.com:5061')).certificate.uris, [ALICE, 'pres:alice@example.com']);
  const { uris, hosts } = (await pki.issue('sip:example.com')).certificate;
  assert.equal([uris, hosts], [['sip:example.com'], ['example.com']]);
  assert.is(
    (await pki.issue('sip:jose\u0301@bücher.example')).certificate.uris[0],
    'sip:jos%C3%A9@xn--bcher-kva.example',
  );
  for (const uri of ['alice', 'sip:a\0@example.com', 'tel:+15550100'])
    await assertRefused(() => pki.issue(uri), 'invalid-uri');
});

test.run();
