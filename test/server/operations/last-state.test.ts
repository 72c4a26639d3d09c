// The last state reaches the watcher, or the subscription ends so that they notice, and the log says why.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withDenial, writeRuleset } from '../../../src/privacy/index.js';
import { located } from '../../support/documents.js';
import { findProgram, needing, peer } from '../../support/needs.js';
import { freePort, listening, scratch, start, until } from '../../support/processes.js';
import { systemClock } from '../../../src/base/clock.js';
import { SipClient } from '../../support/sip-client.js';
import { ALICE, BOB, metric, putRules, WITH_USERS } from '../rig.js';
import { gist, operating, seen } from './rig.js';

const scenario = (name, body, options = {}) => test(name, operating(options, body));

/** Alice is at latitude 1, and Bob has heard so. From then on he answers by hand. */
async function watching(connect, transport = 'ws') {
  const [alice, bob] = [await connect(), await connect({ transport })];
  const etag = (await alice.publish(ALICE, located(ALICE, { lat: 1 }))).get('sip-etag');
  const watch = await bob.subscribe(BOB, ALICE);
  assert.equal(await seen(watch), [1]);
  bob.answerWith = undefined;
  const answer = async (status, extra) => {
    bob.reply(watch.notifies.at(-1), status, extra);
    await bob.settle();
  };
  return { bob, watch, answer, withdraw: () => alice.publish(ALICE, '', { etag, expires: 0 }) };
}

for (const transport of ['ws', 'udp']) {
  scenario(`${transport}: after 503 the latest state is sent again, at Retry-After`, async (rig) => {
    const { watch, answer, withdraw } = await watching(rig.connect, transport);
    await withdraw();
    assert.equal(await seen(watch), ['none']);
    await answer(503, 'Retry-After: 5 (busy)\r\n');
    await (await rig.connect()).publish(ALICE, located(ALICE, { lat: 2 }));
    rig.networkClock.advance(4999);
    assert.equal(await seen(watch), []);
    rig.networkClock.advance(1);
    assert.equal(await seen(watch), [2]);
    await answer(200);
    rig.networkClock.advance('40s');
    assert.equal([await seen(watch), rig.causes()], [[], []]);
  });
}

scenario('a watcher that refuses every NOTIFY is tried with backoff, then told and logged', async (rig) => {
  const { watch, answer, withdraw } = await watching(rig.connect, 'tcp');
  await withdraw();
  for (let seconds = 1; seconds <= 64; seconds *= 2) {
    assert.equal(await seen(watch), ['none']);
    await answer(500);
    rig.networkClock.advance(seconds * 1000);
  }
  assert.equal(await seen(watch), ['none']);
  await answer(500);
  assert.equal(await seen(watch), ['probation']);
  const [{ cause, status, watcher, presentity }] = rig.logger.with('subscription ended');
  assert.equal([cause, status, watcher, presentity], ['notify-refused', 500, BOB, ALICE]);
});

scenario('a refused final NOTIFY is sent again', async ({ server, connect, networkClock, causes }) => {
  const { watch, answer } = await watching(connect);
  await putRules(server, ALICE, writeRuleset(withDenial(undefined, BOB)));
  assert.equal(await seen(watch), ['rejected']);
  await answer(503);
  networkClock.advance('1s');
  assert.equal(await seen(watch), ['rejected']);
  await answer(200);
  assert.equal([await metric(server, 'geopresence_subscriptions'), causes()], [0, ['denied']]);
});

scenario('each death is logged with its cause, and a watcher who may still hear is told', async (rig) => {
  const [silent, timedOut, gone, expiring, leaving] = await Promise.all([1, 2, 3, 4, 5].map(() => rig.connect()));
  Object.assign(silent, { answerWith: undefined });
  Object.assign(timedOut, { answerWith: 408 });
  await (await leaving.subscribe(BOB, ALICE)).refresh({ expires: 0 });
  assert.equal(await seen(await timedOut.subscribe(BOB, ALICE)), ['none', 'probation']);
  await (await gone.subscribe(BOB, ALICE)).rest();
  gone.close();
  await until(() => rig.causes().length === 2);
  const watches = [await silent.subscribe(BOB, ALICE), await expiring.subscribe(BOB, ALICE, { expires: 60 })];
  await Promise.all(watches.map(seen));
  rig.networkClock.advance('32s');
  rig.clock.advance('60s');
  assert.equal(await Promise.all(watches.map(seen)), [['probation'], ['timeout']]);
  assert.equal(rig.causes(), ['notify-refused', 'connection-closed', 'notify-unanswered', 'expired']);
});

const as = (user, headers) => ({ headers: { 'P-Asserted-Identity': `<${user}>`, ...headers } });
const PROXIED = { trustedProxies: ['127.0.0.1'] };
const connections = (server, count) => until(async () => (await metric(server, 'geopresence_connections')) === count);

scenario(
  "a listed proxy's subscriptions wait for its next connection, and go to no other proxy",
  async ({ server, connect, clock, networkClock, causes }) => {
    const [alice, first] = [await connect(), await connect({ transport: 'tcp' })];
    const etag = (await alice.publish(ALICE, located(ALICE, { lat: 1 }), as(ALICE))).get('sip-etag');
    await (await first.subscribe(BOB, ALICE, as(BOB))).rest();
    await (await first.subscribe(BOB, ALICE, { ...as(BOB), expires: 60 })).rest();
    first.close();
    await connections(server, 1);
    await alice.publish(ALICE, '', { ...as(ALICE), etag, expires: 0 });
    alice.close();
    clock.advance('5m');
    networkClock.advance('5m');

    const notifies = (client) => client.received.filter(({ method }) => method).map(gist);
    const other = await connect({ transport: 'tcp' });
    await other.request('OPTIONS', ALICE, { headers: { Via: 'SIP/2.0/TCP other.invalid;branch=z9hG4bK1' } });
    const next = await connect({ transport: 'tcp' });
    await next.settle();
    assert.equal([notifies(other), notifies(next), causes()], [[], ['none'], ['expired']]);
    assert.is(await metric(server, 'geopresence_subscriptions'), 1);
  },
  PROXIED,
);

scenario(
  'a denial while the proxy is away reaches the watcher when it is back',
  async ({ server, connect, networkClock }) => {
    const first = await connect({ transport: 'tcp' });
    await (await first.subscribe(BOB, ALICE, as(BOB))).rest();
    first.close();
    await connections(server, 0);
    await server.reload({ users: { alice: WITH_USERS.users.alice } });
    networkClock.advance('10m');
    const next = await connect({ transport: 'tcp' });
    await next.settle();
    assert.equal(next.received.filter(({ method }) => method).map(gist), ['rejected']);
  },
  { ...WITH_USERS, ...PROXIED },
);

const PIDF = { Event: 'presence', 'Content-Type': 'application/pidf+xml' };

for (const transport of ['udp', 'tcp']) {
  scenario(`${transport}: a PUBLISH that comes twice makes one publication`, async ({ connect }) => {
    const [first, second] = [await connect({ transport }), await connect({ transport })];
    const request = first.format('PUBLISH', ALICE, { headers: PIDF, body: located(ALICE) });
    const merged = Buffer.from(String(request).replace('z9hG4bK', 'z9hG4bKfork'));
    const etag = (await first.transact(request)).get('sip-etag');
    assert.is((await second.transact(request)).get('sip-etag'), etag);
    assert.is((await second.transact(merged)).status, 482);
    await first.publish(ALICE, '', { etag, expires: 0 });
    assert.is((await first.transact(merged)).status, 482);
    assert.equal(await seen(await first.subscribe(BOB, ALICE)), ['none']);
  });
}

scenario('copies that come together are served once, and a refused request may come again', async ({ connect }) => {
  const client = await connect();
  const fork = (request, branch) => Buffer.from(String(request).replace('z9hG4bK', `z9hG4bK${branch}`));
  const statuses = (request) =>
    Promise.all(['a', 'b'].map(async (branch) => (await client.transact(fork(request, branch))).status));
  const Via = ['SIP/2.0/WS proxy.invalid;branch=z9hG4bK1', 'SIP/2.0/UDP phone.invalid;branch=z9hG4bK2'];
  assert.equal(await statuses(client.format('PUBLISH', ALICE, { headers: PIDF, body: located(ALICE) })), [200, 482]);
  assert.equal(await statuses(client.format('SUBSCRIBE', ALICE, { headers: { Event: 'presence', Via } })), [200, 482]);
  assert.equal(await statuses(client.format('PUBLISH', ALICE, { headers: PIDF, body: '<' })), [400, 400]);
});

/** Phones on UDP, then Kamailio, which closes a connection that is idle for two seconds, then TCP to the server. */
const behindKamailio = (keepAliveSeconds, body) =>
  operating({ ...PROXIED, networkClock: systemClock, limits: { keepAliveSeconds } }, async (rig) => {
    const [port, folder] = [await freePort(), scratch()];
    const flags = `-DD -E -n 1 -N 1 -l tcp:127.0.0.1:${port} -l udp:127.0.0.1:${port}`.split(' ');
    const files = ['-f', peer('kamailio/relay.cfg'), '-Y', folder, '-w', folder];
    const target = `SERVER="sip:127.0.0.1:${rig.portOf('tcp')};transport=tcp"`;
    const kamailio = start(findProgram('kamailio'), [...flags, ...files, '-A', target]);
    await listening(port);
    const phone = await SipClient.connect(`udp://127.0.0.1:${port}`);
    try {
      const etag = (await phone.publish(ALICE, located(ALICE, { lat: 1 }))).get('sip-etag');
      const Contact = `<sip:bob@127.0.0.1:${phone.link.socket.address().port}>`;
      const watch = await phone.subscribe(BOB, ALICE, { headers: { Contact } });
      assert.is(gist(await watch.next()), 1);
      // Connected only when needed: at so short a keep-alive, a busy machine loses an idle WebSocket to a late pong.
      const withdraw = async () => (await rig.connect()).publish(ALICE, '', { ...as(ALICE), etag, expires: 0 });
      await body({ ...rig, phone, withdraw });
      await until(() => gist(watch.notifies.at(-1)) === 'none', kamailio.output);
      assert.equal(rig.causes(), []);
    } finally {
      phone.close();
      await kamailio.stop();
    }
  })();

needing(test, 'kamailio')("keep-alives hold Kamailio's link; without them, the withdrawal comes over its next", () =>
  behindKamailio(0.25, async (held) => {
    // This link begins later, so the held one has been idle for longer by the time that it is closed.
    await behindKamailio(600, async ({ server, phone, withdraw }) => {
      await connections(server, 0);
      await withdraw();
      await phone.request('OPTIONS', ALICE);
    });
    await held.withdraw();
  }),
);

test.run();
