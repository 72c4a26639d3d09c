import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle } from '../../../src/index.js';
import { readPresence } from '../../../src/pidf/read/document.js';
import { latitude, record } from '../../support/events.js';
import { until } from '../../support/processes.js';
import { assertRefused } from '../../support/refusals.js';
import { ALICE, pidf, scripted } from '../../support/scripted-server.js';

const start = scripted(test);

async function watching(options) {
  const { agent, server } = await start(options);
  const watch = record(agent.watch(ALICE));
  const subscribe = (await server.next()).reply(200);
  return { agent, server, watch, subscribe, socket: server.sockets[0] };
}

const city = (event) => event.locations[0].civic[0].A3;

test('Schärding is intact in a text frame, a binary frame and Latin-1', async () => {
  const { watch, subscribe } = await watching();
  const xml = pidf({ city: 'Schärding' });
  subscribe.notify(xml).notify(Buffer.from(xml));
  subscribe.notify(Buffer.from(xml, 'latin1'), { 'Content-Type': 'application/pidf+xml; charset=ISO-8859-1' });
  for (let i = 0; i < 3; i++) assert.is(city(await watch.next('presence')), 'Schärding');
});

test('lengths that are sent count bytes', async () => {
  const { agent, server } = await start();
  const published = agent.publish({ location: { A3: 'Schärding' }, note: '🏠' });
  const request = (await server.next()).reply(200, { 'SIP-ETag': 'a' });
  assert.is(Number(request.header('content-length')), Buffer.byteLength(request.text));
  assert.is(readPresence(request.body).locations[0].civic[0].A3, 'Schärding');
  await published;
});

test('a body with bytes 00 and FF is intact', async () => {
  const { watch, subscribe } = await watching();
  const utf16 = Buffer.from(`\ufeff${pidf({ city: 'Haÿ' })}`, 'utf16le');
  assert.ok(utf16.includes(0) && utf16.includes(0xff));
  subscribe.notify(utf16);
  assert.is(city(await watch.next('presence')), 'Haÿ');
});

test('keep-alives, no Content-Length, compact and folded headers and an empty Supported all work', async () => {
  const { watch, subscribe, socket, server } = await watching();
  socket.send('\r\n');
  socket.send('\r\n\r\n');
  subscribe.notify(pidf({ lat: 1 }), { 'Content-Length': undefined, Supported: '' });
  const compact = { Via: 'v', From: 'f', To: 't', 'Call-ID': 'i', Event: 'o', 'Content-Type': 'c', Contact: 'm' };
  const text = String(subscribe.notification(pidf({ lat: 2 }), { 'Subscription-State': 'active;\r\n\texpires=600' }));
  socket.send(text.replace(/^([\w-]+):/gm, (all, name) => (compact[name] ? `${compact[name]}:` : all)));
  assert.equal([latitude(await watch.next('presence')), latitude(await watch.next('presence'))], [1, 2]);
  await until(() => server.responses.length === 2);
  assert.equal(
    server.responses.map(({ status }) => status),
    [200, 200],
  );
});

test('the location is found in a nested multipart with a quoted boundary and a bare Content-ID', async () => {
  const { watch, subscribe } = await watching();
  const inner = `--in\r\nContent-Type: application/pidf+xml\r\nContent-ID: loc@example.com\r\n\r\n${pidf({ lat: 7 })}\r\n--in--`;
  const body =
    '--a b\r\nContent-Type: text/plain\r\n\r\nhello\r\n' +
    `--a b\r\nContent-Type: multipart/related; boundary=in\r\n\r\n${inner}\r\n--a b--\r\n`;
  subscribe.notify(body, { 'Content-Type': 'multipart/mixed; boundary="a b"' });
  const event = await watch.next('presence');
  assert.is(latitude(event), 7);
  assert.ok(event.warnings.some(({ code }) => code === 'content-id-brackets'));
});

test('markup and line breaks stay text in XML, and cannot enter a header', async () => {
  const { agent, server } = await start();
  const note = `<b a="1">&amp; 'x'\r\nVia: forged`;
  const published = agent.publish({ location: { NAM: `<A & "B">` }, note });
  const request = (await server.next()).reply(200, { 'SIP-ETag': 'a' });
  const { holders, locations } = readPresence(request.body);
  assert.equal([holders[0].notes[0].text, locations[0].civic[0].NAM], [note, `<A & "B">`]);
  assert.is(request.headers.all('via').length, 1);
  await published;

  for (const address of [`${ALICE}\r\nVia: forged`, `${ALICE};a=>`, 'alice', 'sip:%@example.com', undefined]) {
    await assertRefused(() => agent.watch(address), 'invalid-address');
  }
  await assertRefused(() => agent.watch(ALICE, { language: 'de\r\nVia: forged' }), 'invalid-option');
  assert.equal(await server.unread(), []);
});

test('an unreadable body is rejected, and confirms nothing that was known', async () => {
  const { agent, server } = await start();
  const stream = agent.watch(ALICE);
  const watch = record(stream);
  const subscribe = (await server.next()).reply(200).notify(pidf({ lat: 5 }));
  subscribe.notify(pidf().slice(0, 400)).notify('{}', { 'Content-Type': 'application/json' });
  assert.match((await watch.next('rejected')).message, /line \d/);
  assert.is((await watch.next('rejected')).code, 'unsupported-body');
  assert.equal([latitude(watch.all('presence')[0]), stream.locations(ALICE)], [5, []]);
});

test('stray requests get the right refusal', async () => {
  const { server, subscribe, socket } = await watching();
  subscribe.notify('', { CSeq: '5 NOTIFY' }).notify('', { CSeq: '5 NOTIFY' }).notify(pidf(), { CSeq: '4 NOTIFY' });
  subscribe.notify(pidf(), { 'Call-ID': 'other' }).notify(pidf(), { From: `<${ALICE}>;tag=forked` });
  subscribe.notify(pidf(), { Event: 'dialog' });
  for (const method of ['MESSAGE', 'OPTIONS'])
    socket.send(String(subscribe.notification()).replaceAll('NOTIFY', method));
  await until(() => server.responses.length === 8);
  assert.equal(
    server.responses.map(({ status }) => status),
    [200, 200, 500, 481, 481, 489, 405, 200],
  );
});

test('mutated messages never end the process, and the agent goes on', async () => {
  const { agent, server, subscribe, socket } = await watching();
  const headers = { 'Subscription-State': 'active;expires=600', 'Record-Route': '<sip:proxy.example.com;lr>' };
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 6 });
  for (const sample of fc.sample(edits, { seed: 7118, numRuns: 1500 })) {
    const bytes = subscribe.notification(pidf(), headers);
    for (const [at, byte] of sample) bytes[at % (byte % 2 ? 450 : bytes.length)] = byte;
    socket.send(bytes);
  }
  await server.unread();
  const published = agent.publish({ location: circle(1, 2, 3) });
  (await until(() => server.requests.find(({ method }) => method === 'PUBLISH'))).reply(200, { 'SIP-ETag': 'a' });
  assert.is(latitude((await published).presence), 1);
});

test.run();
