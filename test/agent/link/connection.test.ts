import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, connect } from '../../../src/index.js';
import { readPresence } from '../../../src/pidf/read/document.js';
import { ManualClock } from '../../../src/testing/manual-clock.js';
import { record } from '../../support/events.js';
import { freePort, until } from '../../support/processes.js';
import { assertRefused } from '../../support/refusals.js';
import { ALICE, BOB, pidf, scripted } from '../../support/scripted-server.js';

const start = scripted(test);
const here = { location: circle(1, 2, 3) };
const challenge = (extra = '') => `Digest realm="example.com", nonce="n1", qop="auth"${extra}`;

async function busy(options) {
  const rig = await start(options);
  const publishing = rig.agent.publish(here);
  (await rig.server.next()).reply(200, { 'SIP-ETag': 'a' });
  const watch = record(rig.agent.watch(ALICE));
  (await rig.server.next()).reply(200).notify(pidf());
  await watch.next('presence');
  return { ...rig, watch, publication: await publishing };
}

test('a server that is not there is reported at once, with what to do', async () => {
  const server = `ws://127.0.0.1:${await freePort()}`;
  const { message } = await assertRefused(() => connect({ server, identity: BOB }), 'server-unreachable');
  assert.match(message, /ECONNREFUSED.*geopresence serve/);
  await assertRefused(() => connect({ server: 'https://example.com', identity: BOB }), 'invalid-server');
  await assertRefused(() => connect({ server, identity: 'bob' }), 'invalid-address');
});

test('connecting to a server that says nothing times out, and can be aborted', async () => {
  const silent = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
  await once(silent, 'listening');
  const [networkClock, controller] = [new ManualClock(), new AbortController()];
  const options = { server: `ws://127.0.0.1:${silent.address().port}`, identity: BOB, networkClock };
  const refused = assertRefused(() => connect(options), 'server-unreachable');
  await once(silent, 'connection');
  networkClock.advance('8s');
  await refused;

  const aborted = connect({ ...options, signal: controller.signal }).catch((error) => error.name);
  await once(silent, 'connection');
  controller.abort();
  assert.equal([await aborted, networkClock.pendingTimers], ['AbortError', 0]);
  silent.close();
});

test('when the socket drops it reconnects, publishes and subscribes again, and tells of it', async () => {
  const { agent, server, networkClock, publication, watch } = await busy();
  const states = [];
  agent.onStateChange((state) => states.push(state));
  server.sockets[0].terminate();
  assert.is((await watch.next('state')).reason, 'offline');
  const updating = publication.update({ note: 'said offline' });
  networkClock.advance('500ms');
  const again = Object.fromEntries([await server.next(), await server.next()].map((each) => [each.method, each]));
  const [holder] = readPresence(again.PUBLISH.reply(200, { 'SIP-ETag': 'b' }).body).holders;
  assert.equal([holder.id, holder.notes[0].text], [publication.id, 'said offline']);
  again.SUBSCRIBE.reply(200).notify(pidf());
  assert.is((await watch.next('state')).state, 'active');
  await updating;
  assert.equal(states, ['reconnecting', 'connected']);
});

test('reconnection backs off, with jitter, up to a limit', async () => {
  const waits = [];
  const networkClock = {
    now: () => 0,
    at(time, callback) {
      const isBackoff = time <= 8000;
      if (isBackoff) waits.push(time);
      const handle = isBackoff && waits.length < 8 ? setImmediate(() => callback()) : undefined;
      return { cancel: () => clearImmediate(handle) };
    },
  };
  const { server } = await start({ networkClock, timeout: '1m', backoff: { min: '500ms', max: '8s' } });
  await server.close();
  await until(() => waits.length === 8);
  [500, 1000, 2000, 4000, 8000, 8000, 8000, 8000].forEach((most, i) =>
    assert.ok(waits[i] >= most / 2 && waits[i] <= most),
  );
  assert.is(new Set(waits).size, 8);
});

test('a silent link gets a CRLF, then an OPTIONS, and is given up only if neither is answered', async () => {
  const { agent, server, networkClock } = await start({ keepAlive: '20s' });
  networkClock.advance('20s');
  await until(() => server.sockets[0].pings === 1);
  networkClock.advance('4s');
  assert.is((await server.next()).reply(405).method, 'OPTIONS');
  await server.unread();
  networkClock.advance('27s');
  assert.is(agent.state, 'connected');
  networkClock.advance('1s');
  assert.is(agent.state, 'reconnecting');
});

test('a NOTIFY that may have waited out a sleep makes the agent check that it is still subscribed', async () => {
  const { agent, server, networkClock } = await start({ keepAlive: '20s' });
  agent.watch(ALICE);
  const subscribe = (await server.next()).reply(200).notify(pidf());
  await server.unread();
  networkClock.jump('25s');
  subscribe.notify(pidf());
  assert.equal(await server.unread(), []);

  networkClock.jump('40s');
  subscribe.notify(pidf());
  assert.is((await server.next()).reply(481).header('call-id'), subscribe.header('call-id'));
  assert.is.not((await server.next()).header('call-id'), subscribe.header('call-id'));
});

test('SHA-256 digest is preferred, and the nonce is reused', async () => {
  const { agent, server } = await start({ password: 'sécret' });
  const publishing = agent.publish(here);
  (await server.next()).reply(401, { 'WWW-Authenticate': [challenge(', algorithm=SHA-256'), challenge()] });
  const answer = (await server.next()).reply(200, { 'SIP-ETag': 'a' }).header('authorization');
  const hash = (text) => createHash('sha256').update(text).digest('hex');
  const cnonce = /cnonce="(\w+)"/.exec(answer)[1];
  const expected = hash(`${hash('bob:example.com:sécret')}:n1:00000001:${cnonce}:auth:${hash(`PUBLISH:${BOB}`)}`);
  assert.match(answer, `response="${expected}"`);
  await publishing;
  agent.watch(ALICE);
  assert.match((await server.next()).header('authorization'), 'nc=00000002');
});

test("a proxy's challenge and a stale nonce are answered; a wrong password is tried once", async () => {
  const { agent, server } = await start({ password: 'wrong' });
  const refused = assertRefused(() => agent.publish(here), 'authentication-failed');
  (await server.next()).reply(407, { 'Proxy-Authenticate': challenge() });
  (await server.next()).reply(401, { 'WWW-Authenticate': challenge() });
  (await server.next()).reply(401, { 'WWW-Authenticate': challenge(', stale=true') });
  const last = (await server.next()).reply(401, { 'WWW-Authenticate': challenge() });
  assert.ok(last.header('proxy-authorization') && last.header('authorization'));
  assert.equal([(await refused).status, await server.unread()], [401, []]);
});

test('closing online withdraws and unsubscribes, and leaves no timer', async () => {
  const { agent, server, clock, networkClock, watch, publication } = await busy();
  const closing = agent.close();
  for (let i = 0; i < 2; i++) assert.is((await server.next()).reply(200).header('expires'), '0');
  await Promise.all([closing, watch.done]);
  assert.equal([agent.state, await publication.ended], ['closed', undefined]);
  assert.is(clock.pendingTimers + networkClock.pendingTimers, 0);
  await assertRefused(() => agent.publish(here), 'agent-closed');
});

test('closing offline needs no time to pass, and settles what was waiting', async () => {
  const { agent, server, clock, networkClock, watch, publication } = await busy();
  await server.close();
  await until(() => agent.state === 'reconnecting');
  const waiting = [publication.update({ note: 'late' }), agent.publish(here), agent.fetch(ALICE)];
  const settled = Promise.allSettled(waiting);
  await Promise.all([agent.close(), watch.done]);
  assert.equal(
    (await settled).map(({ status }) => status),
    ['rejected', 'rejected', 'rejected'],
  );
  assert.is((await publication.ended).code, 'withdrawal-failed');
  assert.is(clock.pendingTimers + networkClock.pendingTimers, 0);
});

test('closing on a stalled link gives up after two seconds, and a signal closes too', async () => {
  const controller = new AbortController();
  const { agent, networkClock, publication } = await busy({ signal: controller.signal });
  controller.abort();
  assert.is(agent.state, 'closed');
  networkClock.advance('2s');
  assert.is((await publication.ended).code, 'withdrawal-failed');
});

test.run();
