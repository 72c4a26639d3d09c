import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { parseMultipart } from '../../../src/mime/multipart.js';
import { withGrant } from '../../../src/privacy/index.js';
import { createSealer, createUnsealer } from '../../../src/smime/index.js';
import { latitudes, located } from '../../support/documents.js';
import { createPki } from '../../support/pki.js';
import { ALICE, BOB, CAROL, WITH_USERS, withServer } from '../rig.js';

const pki = await createPki();
const [alice, bob, own] = await Promise.all([ALICE, BOB, 'sip:example.com'].map((uri) => pki.issue(uri)));
const DAVE = 'sip:dave@example.com';
const Accept = 'application/pidf+xml, application/pkcs7-mime, multipart/signed';

const OPTIONS = {
  ...WITH_USERS,
  users: {
    alice: { password: 'a', secret: 'shared with alice' },
    bob: { password: 'b', certificate: bob.pem.certificate },
    carol: { password: 'c' },
    dave: { password: 'd', secret: 'shared with dave' },
  },
  smime: { ...own.pem, trust: [pki.pem.certificate] },
  tls: own.pem,
  listeners: [{ transport: 'tls', port: 0 }],
  rules: { [ALICE]: withGrant(withGrant(withGrant(undefined, BOB), CAROL), DAVE, { radius: 5000 }) },
};

const scenario = (name, body) =>
  test(
    name,
    withServer(OPTIONS, async ({ connect }) => {
      const publisher = await connect({ password: 'a' });
      const publish = async (sealing, xml = located(ALICE), tamper = (bytes) => bytes) => {
        const plain = { headers: { 'content-type': 'application/pidf+xml' }, body: Buffer.from(xml) };
        const sealed = await createSealer(sealing).seal(plain);
        const body = tamper(Buffer.from(sealed.body));
        return {
          body,
          response: await publisher.publish(ALICE, body, { headers: { 'Content-Type': undefined, ...sealed.headers } }),
        };
      };
      const fetchAs = async (watcher, { headers, ...options } = {}) => {
        const client = await connect({ password: watcher[4], ...options });
        return (await client.subscribe(watcher, ALICE, { expires: 0, headers: { Accept, ...headers } })).next();
      };
      await body({ publish, fetchAs });
    }),
  );

const entityOf = ({ fields, body }) => ({
  headers: Object.fromEntries(fields.map(([name, value]) => [name.toLowerCase(), value])),
  body,
});

async function opened(entity, keys = {}) {
  const { entity: inner, encrypted, signers } = await createUnsealer({ trust: pki.trust, ...keys }).unseal(entity);
  return {
    encrypted,
    signer: signers[0]?.uris.find((uri) => uri.startsWith('sip:')),
    lats: latitudes(Buffer.from(inner.body)),
  };
}

scenario('what is encrypted to the server goes on under each watcher’s own key', async ({ publish, fetchAs }) => {
  await publish({ signer: alice.identity, encryptTo: [own.certificate] });
  const full = await opened(entityOf(await fetchAs(BOB)), { identities: [bob.identity] });
  assert.equal(full, { encrypted: true, signer: ALICE, lats: [48.2082] });
  const { lats, ...coarse } = await opened(entityOf(await fetchAs(DAVE)), { secrets: ['shared with dave'] });
  assert.equal(coarse, { encrypted: true, signer: 'sip:example.com' });
  assert.ok(lats[0] !== 48.2082 && Math.abs(lats[0] - 48.2082) < 0.1);
});

scenario(
  'what arrived encrypted leaves in the clear only where every hop is encrypted',
  async ({ publish, fetchAs }) => {
    await publish(
      { secrets: ['shared with alice'], iterations: 1000 },
      located(ALICE, { after: '<note>private</note>' }),
    );
    const plain = { Accept: 'application/pidf+xml' };
    const tls = { transport: 'tls', rejectUnauthorized: false };
    const Via = ['SIP/2.0/TLS proxy.invalid;branch=z9hG4bK1', 'SIP/2.0/UDP phone.invalid;branch=z9hG4bK2'];
    assert.not.match((await fetchAs(CAROL)).text, /pos|private/);
    assert.not.match((await fetchAs(BOB, { headers: plain })).text, /pos|private/);
    assert.not.match((await fetchAs(CAROL, { ...tls, headers: { ...plain, Via } })).text, /pos|private/);
    assert.equal(latitudes((await fetchAs(CAROL, { ...tls, headers: plain })).text), [48.2082]);
  },
);

scenario('a body for others goes unchanged to full grants, and to nobody else', async ({ publish, fetchAs }) => {
  for (const sealing of [{ encryptTo: [bob.certificate] }, { secrets: ['between alice and bob'], iterations: 1000 }]) {
    const { body } = await publish(sealing);
    assert.ok((await fetchAs(BOB)).body.equals(body));
    assert.is((await fetchAs(DAVE)).get('content-type'), 'application/pidf+xml');
  }
});

scenario('a signed body passes byte for byte to those who accept its type', async ({ publish, fetchAs }) => {
  for (const detached of [false, true]) {
    const { body } = await publish({ signer: alice.identity, detached }, located(ALICE, { id: 'same' }));
    const onlyEncrypted = 'application/pidf+xml, application/pkcs7-mime;smime-type=enveloped-data';
    assert.equal(latitudes((await fetchAs(CAROL, { headers: { Accept: onlyEncrypted } })).text), [48.2082]);
    assert.ok((await fetchAs(CAROL)).body.equals(body));
  }
});

scenario('several sealed publications travel side by side, or as one view signed by the server', async (rig) => {
  await rig.publish({ signer: alice.identity }, located(ALICE, { id: 'a', lat: 1 }));
  await rig.publish({ signer: alice.identity }, located(ALICE, { id: 'b', lat: 2 }));
  const mixed = await rig.fetchAs(CAROL, { headers: { Accept: `${Accept}, multipart/mixed` } });
  const parts = await Promise.all(parseMultipart(entityOf(mixed)).map((part) => opened(part)));
  assert.equal(
    parts,
    [1, 2].map((lat) => ({ encrypted: false, signer: ALICE, lats: [lat] })),
  );
  assert.equal(await opened(entityOf(await rig.fetchAs(CAROL))), {
    encrypted: false,
    signer: 'sip:example.com',
    lats: [2, 1],
  });
});

scenario('an altered, untrusted or borrowed signature is refused', async ({ publish, fetchAs }) => {
  const stranger = await (await createPki()).issue(ALICE);
  const alter = (bytes) => Buffer.from(String(bytes).replace('application/pidf+xml', 'application/PIDF+xml'));
  const attempts = [
    await publish({ signer: alice.identity, detached: true }, undefined, alter),
    await publish({ signer: stranger.identity }),
    await publish({ signer: bob.identity }),
    await publish({ signer: bob.identity, encryptTo: [own.certificate] }),
  ];
  assert.equal(
    attempts.map(({ response }) => response.status),
    [400, 400, 400, 400],
  );
  assert.equal(latitudes((await fetchAs(BOB)).text), []);
});

scenario('a refusal does not quote what was encrypted', async ({ publish }) => {
  const { response } = await publish({ encryptTo: [own.certificate] }, '<presence><Broadway></presence>');
  assert.is(response.status, 400);
  assert.not.match(String(response.raw), 'Broadway');
});

test.run();
