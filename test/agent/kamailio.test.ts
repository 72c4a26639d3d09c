import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, connect } from '../../src/index.js';
import { ManualClock } from '../../src/testing/manual-clock.js';
import { latitude, record } from '../support/events.js';
import { startKamailio } from '../support/kamailio.js';
import { needing } from '../support/needs.js';
import { until } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';

const withKamailio = needing(test, 'kamailio', 'sqlite3');
const agents = [];
let kamailio;

async function agent(user, options) {
  kamailio ??= await startKamailio();
  agents.push(await connect({ server: kamailio.url, identity: `sip:${user}@example.com`, ...options }));
  return agents.at(-1);
}

test.after.each(() => Promise.all(agents.splice(0).map((each) => each.close())));
test.after(() => kamailio?.stop());

withKamailio('publishes, updates and withdraws through Kamailio', async () => {
  const [alice, bob] = [await agent('alice'), await agent('bob')];
  const watch = record(bob.watch('sip:alice@example.com'));
  assert.equal((await watch.next('presence')).locations, []);

  const location = [circle(48.46, 13.43, 25), { country: 'AT', A3: 'Schärding' }];
  const publication = await alice.publish({ location, retainFor: '10m' });
  const [first] = (await watch.next('presence', latitude)).locations;
  assert.equal([first.shapes[0], first.civic[0]], location);
  assert.is(first.holder.id, publication.id);

  await publication.update({ location: circle(48.5, 13.43, 25) });
  await watch.next('presence', (event) => latitude(event) === 48.5);
  assert.is(latitude(await bob.fetch('sip:alice@example.com')), 48.5);

  await publication.withdraw();
  assert.equal((await bob.fetch('sip:alice@example.com')).locations, []);
});

withKamailio('publishes and watches through Kamailio over TCP', async () => {
  kamailio ??= await startKamailio();
  const server = `tcp://127.0.0.1:${kamailio.port}`;
  const [tina, bob] = [await agent('tina', { server }), await agent('bob', { server })];
  const watch = record(bob.watch('sip:tina@example.com'));
  const publication = await tina.publish({ location: circle(7, 7, 5) });
  assert.is(latitude(await watch.next('presence', latitude)), 7);
  await publication.update({ location: circle(8, 8, 5) });
  await watch.next('presence', (event) => latitude(event) === 8);
  await publication.withdraw();
  assert.equal((await bob.fetch('sip:tina@example.com')).locations, []);
});

withKamailio("two devices of one user both stay in Kamailio's document", async () => {
  await (await agent('carol')).publish({ location: circle(1, 1, 5) });
  await (await agent('carol')).publish({ location: circle(2, 2, 5) });
  const { locations } = await (await agent('bob')).fetch('sip:carol@example.com');
  assert.equal(new Set(locations.map(({ shapes }) => shapes[0].center.lat)), new Set([1, 2]));
});

withKamailio("obeys Kamailio's 423, and its refreshes are accepted", async () => {
  const clock = new ManualClock();
  const [dave, bob] = [await agent('dave', { clock }), await agent('bob', { clock })];
  const publication = await dave.publish({ location: circle(3, 3, 5), expires: '20s' });
  const watch = record(bob.watch('sip:dave@example.com', { expires: '2s' }));
  await watch.next('presence', latitude);
  const { expiresAt } = publication;

  clock.advance('16s');
  await until(() => publication.expiresAt > expiresAt);
  assert.is(latitude(await watch.next('presence')), 3);
  assert.equal(
    watch.all('state').map(({ state }) => state),
    ['active'],
  );
});

withKamailio('the watcher enforces the rules that Kamailio ignores', async () => {
  const clock = new ManualClock();
  const [erin, bob] = [await agent('erin'), await agent('bob', { clock })];
  await erin.publish({ location: circle(4, 4, 5), retainFor: '1m' });
  const watch = record(bob.watch('sip:erin@example.com'));
  const event = await watch.next('presence', latitude);
  await assertRefused(() => bob.publish({ location: event.locations }), 'retransmission-forbidden');

  clock.advance('2m');
  assert.is((await watch.next('expired')).id, event.locations[0].id);
  const late = await bob.fetch('sip:erin@example.com');
  assert.equal(late.locations, []);
  assert.ok(late.warnings.some(({ code }) => code === 'location-discarded'));
});

withKamailio("a refusal has Kamailio's status", async () => {
  const stranger = await agent('frank', { identity: 'sip:frank@example.net' });
  assert.is((await assertRefused(() => stranger.publish({ location: circle(1, 1, 1) }), 'not-found')).status, 404);
  assert.is((await assertRefused(() => stranger.fetch('sip:grace@example.net'), 'not-found')).status, 404);
});

test.run();
