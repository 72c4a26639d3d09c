import fc from 'fast-check';
import { once } from 'node:events';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { createSealer, decodedBody } from '../../src/smime/index.js';
import { ManualClock } from '../../src/testing/index.js';
import { ALICE, BOB, metric, withServer } from '../server/rig.js';
import { latitudes, located } from '../support/documents.js';
import { createPki } from '../support/pki.js';
import { until } from '../support/processes.js';

const { pem, certificate } = await (await createPki()).issue('sip:localhost');
const TRANSPORTS = ['ws', 'wss', 'tcp', 'tls', 'udp'];

const scenario = (name, body, limits = {}) =>
  test(name, () => {
    const networkClock = new ManualClock();
    const listeners = TRANSPORTS.slice(1).map((transport) => ({ transport, port: 0 }));
    return withServer({ listeners, tls: pem, networkClock, limits }, ({ connect, ...rig }) =>
      body({ ...rig, networkClock, connect: (transport = 'ws') => connect({ transport, rejectUnauthorized: false }) }),
    )();
  });

const subscriptions = (server) => metric(server, 'geopresence_subscriptions');

for (const transport of TRANSPORTS) {
  scenario(`${transport}: publishes, watches and answers keep-alives`, async ({ connect }) => {
    const client = await connect(transport);
    const body = located(ALICE, { after: '<note>Schärding</note>' });
    const published = await client.publish(ALICE, body);
    assert.is(/;rport=\d+;received=127\.0\.0\.1$/.test(published.get('via')), !transport.startsWith('ws'));
    const notify = await (await client.subscribe(BOB, ALICE)).next();
    assert.equal([notify.text, notify.isBinary], [body, false]);
    assert.match(notify.get('via'), `SIP/2.0/${transport.toUpperCase()} 127.0.0.1:`);
    client.link.send('\r\n\r\n');
    await until(() => client.pongs === 1);
  });

  scenario(
    `${transport}: seeded mutations cause no fault, and leave other state alone`,
    async ({ server, connect }) => {
      const keeper = await connect();
      await keeper.publish(BOB, located(BOB, { lat: 7 }));
      const headers = {
        Event: 'presence;max-rate=1',
        Expires: 60,
        'Record-Route': '<sip:p.invalid;lr>',
        Accept: '*/*',
      };
      const samples = [
        keeper.format('PUBLISH', ALICE, {
          headers: { ...headers, 'Content-Type': 'application/pidf+xml' },
          body: located(ALICE),
        }),
        keeper.format('SUBSCRIBE', ALICE, { headers }),
        keeper.format('REGISTER', ALICE, { headers }),
        Buffer.from(
          'SIP/2.0 200 OK\r\nVia: SIP/2.0/WS h;branch=z9hG4bKa.1\r\nEvent: presence;max-rate=1\r\nl: 0\r\n\r\n',
        ),
      ];
      const byte = fc.oneof(fc.nat(255), fc.constantFrom(...Buffer.from('\r\n<>;:"%@ 9')));
      const edits = fc.array(fc.tuple(fc.nat(), byte, fc.boolean()), { minLength: 1, maxLength: 4 });
      for (const [index, changes] of fc.sample(fc.tuple(fc.nat(3), edits), {
        seed: 4475,
        numRuns: transport === 'tls' ? 150 : 400,
      })) {
        let bytes = Buffer.from(samples[index]);
        for (const [seed, value, cuts] of changes) {
          const at = seed % bytes.length;
          bytes[at] = value;
          if (cuts) bytes = Buffer.concat([bytes.subarray(0, at + 1), bytes.subarray(at + 1 + (value % 9))]);
        }
        // With a damaged rport, the answer would go to port 5060, which is not this test's.
        if (transport === 'udp' && !bytes.includes(/^Via: .*\r\n/m.exec(String(samples[index]))[0])) continue;
        await send(bytes, transport, connect);
      }
      await keeper.settle();
      assert.ok((await metric(server, 'geopresence_malformed_messages_total')) > 10);
      assert.is(await metric(server, 'geopresence_faults_total'), 0);
      assert.equal(latitudes((await (await keeper.subscribe(ALICE, BOB)).next()).text), [7]);
    },
  );
}

const fuzzers = new WeakMap();
/** A stream cannot recover from a bad message, so each gets a connection of its own. */
async function send(bytes, transport, connect) {
  const isStream = transport === 'tcp' || transport === 'tls';
  const client = (!isStream && fuzzers.get(connect)) || (await connect(transport));
  fuzzers.set(connect, client);
  client.answerWith = undefined;
  client.link.send(bytes);
  await (isStream ? once(client.link.socket.end(), 'close') : client.request('OPTIONS', ALICE));
}

scenario('a long document in ISO-8859-1 goes out whole, as UTF-8 text', async ({ connect }) => {
  const client = await connect();
  const note = `<note>Schärding ${'x'.repeat(70_000)}</note>`;
  await client.publish(ALICE, Buffer.from(located(ALICE, { after: note }).replace('UTF-8', 'ISO-8859-1'), 'latin1'));
  const notify = await (await client.subscribe(BOB, ALICE)).next();
  assert.equal([notify.isBinary, notify.text.includes(note)], [false, true]);
});

scenario('a binary body goes out intact, in a binary frame', async ({ connect }) => {
  const client = await connect();
  const plain = { headers: { 'content-type': 'application/pidf+xml' }, body: Buffer.from(located(ALICE)) };
  const body = Buffer.from(decodedBody(await createSealer({ encryptTo: [certificate] }).seal(plain)));
  await client.publish(ALICE, body, { type: 'application/pkcs7-mime' });
  const notify = await (await client.subscribe(BOB, ALICE, { headers: { Accept: 'application/*' } })).next();
  assert.equal([notify.isBinary, notify.body.equals(body)], [true, true]);
});

scenario('udp: a retransmitted request is answered again and acted on once', async ({ connect, server }) => {
  const client = await connect('udp');
  const request = client.format('SUBSCRIBE', ALICE, { from: BOB, headers: { Event: 'presence' } });
  const [first, second] = [await client.transact(request), await client.transact(request)];
  assert.is(String(second.raw), String(first.raw));
  assert.is(await subscriptions(server), 1);
});

scenario('udp: a NOTIFY is repeated with backoff, replaced by newer state, and given up', async (rig) => {
  const client = await rig.connect('udp');
  client.answerWith = undefined;
  const watch = await client.subscribe(BOB, ALICE, { headers: { Contact: '<sip:bob@127.0.0.9:9>' } });
  const after = async (ms) => {
    rig.networkClock.advance(ms);
    return (await watch.rest()).map((notify) => `${notify.get('cseq')} ${latitudes(notify.text)}`.trim());
  };
  assert.equal([await after(499), await after(1), await after(999)], [['1 NOTIFY'], ['1 NOTIFY'], []]);
  await client.publish(ALICE, located(ALICE, { lat: 1 }));
  assert.equal([await after(0), await after(1), await after(2000)], [[], ['2 NOTIFY 1'], ['2 NOTIFY 1']]);
  await after(28_499);
  assert.is(await subscriptions(rig.server), 1);
  await after(1);
  assert.is(await subscriptions(rig.server), 0);
});

scenario('udp: an expired location is not retransmitted', async ({ connect, clock, networkClock }) => {
  const client = await connect('udp');
  client.answerWith = undefined;
  await client.publish(ALICE, located(ALICE, { expiry: clock.now() + 1000 }));
  const fetched = await client.subscribe(BOB, ALICE, { expires: 0 });
  networkClock.advance(500);
  assert.is((await fetched.rest()).length, 2);
  clock.advance('1s');
  networkClock.advance('40s');
  assert.equal(await fetched.rest(), []);
});

scenario('481, no answer or a dropped socket ends a subscription', async ({ server, connect, networkClock }) => {
  const [refusing, silent, leaving, good] = await Promise.all([1, 2, 3, 4].map(() => connect()));
  Object.assign(refusing, { answerWith: 481 });
  Object.assign(silent, { answerWith: undefined });
  for (const client of [refusing, silent, leaving, good]) await (await client.subscribe(BOB, ALICE)).rest();
  assert.is(await subscriptions(server), 3);
  leaving.close();
  await until(async () => (await subscriptions(server)) === 2);
  networkClock.advance('32s');
  assert.is(await subscriptions(server), 1);
});

scenario(
  'a silent WebSocket is pinged, and closed if it does not answer',
  async ({ server, connect, networkClock }) => {
    const [alive, dead] = [await connect(), await connect()];
    dead.link.stream.pause();
    const pinged = once(alive.link.socket, 'ping');
    networkClock.advance('60s');
    await pinged;
    await alive.settle();
    networkClock.advance('30s');
    await until(async () => (await metric(server, 'geopresence_connections')) === 1);
    await alive.settle();
  },
);

scenario(
  'a watcher that stops reading delays nobody, is sent little, and catches up with the latest state',
  async ({ server, connect }) => {
    const [stalled, good] = [await connect('tcp'), await connect()];
    const watches = [];
    for (let i = 0; i < 200; i++) watches.push(await stalled.subscribe(BOB, ALICE));
    await stalled.settle();
    stalled.link.stream.pause();
    const watch = await good.subscribe(BOB, ALICE);
    await watch.next();
    let etag;
    for (let lat = 1; lat <= 40; lat++) {
      const body = located(ALICE, { lat, after: `<note>${'x'.repeat(50_000)}</note>` });
      etag = (await good.publish(ALICE, body, { etag })).get('sip-etag');
      assert.equal(latitudes((await watch.next()).text), [lat]);
    }
    // Of 8,000 NOTIFYs and 400 MB, only what the kernel's buffers take has been made.
    assert.ok((await metric(server, 'geopresence_notifies_total')) < 800);
    stalled.link.stream.resume();
    await until(() => watches.every(({ notifies }) => latitudes(notifies.at(-1).text)[0] === 40));
  },
  { queuedBytes: 1_000_000 },
);

scenario(
  'a client that sends and never reads is closed',
  async ({ server, connect }) => {
    const client = await connect('tcp');
    client.link.stream.pause();
    const request = client.format('OPTIONS', ALICE, { headers: { 'Call-ID': 'x'.repeat(15_000) } });
    for (let i = 0; i < 2000; i++) client.link.send(request);
    await until(async () => (await metric(server, 'geopresence_slow_readers_total')) === 1);
  },
  { queuedBytes: 100_000 },
);

scenario(
  'messages and connections beyond the limits are refused',
  async ({ connect }) => {
    const [tcp, udp, ws] = [await connect('tcp'), await connect('udp'), await connect()];
    const surplus = await connect('tcp');
    await until(() => surplus.closed);
    const long = located(ALICE, { after: `<note>${'x'.repeat(4000)}</note>` });
    assert.equal([(await tcp.publish(ALICE, long)).status, (await udp.publish(ALICE, long)).status], [413, 413]);
    const closed = once(ws.link.socket, 'close');
    ws.link.send(ws.format('PUBLISH', ALICE, { body: long }));
    assert.is((await closed)[0], 1009);
  },
  { messageBytes: 4000, connections: 2 },
);

scenario('closing tells every watcher to subscribe again, and leaves no timer', async (rig) => {
  const clients = await Promise.all(TRANSPORTS.map((transport) => rig.connect(transport)));
  await clients[0].publish(ALICE, located(ALICE));
  const watches = await Promise.all(clients.map((client) => client.subscribe(BOB, ALICE)));
  await Promise.all(watches.map((watch) => watch.next()));
  for (const client of clients) client.answerWith = undefined;
  await rig.server.close();
  for (const watch of watches) {
    const last = await watch.next();
    assert.equal([last.get('subscription-state'), last.text], ['terminated;reason=deactivated', '']);
  }
  assert.equal([rig.clock.pendingTimers, rig.networkClock.pendingTimers], [0, 0]);
});

test.run();
