import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle } from '../../../src/index.js';
import { readPresence } from '../../../src/pidf/read/document.js';
import { withGrant, writeRuleset } from '../../../src/privacy/index.js';
import { createSealer, createUnsealer } from '../../../src/smime/index.js';
import { ALICE, BOB } from '../../server/rig.js';
import { geopriv, presence, tuple } from '../../support/documents.js';
import { latitude, record } from '../../support/events.js';
import { createPki } from '../../support/pki.js';
import { until } from '../../support/processes.js';
import { assertRefused } from '../../support/refusals.js';
import { scripted } from '../../support/scripted-server.js';
import { withAgents } from '../rig.js';
import { startRelay } from './relay.js';

const pki = await createPki();
const signer = (await pki.issue(ALICE)).identity;
const secretly = (secret, more?) => createSealer({ secrets: [secret], iterations: 1000, ...more });
const sealer = secretly('s');
const unsealer = createUnsealer({ secrets: ['s'] });
const at = (lat, more?) => ({ location: circle(lat, 16, 10), retransmissionAllowed: true, ...more });
const lats = ({ locations }) => locations.map(({ shapes }) => shapes[0].center.lat);
const leave = async (agent, options) => (await agent.publish(options)).release();
const person = (content) => `<dm:person id="p">${content}</dm:person>`;

for (const [older, newer] of [
  ['plain', 'plain'],
  ['plain', 'encrypted'],
  ['encrypted', 'plain'],
  ['encrypted', 'encrypted'],
]) {
  const sealers = { encrypted: sealer };
  const ways = {
    id: (lat) => at(lat, { id: 'once' }),
    "document's tuple": (lat) => ({ document: presence(ALICE, tuple('phöne', geopriv({ lat }))) }),
  };
  for (const [name, content] of Object.entries(ways)) {
    test(
      `${newer} replaces ${older} with the same ${name}, and the older does not return`,
      withAgents({}, async ({ agent, clock }) => {
        const [alice, bob] = [await agent('alice'), await agent('bob')];
        await leave(alice, { ...content(41), sealer: sealers[older] });
        await leave(alice, { ...content(42), sealer: sealers[newer], expires: '1m' });
        assert.equal(lats(await bob.fetch(ALICE, { unsealer })), [42]);
        if (newer === 'encrypted') await assertRefused(() => bob.fetch(ALICE), 'unsealer-required');
        clock.advance('1m');
        assert.equal((await bob.fetch(ALICE, { unsealer })).holders, []);
      }),
    );
  }
}

test(
  'any number of publications under one id take one place, and no old note returns',
  withAgents({}, async ({ agent }) => {
    const alice = await agent('alice');
    for (let i = 0; i < 70; i++)
      await leave(alice, at(i, { id: 'once', note: `n${i}`, sealer: i < 35 ? sealer : undefined }));
    await leave(alice, at(80, { id: 'laptop' }));
    assert.equal(lats(await alice.fetch(ALICE)), [80, 69]);
    assert.equal([await alice.withdraw('once'), await alice.withdraw('once')], [true, false]);
    assert.equal(
      (await alice.fetch(ALICE)).holders.map(({ id }) => id),
      ['laptop'],
    );
  }),
);

test(
  'withdraw takes down an encrypted publication without its key, and refuses what is no id',
  withAgents({}, async ({ agent }) => {
    await leave(await agent('alice'), at(41, { id: 'once', sealer }));
    const alice = await agent('alice');
    await assertRefused(() => alice.withdraw('a,b'), 'invalid-id');
    assert.is(await alice.withdraw('once'), true);
    assert.equal((await alice.fetch(ALICE, { unsealer })).holders, []);
  }),
);

for (const [name, first] of [
  ['alone', person(geopriv({ lat: 41 }))],
  ['beside a tuple', tuple('a') + person(geopriv({ lat: 41 }))],
]) {
  test(
    `another device's person with the same id erases nothing of a located person ${name}`,
    withAgents({}, async ({ agent }) => {
      const alice = await agent('alice');
      await alice.publish({ document: presence(ALICE, first) });
      const second = await alice.publish({ document: presence(ALICE, person('<dm:note>busy</dm:note>')) });
      assert.equal(lats(await alice.fetch(ALICE)), [41]);
      await second.update({ document: presence(ALICE, tuple('b') + person(geopriv({ lat: 42 }))) });
      assert.equal(lats(await alice.fetch(ALICE)), [42, 41]);
      await second.withdraw();
      assert.equal(lats(await alice.fetch(ALICE)), [41]);
    }),
  );
}

for (const then of ['update', 'withdraw']) {
  test(
    `an orphan left by a lost 200 goes with the next ${then}, forwarded location and all`,
    withAgents({}, async ({ agent, server }) => {
      await (await agent('bob')).publish(at(41));
      const relay = await startRelay(server.url);
      try {
        const alice = await agent('alice', { server: relay.url, backoff: { min: '1ms' } });
        const observer = await agent('alice');
        const publication = await alice.publish({ sealer });
        const [forwarded] = (await observer.fetch(BOB)).locations;
        relay.loseAnswers(1);
        const lost = publication.update({ location: forwarded }).catch(() => {});
        await new Promise((resolve) => alice.onStateChange(resolve));
        await (then === 'update' ? publication.update({ location: undefined }) : publication.withdraw());
        await lost;
        const { holders, locations } = await observer.fetch(ALICE, { unsealer });
        assert.equal([holders.length, locations], [then === 'update' ? 1 : 0, []]);
        await alice.close();
      } finally {
        await relay.close();
      }
    }),
  );
}

const start = scripted(test);

test('on a server that does not replace by name, the next update hides every tuple of an orphan', async () => {
  const { agent, server, networkClock } = await start();
  const publishing = agent.publish({ document: presence(BOB, tuple('a') + tuple('b', geopriv())) });
  (await server.next()).reply(200, { 'SIP-ETag': 'first' });
  const publication = await publishing;
  void publication.update({ retainFor: '10m' });
  await server.next();
  server.sockets[0].terminate();
  await until(() => agent.state === 'reconnecting', 'the drop');
  const updating = publication.update({ document: presence(BOB, tuple('a')) });
  networkClock.advance('1s');
  (await server.next()).reply(412);
  const { holders, locations } = readPresence((await server.next()).reply(200, { 'SIP-ETag': 'second' }).body);
  await updating;
  assert.equal([holders.map(({ id, basic }) => `${id} ${basic}`), locations], [['a open', 'b closed'], []]);
});

test(
  'publish, update and withdraw reject when the server hangs up on every attempt',
  withAgents({ limits: { messageBytes: 4000 } }, async ({ agent, server }) => {
    const relay = await startRelay(server.url);
    try {
      const alice = await agent('alice', { server: relay.url, backoff: { min: '1ms', max: '2ms' } });
      await assertRefused(() => alice.publish({ note: 'x'.repeat(5000) }), 'connection-lost');
      const publication = await alice.publish(at(41));
      await assertRefused(() => publication.update({ note: 'x'.repeat(5000) }), 'connection-lost');
      await publication.update(at(42));
      assert.equal(lats(await alice.fetch(ALICE)), [42]);
      relay.loseAnswers(Infinity);
      await assertRefused(() => publication.withdraw(), 'connection-lost');
    } finally {
      await relay.close();
    }
  }),
);

test(
  'a watcher drops what it holds when it cannot open the next NOTIFY',
  withAgents({}, async ({ agent }) => {
    const alice = await agent('alice');
    await leave(alice, at(41, { id: 'once', sealer }));
    const stream = (await agent('bob')).watch(ALICE, { unsealer });
    const watch = record(stream);
    assert.is(latitude(await watch.next('presence')), 41);
    await leave(alice, { id: 'once', sealer: secretly('another') });
    assert.equal((await watch.next('presence')).holders, []);
    await watch.next('rejected');
    assert.equal(stream.locations(), []);
  }),
);

const HINTED = (expiry) =>
  presence(
    ALICE,
    tuple(
      't',
      geopriv({ retransmit: false, expiry }),
      '<contact>geo:48.2,16.3</contact><note>at geo:48.2,16.3</note><note>hello</note>',
    ) + person('<r:place-type xmlns:r="urn:ietf:params:xml:ns:pidf:rpid"><r:other>clinic</r:other></r:place-type>'),
  );

for (const how of ['its deadline', 'update({ location: undefined })']) {
  test(
    `a document's location goes with its hints at ${how}, and a later update brings neither back`,
    withAgents({}, async ({ agent, clock }) => {
      const [alice, stranger] = [await agent('alice'), await agent('carol')];
      const watch = record(stranger.watch(ALICE));
      const publication = await alice.publish({ document: HINTED(clock.now() + 60_000) });
      assert.match(JSON.stringify(await alice.fetch(ALICE)), 'clinic');
      let published = false;
      publication.onPublished(() => (published = true));
      if (how === 'its deadline') clock.advance('1m');
      else await publication.update({ location: undefined });
      await until(() => published, 'the next PUBLISH');
      await publication.update({ retransmissionAllowed: true });
      const own = await alice.fetch(ALICE);
      assert.equal([own.locations, own.holders[0].notes], [[], [{ text: 'hello' }]]);
      assert.not.match(JSON.stringify([own, await stranger.fetch(ALICE), watch.events]), /clinic|geo:/);
    }),
  );
}

const ruleset = { document: writeRuleset(withGrant(undefined, BOB, { radius: 20_000 })) };

test(
  'a body that the server cannot read is refused if a ruleset is attached to it or named in it',
  withAgents({}, async ({ agent }) => {
    const alice = await agent('alice', { sealer: secretly('s', { signer }) });
    for (const rules of [{ ruleset }, { externalRuleset: 'https://rules.invalid/alice' }]) {
      const error = await assertRefused(() => alice.publish(at(41, rules)), 'request-refused');
      assert.match(error.message, 'cannot apply a ruleset');
    }
    assert.equal((await alice.fetch(ALICE, { unsealer })).holders, []);
  }),
);

test(
  'small steps under an attached ruleset bring a coarse watcher one NOTIFY',
  withAgents({ smime: { trust: [pki.pem.certificate] } }, async ({ agent, clock, rules }) => {
    await rules('alice').allow(BOB, { radius: 20_000 });
    const [alice, bob] = [await agent('alice', { sealer: createSealer({ signer }) }), await agent('bob')];
    const publication = await alice.publish(at(48.2, { ruleset }));
    const watch = record(bob.watch(ALICE));
    assert.ok((await watch.next('presence')).locations[0].shapes[0].radius >= 20_000);
    for (let step = 1; step <= 5; step++) {
      clock.advance('1s');
      await publication.update(at(48.2 + step / 10_000));
    }
    await publication.withdraw();
    await watch.next('presence', ({ holders }) => holders.length === 0);
    assert.is(watch.all('presence').length, 2);
  }),
);

test.run();
