import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle } from '../../../src/index.js';
import { readPresence } from '../../../src/pidf/read/document.js';
import { latitude } from '../../support/events.js';
import { until } from '../../support/processes.js';
import { assertRefused } from '../../support/refusals.js';
import { BOB, pidf, rulesXml, scripted } from '../../support/scripted-server.js';

const start = scripted(test);
const at = (lat) => ({ location: circle(lat, 16, 10) });
const sent = (request) => readPresence(request.body);
const deadline = (request) => Date.parse(sent(request).locations[0].rules.retentionExpiry);
const CHALLENGE = { 'WWW-Authenticate': 'Digest realm="example.com", nonce="n", qop="auth"' };

async function published(content = at(1), options = {}) {
  const rig = await start(options);
  const publishing = rig.agent.publish(content);
  const first = (await rig.server.next()).reply(200, { 'SIP-ETag': 'a' });
  return { ...rig, first, publication: await publishing };
}

test('refreshes with no body, updates, and removes, each with the latest entity tag', async () => {
  const { server, clock, publication, first } = await published({ ...at(1), expires: '10m' });
  assert.equal([first.uri, first.header('event'), first.header('expires')], [BOB, 'presence', '600']);
  clock.advance('9m');
  const refresh = (await server.next()).reply(200, { 'SIP-ETag': 'b', Expires: 100 });
  assert.equal([refresh.header('sip-if-match'), refresh.text], ['a', '']);
  await until(() => publication.expiresAt === clock.now() + 100_000);

  const updating = publication.update({ note: 'out' });
  const update = (await server.next()).reply(200, { 'SIP-ETag': 'c' });
  assert.equal([update.header('sip-if-match'), latitude(sent(update))], ['b', 1]);
  await updating;

  const withdrawing = publication.withdraw();
  const removal = (await server.next()).reply(200);
  assert.equal([removal.header('sip-if-match'), removal.header('expires'), removal.text], ['c', '0', '']);
  await withdrawing;
  assert.is(await publication.ended, undefined);
  await assertRefused(() => publication.update(at(2)), 'publication-ended');
});

test('of ten updates before a 200, one request is in flight, the latest wins, and all settle', async () => {
  const { server, publication } = await published();
  const updates = Array.from({ length: 10 }, (_, i) => publication.update(at(10 + i)));
  const inFlight = await server.next();
  assert.equal(await server.unread(), []);
  inFlight.reply(200, { 'SIP-ETag': 'b' });
  assert.is(latitude(sent((await server.next()).reply(200, { 'SIP-ETag': 'c' }))), 19);
  await Promise.all(updates);
  assert.equal(await server.unread(), []);
});

test('withdrawing while the first PUBLISH is in flight removes it once its tag is known', async () => {
  const { agent, server } = await start();
  const controller = new AbortController();
  const publishing = agent.publish({ ...at(1), signal: controller.signal });
  const first = await server.next();
  controller.abort();
  assert.is(await publishing.catch((error) => error.name), 'AbortError');
  first.reply(200, { 'SIP-ETag': 'a' });
  const removal = await server.next();
  assert.equal([removal.header('sip-if-match'), removal.header('expires')], ['a', '0']);
});

test('withdrawing while the first PUBLISH is challenged sends it no more', async () => {
  const { agent, server } = await start({ password: 'secret' });
  const refused = assertRefused(() => agent.publish(at(1)), 'publication-ended');
  const first = await server.next();
  const closing = agent.close();
  first.reply(401, CHALLENGE);
  await Promise.all([closing, refused]);
  assert.is(server.requests.length, 1);
});

test('after a 412 it starts again with the same tuple id', async () => {
  const { server, clock, publication } = await published();
  clock.advance('59m');
  (await server.next()).reply(412);
  const again = await server.next();
  assert.equal([again.header('sip-if-match'), sent(again).holders[0].id], [undefined, publication.id]);
});

test('a 423 is obeyed, but not for ever', async () => {
  const { agent, server } = await start();
  const refused = assertRefused(() => agent.publish({ ...at(1), expires: '10s' }), 'interval-too-brief');
  for (const least of [60, 120, 240]) (await server.next()).reply(423, { 'Min-Expires': least });
  assert.is((await refused).status, 423);
  assert.equal(
    server.requests.map((request) => request.header('expires')),
    ['10', '60', '120'],
  );
});

test("a refusal has the status and the server's reason, and a refused update leaves the earlier content", async () => {
  const { server, clock, publication } = await published({ ...at(1), retainFor: '1m' });
  const refused = assertRefused(() => publication.update(at(2)), 'forbidden');
  (await server.next()).reply(403, { Warning: '399 example.com "not-yours: Only Bob publishes Bob."' });
  assert.match((await refused).message, /403.*Only Bob/);
  clock.advance('45s');
  assert.is(latitude(sent(await server.next())), 1);
});

test('Retry-After is obeyed in seconds, also by updates and across a reconnection', async () => {
  const { server, clock, networkClock, agent, publication } = await published();
  const updates = [publication.update(at(2))];
  (await server.next()).reply(503, { 'Retry-After': '20 (busy)' });
  await server.unread();
  updates.push(publication.update(at(3)));
  server.sockets[0].terminate();
  await until(() => agent.state === 'reconnecting');
  networkClock.advance('1s');
  await until(() => agent.state === 'connected');
  clock.advance('19s');
  assert.equal(await server.unread(), []);
  clock.advance('1s');
  assert.is(latitude(sent((await server.next()).reply(200, { 'SIP-ETag': 'b' }))), 3);
  await Promise.all(updates);
});

test('a long outage rejects the update, which still goes out afterwards', async () => {
  const { server, networkClock, publication } = await published();
  const refused = assertRefused(() => publication.update(at(2)), 'server-unavailable');
  (await server.next()).reply(503);
  await refused;
  networkClock.advance('1s');
  assert.is(latitude(sent(await server.next())), 2);
});

test('a withdrawal is tried again after a passing fault', async () => {
  const { server, networkClock, publication } = await published();
  const withdrawing = publication.withdraw();
  (await server.next()).reply(500);
  await server.unread();
  networkClock.advance('1s');
  assert.is((await server.next()).reply(200).header('expires'), '0');
  await withdrawing;
});

test('a refused refresh ends the publication and says why', async () => {
  const { server, clock, publication } = await published();
  clock.advance('59m');
  (await server.next()).reply(403);
  assert.is((await publication.ended).status, 403);
});

test('a publication whose 200 was lost is hidden on withdrawal, since it cannot be removed', async () => {
  const { agent, server, networkClock } = await start();
  const publishing = agent.publish(at(1));
  await server.next();
  server.sockets[0].terminate();
  await until(() => agent.state === 'reconnecting');
  networkClock.advance('1s');
  (await server.next()).reply(200, { 'SIP-ETag': 'a' });
  const publication = await publishing;
  const withdrawing = publication.withdraw();
  const blank = sent((await server.next()).reply(200, { 'SIP-ETag': 'b' }));
  assert.equal([blank.holders[0].id, blank.holders[0].basic, blank.locations], [publication.id, 'closed', []]);
  await withdrawing;
});

test('a relative retention is published anew before its deadline, with the time of the fix', async () => {
  const { server, clock, first } = await published({ ...at(1), retainFor: '1m' });
  assert.is(deadline(first), clock.now() + 60_000);
  clock.advance('45s');
  const renewal = await server.next();
  assert.is(deadline(renewal), clock.now() + 60_000);
  assert.is(sent(renewal).locations[0].timestamp, sent(first).locations[0].timestamp);
});

test('at a fixed deadline the location is taken down, and no update brings it back', async () => {
  const { server, clock, publication } = await published({ ...at(1), retentionExpiry: new Date(Date.now() + 90_000) });
  clock.advance('2m');
  assert.equal(sent((await server.next()).reply(200, { 'SIP-ETag': 'b' })).locations, []);
  void publication.update({ note: 'still here' });
  assert.equal(sent(await server.next()).locations, []);
});

test("a file is published under the agent's identity, and an expired one only with a new retention", async () => {
  const document = pidf({ rules: rulesXml(false, 1e12), id: 'own' });
  const { agent, server, clock, first } = await published({ document, retainFor: '1m' });
  const { entity, locations } = sent(first);
  assert.equal([entity, locations[0].holder.id, locations[0].rules.retransmissionAllowed], [BOB, 'own', false]);
  assert.is(deadline(first), clock.now() + 60_000);
  await assertRefused(() => agent.publish({ document }), 'location-expired');
  assert.equal(await server.unread(), []);
});

test("the server's warnings are exposed, and release leaves the publication up", async () => {
  const { agent, server } = await start();
  const publishing = agent.publish(at(1));
  const Warning = ['399 h "no-recipient: Nobody, but you, may \\"see\\" it."', '301 h "Other"'];
  (await server.next()).reply(200, { 'SIP-ETag': 'a', Warning });
  const publication = await publishing;
  assert.equal(publication.warnings, [
    { code: 'no-recipient', message: 'Nobody, but you, may "see" it.' },
    { code: 'server-warning', message: 'Other' },
  ]);
  publication.release();
  await agent.close();
  assert.is(server.requests.length, 1);
});

test('mistakes are refused before anything is sent', async () => {
  const { agent, server } = await start();
  for (const [options, code] of [
    [{ ...at(1), retain: '1m' }, 'invalid-option'],
    [circle(1, 2, 3), 'invalid-option'],
    [{ location: 'Vienna' }, 'invalid-option'],
    [{ location: null }, 'invalid-option'],
    [{ ...at(1), document: pidf() }, 'invalid-option'],
    [{ ...at(1), retainFor: '0s' }, 'invalid-option'],
    [{ ...at(1), retainFor: '600' }, 'invalid-duration'],
    [{ ...at(1), retentionExpiry: new Date(0) }, 'location-expired'],
    [{ location: { lat: 1, lon: 2, floor: 3 } }, 'invalid-location'],
    [{ document: 42 }, 'invalid-option'],
    [{ ...at(1), ruleset: { document: '<ruleset/>' } }, 'ruleset-unsigned'],
  ]) {
    await assertRefused(() => agent.publish(options), code);
  }
  assert.equal(await server.unread(), []);
});

test.run();
