import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle } from '../../src/index.js';
import { ALICE, BOB, WITH_USERS } from '../server/rig.js';
import { latitude, record } from '../support/events.js';
import { needing } from '../support/needs.js';
import { scratch, start, until } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';
import { withAgents } from './rig.js';

const shared = (lat) => ({ location: circle(lat, 16, 10), retransmissionAllowed: true });

test(
  'a pending watcher is reported, approved, served and denied, all under digest',
  withAgents(WITH_USERS, async ({ agent, rules }) => {
    const [alice, bob] = [await agent('alice'), await agent('bob')];
    const publication = await alice.publish({ location: circle(48, 16, 10) });
    assert.is(publication.warnings[0].code, 'no-recipient');
    await assertRefused(() => bob.fetch(ALICE), 'presence-withheld');

    const watchers = record(alice.watchers());
    const watch = record(bob.watch(ALICE));
    assert.is((await watch.next('state')).state, 'pending');
    await watchers.next('watchers', (event) => event.watchers.some((it) => it.uri === BOB && it.status === 'pending'));
    await rules('alice').allow(BOB);
    assert.is(latitude(await watch.next('presence')), 48);

    await rules('alice').deny(BOB);
    await watch.done;
    assert.equal([watch.all('presence').at(-1).locations, watch.events.at(-1).reason], [[], 'rejected']);
    assert.is((await assertRefused(() => bob.fetch(ALICE), 'forbidden')).status, 403);
  }),
);

test(
  'a wrong or missing password is refused by name',
  withAgents(WITH_USERS, async ({ agent }) => {
    for (const password of ['wrong', undefined]) {
      const alice = await agent('alice', { password });
      await assertRefused(() => alice.publish(shared(1)), 'authentication-failed');
    }
  }),
);

needing(test, 'openssl')('over wss, the server must have a certificate that the agent trusts', async () => {
  const [key, certificate] = ['key', 'pem'].map((name) => join(scratch(), name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test';
  await start('openssl', [
    ...request.split(' '),
    '-addext',
    'subjectAltName=IP:127.0.0.1',
    '-keyout',
    key,
    '-out',
    certificate,
  ]).done;
  const tls = { key: readFileSync(key, 'utf8'), certificate: readFileSync(certificate, 'utf8') };
  await withAgents({ tls, listeners: [{ transport: 'wss', port: 0 }] }, async ({ server, agent }) => {
    const url = `wss://127.0.0.1:${server.listeners.find(({ transport }) => transport === 'wss').port}`;
    const { message } = await assertRefused(() => agent('alice', { server: url }), 'server-unreachable');
    assert.match(message, 'certificate');
    const alice = await agent('alice', { server: url, tls: { ca: tls.certificate } });
    await alice.publish(shared(1));
    assert.is(latitude(await alice.fetch(ALICE)), 1);
  })();
});

test(
  'two devices of one user do not overwrite each other, and closing one removes only its own',
  withAgents({}, async ({ agent }) => {
    const [phone, laptop, bob] = [await agent('alice'), await agent('alice'), await agent('bob')];
    await phone.publish(shared(1));
    await laptop.publish(shared(2));
    assert.is((await bob.fetch(ALICE)).locations.length, 2);
    await laptop.close();
    assert.equal(
      (await bob.fetch(ALICE)).locations.map(({ shapes }) => shapes[0].center.lat),
      [1],
    );
  }),
);

test(
  'after a 412 watchers see the newest only',
  withAgents({}, async ({ agent, clock }) => {
    // This device's clock stands still, so the server lets its publication lapse.
    const alice = await agent('alice', { clock: undefined });
    const publication = await alice.publish({ ...shared(1), expires: '1m' });
    clock.advance('2m');
    await publication.update(shared(2));
    const event = await (await agent('bob')).fetch(ALICE);
    assert.equal([event.locations.length, latitude(event), event.holders[0].id], [1, 2, publication.id]);
  }),
);

test(
  'a renewed location never expires at the watcher, and a released one does',
  withAgents({}, async ({ agent, clock }) => {
    const publication = await (await agent('alice')).publish({ ...shared(1), retainFor: '1m' });
    const watch = record((await agent('bob')).watch(ALICE));
    for (let i = 0; i < 5; i++) {
      const deadline = new Date(clock.now() + 60_000).toISOString();
      await watch.next('presence', ({ locations }) => locations[0]?.rules.retentionExpiry === deadline);
      await until(() => publication.presence.locations[0].rules.retentionExpiry === deadline);
      if (i < 4) clock.advance('45s');
    }
    assert.equal(watch.all('expired'), []);
    publication.release();
    clock.advance('1m');
    assert.is((await watch.next('expired')).id, publication.id);
  }),
);

test(
  'a watcher comes back by itself after the clock has jumped a day',
  withAgents({}, async ({ agent, clock }) => {
    const publication = await (await agent('alice')).publish(shared(1));
    const watch = record((await agent('bob')).watch(ALICE));
    await watch.next('presence', latitude);
    clock.advance('25h');
    await publication.update(shared(2));
    await watch.next('presence', (event) => latitude(event) === 2);
  }),
);

test(
  'the server obeys the filter, the rate and the language that a watch asks for',
  withAgents({}, async ({ agent, clock }) => {
    const addresses = [
      { lang: 'en', A3: 'Vienna' },
      { lang: 'de', A3: 'Wien' },
    ];
    const at = (lat) => ({ location: [circle(lat, 16, 10), ...addresses], retransmissionAllowed: true });
    const publication = await (await agent('alice')).publish(at(48));
    const bob = await agent('bob');
    const options = [{ filter: { moved: 500 } }, { maxRate: 0.1 }, { language: 'de' }];
    const [moved, slow, german] = options.map((each) => record(bob.watch(ALICE, each)));
    assert.equal((await german.next('presence')).locations[0].civic, [addresses[1]]);
    for (const lat of [48.001, 48.002, 48.01]) await publication.update(at(lat));
    await german.next('presence', (event) => latitude(event) === 48.01);
    clock.advance('10s');
    for (const watch of [moved, slow]) {
      await watch.next('presence', (event) => latitude(event) === 48.01);
      assert.equal(watch.all('presence').map(latitude), [48, 48.01]);
    }
  }),
);

test(
  'one agent watches 5,000 presentities',
  withAgents({}, async ({ agent }) => {
    const everyone = Array.from({ length: 5000 }, (_, i) => `sip:u${i}@example.com`);
    const stream = (await agent('bob')).watch(everyone);
    const watch = record(stream);
    await until(() => watch.events.length === 2 * everyone.length, 'a state and a presence of each', 120_000);
    assert.is(new Set(watch.all('presence').map(({ presentity }) => presentity)).size, 5000);

    for (const user of ['u0', 'u2500', 'u4999']) await (await agent(user)).publish(shared(1));
    await until(() => stream.locations().length === 3);
    assert.ok(watch.all('state').every(({ state }) => state === 'active'));
  }),
);

test.run();
