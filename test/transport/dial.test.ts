import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { X509Certificate } from 'node:crypto';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { sipConnectionFrom, xcapConnectionFrom } from '../../src/cli/presence/connection-flags.js';
import { HeldClient, LostClient } from '../../src/emergency/index.js';
import { accessRules, circle, connect } from '../../src/index.js';
import { runCases, sipRouter } from '../../src/routing/index.js';
import { startServer } from '../../src/server/index.js';
import { ManualClock } from '../../src/testing/index.js';
import { dialer } from '../../src/transport/dial/dialer.js';
import { readTarget } from '../../src/transport/dial/target.js';
import { selfSigned } from '../routing/fixtures.js';
import { latitude, record } from '../support/events.js';
import { needing } from '../support/needs.js';
import { scratch, until } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';

const [ALICE, BOB] = ['sip:alice@example.com', 'sip:bob@example.com'];
const withOpenssl = needing(test, 'openssl');
let made;
/** Self-signed, for 127.0.0.1. */
const identity = () => (made ??= selfSigned('server'));
const trusting = () => ({ tls: { ca: identity().cert.toString() } });
const endings = [];

test.after.each(async () => {
  for (const end of endings.splice(0).reverse()) await end();
});

async function serve(transport, port = 0) {
  const tls = { certificate: identity().cert, key: identity().key };
  const server = await startServer({ port: 0, tls, listeners: [{ transport, port }] });
  endings.push(server.close);
  const bound = server.listeners[1].port;
  return { close: server.close, port: bound, url: `${transport}://127.0.0.1:${bound}` };
}

async function agent(who, server, options = {}) {
  const connected = await connect({ server, identity: who, ...options });
  endings.push(() => connected.close());
  return connected;
}

/** A bare TCP port, to see and to write the very bytes. */
async function bare() {
  const peer = { sockets: [], text: '', url: '' };
  const server = createServer((socket) => {
    peer.sockets.push(socket.setNoDelay().on('error', () => {}));
    socket.on('data', (chunk) => (peer.text += chunk.toString()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  peer.url = `tcp://127.0.0.1:${server.address().port}`;
  endings.push(() => void server.close());
  return peer;
}

for (const transport of ['tcp', 'tls']) {
  withOpenssl(`${transport}: publishes and watches, and again after the server restarts`, async () => {
    const { url, port, close } = await serve(transport);
    const watch = record((await agent(BOB, url, trusting())).watch(ALICE));
    const publication = await (
      await agent(ALICE, url, trusting())
    ).publish({ location: circle(1, 1, 5), retransmissionAllowed: true });
    assert.is(latitude(await watch.next('presence', latitude)), 1);
    await close();
    await serve(transport, port);
    await publication.update({ location: circle(2, 2, 5) });
    await watch.next('presence', (event) => latitude(event) === 2);
  });
}

withOpenssl('tls: refuses an unknown issuer, and a certificate for another host', async () => {
  const { url, port } = await serve('tls');
  const unknown = await assertRefused(() => agent(BOB, url), 'server-unreachable');
  assert.match(unknown.message, /certificate.*--ca/);
  assert.not.match(unknown.message, 'geopresence serve');
  const other = await assertRefused(() => agent(BOB, `tls://localhost:${port}`, trusting()), 'server-unreachable');
  assert.match(other.message, /does not match/);
});

withOpenssl('tls: a port that answers in the clear is named as that', async () => {
  const { port } = await serve('ws');
  for (const scheme of ['tls', 'wss']) {
    const { message } = await assertRefused(() => agent(BOB, `${scheme}://127.0.0.1:${port}`), 'server-unreachable');
    assert.match(message, /:\d+: that port does not speak TLS/);
  }
  const [https, shape] = [`https://127.0.0.1:${port}`, circle(48, 16, 5)];
  const refusals = await Promise.all([
    assertRefused(
      () => accessRules({ server: `wss://127.0.0.1:${port}`, identity: BOB }).deny('sip:eve@example.com'),
      'server-unreachable',
    ),
    assertRefused(() => new HeldClient(https).locate(), 'held-unreachable'),
    assertRefused(() => new LostClient(https).findService(shape), 'lost-unreachable'),
  ]);
  const cases = [{ name: 'a', shape, service: 'urn:service:sos', expect: '200' }];
  const [{ explanation }] = (await runCases(cases, sipRouter(`tls://127.0.0.1:${port}`))).results;
  for (const text of [explanation, ...refusals.map(({ message }) => message)]) assert.match(text, 'does not speak TLS');
});

test("Via and Contact give each connection's own address, and silence brings a CRLF ping", async () => {
  const [peer, clock] = [await bare(), new ManualClock()];
  const controller = new AbortController();
  const bob = await connect({ server: peer.url, identity: BOB, clock, keepAlive: '20ms', signal: controller.signal });
  endings.push(() => (peer.sockets.forEach((socket) => socket.destroy()), controller.abort()));
  await until(() => (clock.advance('20ms'), peer.text === '\r\n\r\n'));
  record(bob.watch(ALICE));
  for (const index of [0, 1]) {
    await until(() => (clock.advance('100ms'), peer.text.includes('SUBSCRIBE')));
    const sentBy = `127.0.0.1:${peer.sockets[index].remotePort}`;
    assert.match(peer.text, `Via: SIP/2.0/TCP ${sentBy};`);
    assert.match(peer.text, `Contact: <sip:bob@${sentBy};transport=tcp;ob>`);
    peer.text = '';
    peer.sockets[index].destroy();
  }
});

test('a stream gives whole binary messages, shows a pong, and fails beyond the limit', async () => {
  const peer = await bare();
  const [frames, failures] = [[], []];
  const dial = await dialer(readTarget(peer.url), { maxMessageBytes: 1000 });
  const channel = dial({ onOpen() {}, onFrame: (bytes) => frames.push(bytes), onFailure: (e) => failures.push(e) });
  endings.push(channel.destroy);
  await until(() => peer.sockets.length > 0);
  const [socket] = peer.sockets;
  socket.write('\r\n');
  await until(() => frames.length === 1);
  const message = Buffer.from('SIP/2.0 200 OK\r\nContent-Length: 6\r\n\r\n\xff\0\r\n\r\n', 'latin1');
  socket.write(Buffer.concat([message, message.subarray(0, -3)]));
  await until(() => frames.length === 2);
  socket.write(Buffer.concat([message.subarray(-3), Buffer.from('SIP/2.0 200 OK\r\nContent-Length: 1000\r\n\r\n')]));
  await until(() => failures.length > 0);
  assert.equal(
    frames.map((bytes) => Buffer.from(bytes)),
    [Buffer.alloc(0), message, message],
  );
  assert.match(failures[0].message, 'larger than 1000');
});

test('ports default by protocol', () => {
  assert.equal(
    ['tcp://h', 'tls://[::1]', 'wss://h'].map((url) => readTarget(url).port),
    [5060, 5061, 443],
  );
});

test('the agent refuses UDP, and TCP where there are no sockets', async () => {
  assert.match((await assertRefused(() => agent(BOB, 'udp://127.0.0.1'), 'invalid-server')).message, 'tcp://');
  const [{ url }, { getBuiltinModule }] = [await bare(), process];
  endings.push(() => void (process.getBuiltinModule = getBuiltinModule));
  process.getBuiltinModule = undefined;
  assert.match((await assertRefused(() => agent(BOB, url), 'invalid-server')).message, 'browser');
});

withOpenssl(
  '--ca reads certificates however they were saved, and --xcap-root stands in for a WebSocket URL',
  async () => {
    const [ca, as] = [join(scratch(), 'ca'), BOB];
    const { tls } = trusting();
    const certificate = new X509Certificate(tls.ca);
    const refusal = (promise) =>
      promise.then(
        () => 'accepted',
        ({ message }) => message,
      );
    for (const saved of [
      tls.ca,
      certificate.raw,
      Buffer.from(`\ufeff${tls.ca.replace(/\r?\n/g, '\r\n')}`, 'utf16le'),
    ]) {
      writeFileSync(ca, saved);
      assert.is((await sipConnectionFrom({ server: 'tls://localhost', as, ca })).tls.ca, certificate.toString());
    }
    assert.match(await refusal(sipConnectionFrom({ server: 'tcp://localhost', as, ca })), 'not encrypted');
    writeFileSync(ca, identity().key);
    assert.match(await refusal(sipConnectionFrom({ server: 'tls://localhost', as, ca })), 'file of certificates');
    assert.match(await refusal(xcapConnectionFrom({ server: 'tcp://localhost', as })), '--xcap-root');
    const xcapRoot = 'https://localhost/xcap';
    assert.is((await xcapConnectionFrom({ server: 'tcp://localhost', as, xcapRoot })).xcapRoot, xcapRoot);
  },
);

test.run();
