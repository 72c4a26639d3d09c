import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, fromGeolocation } from '../../../src/index.js';
import { entityHeaders } from '../../../src/sip/write.js';
import { entityOf } from '../../../src/sip/message.js';
import { createSealer, createUnsealer } from '../../../src/smime/index.js';
import { latitude, record } from '../../support/events.js';
import { createPki } from '../../support/pki.js';
import { assertRefused } from '../../support/refusals.js';
import { ALICE, BOB, pidf, scripted } from '../../support/scripted-server.js';
import { withAgents } from '../rig.js';

const HOUR = 3_600_000;
const start = scripted(test);
const pki = await createPki();
const sealer = createSealer({ signer: (await pki.issue(ALICE)).identity });
const unsealer = createUnsealer({ trust: pki.trust });
const fix = (lat, timestamp) => ({ coords: { latitude: lat, longitude: 16, accuracy: 10 }, timestamp });
const timeOf = ({ locations }) => Date.parse(locations[0].timestamp);
const deadlineOf = ({ locations }) => Date.parse(locations[0].rules.retentionExpiry);

/** Does something, and waits for the document that it makes the publication send. */
async function published(publication, act) {
  const sent = new Promise((resolve) => publication.onPublished(resolve));
  act();
  await sent;
}

for (const hours of [3, 30]) {
  test(
    `a fix of ${hours} hours ago keeps its time through renewals and other updates, and gets its full retention`,
    withAgents({}, async ({ agent, clock }) => {
      const alice = await agent('alice');
      const measured = clock.now() - hours * HOUR;
      const publication = await alice.publish({ location: fromGeolocation(fix(48, measured)) });
      const first = await alice.fetch(ALICE);
      assert.equal([timeOf(first), deadlineOf(first)], [measured, clock.now() + 24 * HOUR]);
      await publication.update({ retainFor: '10m' });
      await published(publication, () => clock.advance('9m'));
      const renewed = await alice.fetch(ALICE);
      assert.equal([timeOf(renewed), deadlineOf(renewed)], [measured, clock.now() + 600_000]);
    }),
  );
}

test(
  'a location with no time of its own is dated when it was given, and none is dated in the future',
  withAgents({}, async ({ agent, clock }) => {
    const alice = await agent('alice');
    const given = clock.now();
    const publication = await alice.publish({ location: circle(48, 16, 10) });
    clock.advance('5m');
    await publication.update({ note: 'still here?' });
    assert.is(timeOf(await alice.fetch(ALICE)), given);
    for (const time of [given + HOUR, 0, NaN, given * 1000]) {
      clock.advance('1s');
      await publication.update({ location: fromGeolocation(fix(48, time)) });
      assert.is(timeOf(await alice.fetch(ALICE)), clock.now());
    }
    const undated = { shapes: [circle(48, 16, 10)], timestamp: 'yesterday' };
    await assertRefused(() => publication.update({ location: undated }), 'invalid-location');
  }),
);

for (const code of [1, 2, 3]) {
  test(
    `after the Geolocation error ${code} the last position runs out at the deadline that it had`,
    withAgents({}, async ({ agent, clock }) => {
      const alice = await agent('alice');
      const publication = await alice.publish({ retainFor: '10m' });
      let [onPosition, onError] = [];
      const device = { watchPosition: (...callbacks) => (([onPosition, onError] = callbacks), 1), clearWatch() {} };
      const following = publication.follow(device, { minDistance: 25 }).catch((error) => error.code);
      await published(publication, () => onPosition(fix(48, clock.now() - 5000)));
      const first = await alice.fetch(ALICE);
      assert.is(timeOf(first), clock.now() - 5000);

      clock.advance('1m');
      onError({ code });
      if (code === 1) assert.is(await following, 'geolocation-denied');
      await publication.update({ note: 'in a tunnel' });
      clock.advance('8m30s');
      assert.is(deadlineOf(await alice.fetch(ALICE)), deadlineOf(first));
      await published(publication, () => clock.advance('30s'));
      assert.equal((await alice.fetch(ALICE)).locations, []);
      if (code === 1) return;

      await published(publication, () => onPosition(fix(48, clock.now())));
      await published(publication, () => clock.advance('9m'));
      assert.is(deadlineOf(await alice.fetch(ALICE)), clock.now() + 600_000, 'found again, it is renewed again');
    }),
  );
}

test(
  'the times of fixes do not show through a coarse view',
  withAgents({}, async ({ agent, clock, rules }) => {
    await rules('alice').allow(BOB, { radius: 20_000 });
    const [alice, bob] = [await agent('alice'), await agent('bob')];
    const measured = clock.now() - 1000;
    const publication = await alice.publish({ location: fromGeolocation(fix(48.2, measured)) });
    const watch = record(bob.watch(ALICE));
    await watch.next('presence');
    clock.advance('1m');
    await publication.update({ location: fromGeolocation(fix(48.2001, clock.now())) });
    await publication.update({ note: 'hello' });
    assert.is(timeOf(await bob.fetch(ALICE)), measured);
    assert.equal([...new Set(watch.all('presence').map(timeOf))], [measured]);
  }),
);

test('signed updates of one millisecond stay in order with the same fix or an older one, and a replay is told', async () => {
  const source = await start({ identity: ALICE, sealer });
  const accept = async () => entityOf((await source.server.next()).reply(200, { 'SIP-ETag': 'a' }));
  const time = source.clock.now() - HOUR;
  const publishing = source.agent.publish({ location: fromGeolocation(fix(1, time)) });
  const bodies = [await accept()];
  for (const next of [fix(2, time), fix(3, time - HOUR)]) {
    const updating = (await publishing).update({ location: fromGeolocation(next) });
    bodies.push(await accept());
    await updating;
  }

  const { agent, server } = await start({ unsealer });
  const watch = record(agent.watch(ALICE));
  const subscribe = (await server.next()).reply(200);
  const send = (body) => subscribe.notify(body.body, entityHeaders(body));
  bodies.forEach(send);
  for (const lat of [1, 2, 3]) assert.is(latitude(await watch.next('presence')), lat);
  for (const replayed of bodies.slice(0, 2)) {
    send(replayed);
    assert.is((await watch.next('rejected')).code, 'replayed-location');
  }

  // Another vendor's signer gives no stamp.
  for (const [lat, seconds] of [
    [4, 1],
    [5, 2],
  ]) {
    const body = Buffer.from(pidf({ lat, id: 'other', timestamp: time - seconds * HOUR }));
    send(await sealer.seal({ headers: { 'content-type': 'application/pidf+xml' }, body }, Date.now() + seconds * 1000));
    assert.is(latitude(await watch.next('presence')), lat);
  }
});

test.run();
