import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle } from '../../src/index.js';
import { decodedBody } from '../../src/mime/entity.js';
import { writeMultipart } from '../../src/mime/multipart.js';
import { withGrant } from '../../src/privacy/access-rules/edit.js';
import { writeRuleset } from '../../src/privacy/access-rules/xml/document.js';
import { entityHeaders } from '../../src/sip/write.js';
import { createSealer, createUnsealer } from '../../src/smime/index.js';
import { latitude, record } from '../support/events.js';
import { createPki } from '../support/pki.js';
import { assertRefused } from '../support/refusals.js';
import { ALICE, BOB, pidf, scripted } from '../support/scripted-server.js';
import { withAgents } from './rig.js';

const start = scripted(test);
const pki = await createPki();
const [alice, bob, host] = await Promise.all([ALICE, BOB, 'sip:example.com'].map((uri) => pki.issue(uri)));
const signing = createSealer({ signer: alice.identity });
const toBob = createSealer({ signer: alice.identity, encryptTo: [bob.certificate] });
const unsealer = createUnsealer({ identities: [bob.identity], trust: pki.trust, trustedServers: [host.uri] });
const shared = (lat) => ({ location: circle(lat, 16, 10), retransmissionAllowed: true });
const sealed = (sealer, document, now?) =>
  sealer.seal({ headers: { 'content-type': 'application/pidf+xml' }, body: Buffer.from(pidf(document)) }, now);

async function watching(options = { unsealer }) {
  const rig = await start(options);
  const stream = rig.agent.watch(ALICE);
  const subscribe = (await rig.server.next()).reply(200);
  const send = (entity) => subscribe.notify(entity.body, entityHeaders(entity));
  return { ...rig, stream, watch: record(stream), send };
}

test(
  'a signed and encrypted location reaches its recipient with its signer, and others are told what they lack',
  withAgents({}, async ({ agent }) => {
    await (await agent('alice', { sealer: toBob })).publish({ location: circle(48, 16, 10) });
    const event = await (await agent('bob', { unsealer })).fetch(ALICE);
    assert.equal([latitude(event), event.signature, event.encrypted], [48, 'verified', true]);
    assert.ok(event.signer.uris.includes(ALICE));

    const carol = await agent('carol');
    assert.match((await assertRefused(() => carol.fetch(ALICE), 'unsealer-required')).message, 'createUnsealer');
    await assertRefused(() => carol.fetch(ALICE, { unsealer: createUnsealer({}) }), 'not-a-recipient');
  }),
);

test(
  'a watcher with no unsealer gets a signed location plain, and one with no roots gets it unverified',
  withAgents({}, async ({ agent }) => {
    await (await agent('alice')).publish({ ...shared(48), sealer: signing });
    const carol = await agent('carol');
    const events = [await carol.fetch(ALICE), await carol.fetch(ALICE, { unsealer: createUnsealer({}) })];
    assert.equal(
      events.map((event) => [latitude(event), event.signature, event.signer]),
      [
        [48, 'none', undefined],
        [48, 'unverified', undefined],
      ],
    );
  }),
);

test(
  "two devices' sealed publications make one event",
  withAgents({}, async ({ agent }) => {
    for (const lat of [1, 2]) await (await agent('alice', { sealer: toBob })).publish(shared(lat));
    const { locations, signature, encrypted } = await (await agent('bob', { unsealer })).fetch(ALICE);
    assert.equal([locations.length, signature, encrypted], [2, 'verified', true]);
  }),
);

for (const [how, encryptTo] of [
  ['signed', []],
  ['signed and encrypted', [host.certificate]],
]) {
  test(
    `a ${how} cid: ruleset decides who gets the location`,
    withAgents({ smime: { ...host.pem, trust: [pki.pem.certificate] } }, async ({ agent }) => {
      const document = writeRuleset(withGrant(undefined, BOB));
      const ruleset = { document, sealer: createSealer({ signer: alice.identity, encryptTo }) };
      const publication = await (await agent('alice')).publish({ location: circle(48, 16, 10), ruleset });
      assert.match(publication.presence.locations[0].rules.externalRuleset, /^cid:/);
      assert.is(latitude(await (await agent('bob')).fetch(ALICE)), 48);
      assert.equal((await (await agent('carol')).fetch(ALICE)).locations, []);
    }),
  );
}

test('an encrypted publication never asks to outlast its retention', async () => {
  const { agent, server, clock } = await start({ sealer: createSealer({ encryptTo: [alice.certificate] }) });
  const publishing = agent.publish({ ...shared(1), retainFor: '40s' });
  assert.is((await server.next()).reply(200, { 'SIP-ETag': 'a' }).header('expires'), '40');
  const publication = await publishing;
  clock.advance('30s');
  const renewal = (await server.next()).reply(200, { 'SIP-ETag': 'b', Expires: 20 });
  assert.equal([renewal.header('expires'), renewal.header('content-transfer-encoding')], ['40', 'base64']);
  await server.unread();
  clock.advance('15s');
  assert.is((await server.next()).reply(200, { 'SIP-ETag': 'c' }).header('expires'), '25');

  const refused = assertRefused(() => publication.update(shared(2)), 'interval-too-brief');
  (await server.next()).reply(423, { 'Min-Expires': 60 });
  await refused;
});

test('a replayed older location is rejected, in any later watch too; another device and a repeat are not', async () => {
  const { agent, server, clock, watch, stream, send } = await watching();
  const older = await sealed(signing, { lat: 1, timestamp: clock.now() - 2 });
  const newer = await sealed(signing, { lat: 2, timestamp: clock.now() - 1 });
  for (const body of [older, newer, newer, older]) send(body);
  assert.is((await watch.next('rejected')).code, 'replayed-location');
  assert.equal([watch.all('presence').map(latitude), stream.locations().length], [[1, 2, 2, undefined], 0]);
  send(await sealed(signing, { lat: 3, id: 'other', timestamp: clock.now() - 9000 }));
  assert.is(latitude(await watch.next('presence')), 3);

  const refused = assertRefused(() => agent.fetch(ALICE), 'replayed-location');
  const headers = { ...entityHeaders(older), 'Subscription-State': 'terminated;reason=timeout' };
  (await server.next()).reply(200).notify(older.body, headers);
  await refused;
});

test("a trusted server's views are ordered by signing time, since a coarse one keeps an old timestamp", async () => {
  const { clock, watch, send } = await watching();
  const byServer = createSealer({ signer: host.identity });
  const full = await sealed(byServer, { lat: 1, timestamp: clock.now() }, clock.now() - 5000);
  for (const body of [full, await sealed(byServer, { lat: 2, timestamp: clock.now() - 9000 }), full]) send(body);
  await watch.next('rejected');
  assert.equal(watch.all('presence').map(latitude), [1, 2, undefined]);
});

test('a binary body, with its bytes 00 and FF, and a detached signature both verify', async () => {
  const { watch, send } = await watching();
  const entity = await sealed(signing, { lat: 1 });
  const body = Buffer.from(decodedBody(entity));
  assert.ok(body.includes(0) && body.includes(0xff));
  send({ headers: { 'content-type': entity.headers['content-type'] }, body });
  send(await sealed(createSealer({ signer: alice.identity, detached: true }), { lat: 2 }));
  for (let i = 0; i < 2; i++) assert.is((await watch.next('presence')).signature, 'verified');
});

test("Bob's signature on Alice's location, or on his own in her place, is rejected with no content", async () => {
  const { watch, send } = await watching();
  for (const entity of [ALICE, BOB]) send(await sealed(createSealer({ signer: bob.identity }), { entity }));
  for (let i = 0; i < 2; i++) assert.not.match(JSON.stringify(await watch.next('rejected')), 'Wien');
  assert.equal(watch.all('presence'), []);
});

test('of several parts a bad one is rejected, and an unsigned one takes the signer from the whole', async () => {
  const { watch, send } = await watching();
  const plain = { headers: { 'content-type': 'application/pidf+xml' }, body: Buffer.from(pidf({ id: 'c' })) };
  const forged = await sealed(createSealer({ signer: bob.identity }), { id: 'b' });
  send(writeMultipart('mixed', [await sealed(signing, { id: 'a' }), forged, plain]));
  await watch.next('rejected');
  const { locations, signature, signer } = await watch.next('presence');
  assert.equal([locations.map(({ id }) => id), signature, signer], [['c', 'a'], 'none', undefined]);
});

test('where a signature is required, a plain body is rejected', async () => {
  const { watch, send } = await watching({ unsealer: createUnsealer({ trust: pki.trust, requireSignature: true }) });
  send({ headers: { 'content-type': 'application/pidf+xml' }, body: Buffer.from(pidf()) });
  assert.is((await watch.next('rejected')).code, 'signature-required');
});

test(
  'where a signature is required, a withdrawal still takes the location away',
  withAgents({}, async ({ agent }) => {
    const strict = await agent('bob', { unsealer: createUnsealer({ trust: pki.trust, requireSignature: true }) });
    assert.equal((await strict.fetch(ALICE)).holders, []);
    const publication = await (await agent('alice', { sealer: signing })).publish(shared(48));
    const stream = strict.watch(ALICE);
    const watch = record(stream);
    await watch.next('presence', latitude);
    await publication.withdraw();
    assert.equal([(await watch.next('presence')).locations, stream.locations()], [[], []]);
  }),
);

test(
  'what an encrypted publication replaces under the same id is neither a replay nor its weakest part',
  withAgents({}, async ({ server, agent }) => {
    const [publisher, watcher] = [await agent('alice'), await agent('bob', { unsealer })];
    for (const [lat, sealer] of [[41], [42, toBob], [43, toBob], [44, toBob], [45]]) {
      server.clock.advance('1s');
      (await publisher.publish({ ...shared(lat), id: 'phone', sealer })).release();
      const seen = [];
      for await (const event of watcher.watch(ALICE, { once: true })) {
        if (event.type !== 'state') seen.push(event.code ?? [latitude(event), event.locations.length, event.encrypted]);
      }
      assert.equal(seen, [[lat, 1, Boolean(sealer)]]);
    }
  }),
);

test.run();
