import { once } from 'node:events';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WebSocket } from 'ws';
import { describeCall } from '../../../src/cli/routing/call-output.js';
import { point } from '../../../src/location/constructors.js';
import { createPresence } from '../../../src/pidf/create.js';
import { writePresence } from '../../../src/pidf/write.js';
import { runCases, sipRouter } from '../../../src/routing/index.js';
import { ManualClock } from '../../../src/testing/manual-clock.js';
import { needing } from '../../support/needs.js';
import { until } from '../../support/processes.js';
import { SipClient } from '../../support/sip-client.js';
import { mutualTls, seeded, serving } from '../fixtures.js';
import { caseAt, withAnswering } from './rig.js';

const PIDF = writePresence(createPresence({ entity: 'sip:a@example.com', location: point(48, 16) }));

/** A caller that sends just what it is told to. */
async function withCaller(url, use) {
  const client = await SipClient.connect(url);
  client.answerWith = undefined;
  const send = (method, { id = 'a', to = '<sip:933@example.com>', headers = [], body = '' } = {}) =>
    client.link.send(
      [
        `${method} sip:933@example.com SIP/2.0`,
        `Via: SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK${id};rport`,
        'From: <sip:a@example.com>;tag=1',
        `To: ${to}`,
        `Call-ID: ${id}`,
        `CSeq: 1 ${method}`,
        'Contact: <sip:a@127.0.0.1>',
        ...headers,
        `Content-Length: ${body.length}`,
        '',
        body,
      ].join('\r\n'),
    );
  const got = (wanted) => client.received.filter(({ status, method }) => (status ?? method) === wanted);
  const final = (id = 'a') =>
    until(() => client.received.find((each) => each.status >= 200 && each.get('call-id') === id));
  try {
    await use({ send, got, final });
  } finally {
    client.close();
  }
}

for (const transport of ['udp', 'tcp', 'ws', 'tls', 'wss']) {
  const isSecure = transport === 'tls' || transport === 'wss';
  (isSecure ? needing(test, 'openssl') : test)(`${transport}: a call is answered, with its location`, () => {
    const tls = isSecure ? mutualTls() : undefined;
    const use = async ({ url, calls }) => {
      const router = sipRouter(url, { tls: tls?.client });
      const [{ pass, explanation }] = (await runCases([caseAt(48, '200')], router)).results;
      assert.equal([pass, explanation], [true, undefined]);
      assert.equal(calls[0].byValue[0].locations[0].shapes, [point(48, 16)]);
    };
    return withAnswering(transport, use, { tls: tls && { certificate: tls.server.cert, key: tls.server.key } });
  });
}

test('424 is only for a Geolocation header with no usable value, and only listed origins are asked', async () => {
  const asked = [];
  const lis = (request, response) => {
    asked.push(request.url);
    response.writeHead(request.url === '/gone' ? 404 : 200).end(PIDF);
  };
  const check = (listed, unlisted) => (caller) =>
    [
      [[], 200, undefined],
      [['Geolocation: <cid:none@example.com>'], 424, '100;code="Cannot Process Location"'],
      [[`Geolocation: <${unlisted}/unlisted>`], 424, '300;code="Dereference Failure"'],
      [[`Geolocation: <${listed}/gone>`], 424, '300;code="Dereference Failure"'],
      [[`Geolocation: <cid:none@example.com>, <${listed}/here>`, 'Geolocation-Routing: no'], 200, undefined],
      [['Require: 100rel'], 420, undefined],
    ].reduce(async (before, [headers, status, error], index) => {
      await before;
      const id = `call${index}`;
      caller.send('INVITE', { id, headers });
      const response = await caller.final(id);
      assert.equal([response.status, response.get('geolocation-error')], [status, error]);
      caller.send(status === 200 ? 'BYE' : 'ACK', { id, to: response.get('to') });
    }, Promise.resolve());
  await serving(lis, (first) =>
    serving(lis, (second) => {
      const [listed, unlisted] = [first, second].map((url) => new URL(url).origin);
      return withAnswering('tcp', ({ url }) => withCaller(url, check(listed, unlisted)), { origins: [listed] });
    }),
  );
  assert.equal(asked, ['/gone', '/here']);
});

test('the answer declines each stream, is repeated until the ACK, and is followed by a BYE along the route', () => {
  const clock = new ManualClock(Date.now());
  const use = ({ url, calls }) =>
    withCaller(url, async ({ send, got, final }) => {
      const headers = ['Record-Route: <sip:near;lr>, <sip:far;lr>', 'Content-Type: application/sdp'];
      const invite = { headers, body: 'v=0\r\nm=audio 4000 RTP/AVP 0\r\na=mid:0\r\nm=video 4002/2 RTP/AVP 31\r\n' };
      send('INVITE', invite);
      const answer = await final();
      assert.match(answer.text, 'm=audio 0 RTP/AVP 0\r\na=mid:0\r\nm=video 0 RTP/AVP 31\r\n');
      send('INVITE', invite);
      clock.advance(500);
      await until(() => got(200).length === 2);
      send('ACK', { to: answer.get('to') });
      const bye = await until(() => got('BYE')[0]);
      assert.equal([bye.uri, bye.all('route')], ['sip:a@127.0.0.1', ['<sip:near;lr>', '<sip:far;lr>']]);
      assert.equal([bye.get('from'), calls.length], [answer.get('to'), 1]);
      clock.advance(32_000);
    });
  return withAnswering('udp', use, { clock });
});

test('a call that is cancelled while its reference is fetched gets 487, and is still shown', () => {
  let held;
  return serving(
    (_, response) => (held = response),
    (lis) =>
      withAnswering(
        'tcp',
        ({ url, calls }) =>
          withCaller(url, async ({ send, got }) => {
            send('INVITE', { headers: [`Geolocation: <${lis}>`] });
            await until(() => held);
            send('CANCEL');
            send('ACK', { to: (await until(() => got(487)[0])).get('to') });
            held.end(PIDF);
            const { status, fetched } = await until(() => calls[0]);
            assert.equal([status, fetched.length], [487, 1]);
          }),
        { origins: [lis] },
      ),
  );
});

test('damaged calls never stop the answering point', () => {
  const [clock, random] = [new ManualClock(Date.now()), seeded(17)];
  const pick = (items) => items[Math.floor(random() * items.length)];
  const invite = (id) =>
    `INVITE sip:933@a SIP/2.0\r\nVia: SIP/2.0/WS a;branch=z9hG4bK${id}\r\nFrom: <sip:a@a>;tag=1\r\nTo: <sip:933@a>\r\n` +
    `Call-ID: ${id}\r\nCSeq: 1 INVITE\r\nContact: <sip:a@a>\r\nRecord-Route: <sip:p;lr>\r\nGeolocation: <cid:a%40b>, <geo:1,2>\r\n` +
    'Content-Type: multipart/mixed;boundary=b\r\n\r\n--b\r\nContent-Type: application/sdp\r\n\r\nm=audio 1 RTP/AVP 0\r\n--b--';
  const use = async ({ url, calls }) => {
    const socket = new WebSocket(url, 'sip');
    await once(socket, 'open');
    for (let id = 0; id < 500; id++) {
      const characters = invite(id).split('');
      for (let i = 0; i < 3; i++)
        characters[Math.floor(random() * characters.length)] = pick(['', ...'\r\n\0 <>";:%é'.split('')]);
      socket.send(characters.join(''));
    }
    socket.send(invite('last'));
    await until(() => calls.some((call) => call.invite.headers.get('call-id') === 'last'));
    for (const call of calls) assert.is(JSON.parse(await describeCall(call, true)).type, 'call');
    // Nobody acknowledges, so each call is hung up and then given up.
    clock.advance(64_000);
    socket.terminate();
  };
  return withAnswering('ws', use, { clock });
});

test.run();
