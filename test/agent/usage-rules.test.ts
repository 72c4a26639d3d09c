import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle } from '../../src/index.js';
import { readPresence } from '../../src/pidf/read/document.js';
import { latitude, record } from '../support/events.js';
import { until } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';
import { ALICE, BOB, pidf, rulesXml, scripted } from '../support/scripted-server.js';

const start = scripted(test);
const DAY = 86_400_000;
const copy = (value) => JSON.parse(JSON.stringify(value));

/** A watch that nobody reads yet, with a way to send it a location that is to be kept so many milliseconds. */
async function unread() {
  const rig = await start();
  const stream = rig.agent.watch(ALICE, { expires: '100d' });
  const subscribe = (await rig.server.next()).reply(200);
  const send = (retention, { retransmission = false, ...rest } = {}) =>
    subscribe.notify(pidf({ rules: rulesXml(retransmission, rig.clock.now() + retention), ...rest }));
  return { ...rig, stream, subscribe, send };
}

async function received(retransmission) {
  const rig = await unread();
  rig.send(60_000, { retransmission, timestamp: rig.clock.now() - 5000 });
  return { ...rig, event: await record(rig.stream).next('presence') };
}

/** Every way of handing a received location to `publish` or `update`. */
function disguises(event) {
  const [location] = event.locations;
  const { shapes, civic } = location;
  const lax = { retransmissionAllowed: true, retentionExpiry: '2999-01-01T00:00:00Z' };
  const wholes = [event, copy(event), location, copy(location)];
  const parts = [shapes, shapes[0], civic[0], { shapes }, { civic }, { ...shapes[0] }];
  const rebuilt = [
    { ...location, rules: lax },
    { type: 'Circle', center: shapes[0].center, radius: 5 },
  ];
  const locations = [...wholes, event.locations, ...parts, ...rebuilt];
  return [
    ...wholes,
    { document: event },
    { document: { holders: event.holders, locations: copy(event.locations) } },
    ...locations.map((each) => ({ location: each, retainFor: '30d', retransmissionAllowed: true })),
  ];
}

test('a location past its deadline never reaches the application', async () => {
  const { stream, send } = await unread();
  send(0);
  const event = await record(stream).next('presence');
  assert.equal([event.locations, event.holders[0].basic], [[], 'open']);
  assert.not.match(JSON.stringify(event), 'Wien');
});

test('a held location expires at its deadline, also beyond 24.8 days and offline', async () => {
  const { stream, send, clock, server, agent } = await unread();
  const watch = record(stream);
  send(40 * DAY);
  const [{ id, holder }] = (await watch.next('presence')).locations;
  await server.close();
  await until(() => agent.state === 'reconnecting');
  clock.advance(40 * DAY - 1);
  assert.is(stream.locations().length, 1);
  clock.advance(1);
  assert.equal(await watch.next('expired'), { type: 'expired', presentity: ALICE, id, holder });
});

test('reads check the clock, since timers sleep with the device', async () => {
  const { stream, send, clock, server } = await unread();
  send(60_000);
  await server.unread();
  clock.jump('1m');
  assert.equal((await record(stream).next('presence')).locations, []);
  assert.equal(stream.locations(), []);
});

test('a renewal moves the deadline, and an expiry is told even if the NOTIFY without it comes first', async () => {
  const { stream, send, clock, subscribe } = await unread();
  const watch = record(stream);
  send(60_000).notify(pidf({ lat: 2, rules: rulesXml(false, clock.now() + 120_000) }));
  await watch.next('presence', (event) => latitude(event) === 2);
  clock.advance('1m');
  assert.is(stream.locations().length, 1);
  clock.jump('1m');
  subscribe.notify();
  await watch.next('presence');
  assert.equal(
    watch.events.slice(-3).map(({ type }) => type),
    ['presence', 'expired', 'presence'],
  );
});

test('a slow reader gets no location after its deadline, even of an event since replaced', async () => {
  const { stream, send, clock, server } = await unread();
  send(1000, { lat: 1 });
  send(DAY, { lat: 2 });
  await server.unread();
  clock.advance('1s');
  const watch = record(stream);
  await watch.next('presence', latitude);
  assert.equal(watch.all('presence').map(latitude), [undefined, 2]);
});

test('a reader that falls far behind costs a bounded queue, and ends on the latest', async () => {
  const { stream, send, server } = await unread();
  for (let i = 1; i <= 800; i++) send(DAY, { lat: i / 10 });
  await server.unread();
  const watch = record(stream);
  await watch.next('presence', (event) => latitude(event) === 80);
  assert.equal([watch.events.length, watch.events[0].state], [128, 'active']);
});

test('a location that is not for retransmission gets past neither publish nor update, in any form', async () => {
  const { agent, server, event } = await received(false);
  const publishing = agent.publish();
  (await server.next()).reply(200, { 'SIP-ETag': 'a' });
  const publication = await publishing;
  for (const content of [...disguises(event), { location: [circle(1, 1, 1), event.locations[0].civic[0]] }]) {
    await assertRefused(() => agent.publish(content), 'retransmission-forbidden');
    await assertRefused(() => publication.update(content), 'retransmission-forbidden');
  }
  await assertRefused(() => publication.follow(event.locations), 'retransmission-forbidden');
  assert.equal(await server.unread(), []);
});

test('one that may be passed on keeps its rules and its time, in any form', async () => {
  const { agent, server, event } = await received(true);
  for (const content of disguises(event)) {
    const publishing = agent.publish(content);
    const { entity, locations } = readPresence((await server.next()).reply(200, { 'SIP-ETag': 'a' }).body);
    const [{ rules, timestamp }] = event.locations;
    assert.equal([entity, locations.length, locations[0].rules, locations[0].timestamp], [BOB, 1, rules, timestamp]);
    (await publishing).release();
  }
});

test('a forwarded location is taken down at its deadline, and cannot be passed on after it', async () => {
  const { agent, server, event, clock } = await received(true);
  const publishing = agent.publish({ location: event.locations, retainFor: '1h' });
  (await server.next()).reply(200, { 'SIP-ETag': 'a' });
  await publishing;
  clock.advance('1m');
  assert.equal(readPresence((await server.next()).body).locations, []);
  await assertRefused(() => agent.publish(event), 'location-expired');
});

test("the user's own files are theirs to publish, even at the very place that was received", async () => {
  const { agent, server, clock } = await received(false);
  const own = readPresence(pidf({ rules: rulesXml(false, clock.now() + DAY) }));
  for (const content of [own, { document: own }, { location: own.locations[0] }]) {
    const publishing = agent.publish(content);
    const [location] = readPresence((await server.next()).reply(200, { 'SIP-ETag': 'a' }).body).locations;
    assert.equal([location.civic, location.rules], [own.locations[0].civic, own.locations[0].rules]);
    await publishing;
  }
});

test.run();
