import { createHash } from 'node:crypto';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readConveyedLocation } from '../../src/emergency/index.js';
import { circle } from '../../src/location/constructors.js';
import { runCases, sipRouter } from '../../src/routing/index.js';
import { parseTarget } from '../../src/routing/test-calls/target.js';
import { writeMessage } from '../../src/sip/write.js';
import { ManualClock } from '../../src/testing/manual-clock.js';
import { needing } from '../support/needs.js';
import { freePort, until } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';
import { mutualTls } from './fixtures.js';
import { withSipPeer } from './sip-peer.js';

const PSAP = 'sip:psap@127.0.0.1';
const CASE = { name: 'a', shape: circle(48.2, 16.3, 25), service: 'urn:service:sos', expect: PSAP };
const CONTACT = { Contact: `<${PSAP};transport=tcp>` };
const field = (request, name) => request.headers.get(name);

/** On a clock that stands still, so that a slow machine causes no retransmission. */
const run = (url, cases = [CASE], options = {}, signal?) =>
  runCases(cases, sipRouter(url, { clock: new ManualClock(), ...options }), { concurrency: 1, signal });

const answering = (status, headers?) => (request) => {
  if (request.method === 'INVITE') request.reply(status, headers);
  else if (request.method !== 'ACK') request.reply('200 OK');
};

for (const transport of ['udp', 'tcp', 'ws', 'tls', 'wss']) {
  const isSecure = transport === 'tls' || transport === 'wss';
  (isSecure ? needing(test, 'openssl') : test)(
    `${transport}: a redirect is acknowledged and an answer is hung up`,
    () => {
      const tls = isSecure ? mutualTls() : undefined;
      const script = (request, { requests }) => {
        const headers = { ...CONTACT, 'Record-Route': ['<sip:far@127.0.0.1;lr>', '<sip:near@127.0.0.1;lr>'] };
        answering(requests.length === 1 ? '302 Moved' : '200 OK', headers)(request);
      };
      const use = async ({ url, requests, methods }) => {
        const address = { country: 'AT', A3: 'Schärding' };
        const { results } = await run(url, [CASE, { ...CASE, address }], { tls: tls?.client });
        assert.equal(
          results.map(({ pass, explanation }) => [pass, explanation]),
          [
            [true, undefined],
            [true, undefined],
          ],
        );
        assert.is(methods(), 'INVITE ACK INVITE ACK BYE');
        const [first, firstAck, second, ack, bye] = requests;
        assert.match(field(first, 'via'), `SIP/2.0/${transport.toUpperCase()} `);
        assert.equal([field(firstAck, 'via'), field(firstAck, 'cseq')], [field(first, 'via'), '1 ACK']);
        assert.is.not(field(ack, 'via'), field(second, 'via'));
        assert.equal(
          [bye.uri, field(bye, 'cseq'), field(bye, 'to')],
          [`${PSAP};transport=tcp`, '2 BYE', `<${first.uri}>;tag=peer`],
        );
        assert.equal(bye.headers.all('route'), ['<sip:near@127.0.0.1;lr>', '<sip:far@127.0.0.1;lr>']);
        const [{ shapes, civic }] = readConveyedLocation(second, { role: 'router' }).documents[0].locations;
        assert.equal([shapes, civic], [[CASE.shape], [address]]);
        if (tls)
          assert.is(
            (await run(url, [CASE], { tls: { ...tls.client, ca: undefined } })).results[0].actual,
            'sip-unreachable',
          );
      };
      return withSipPeer(transport, script, use, tls?.server);
    },
  );
}

for (const transport of ['udp', 'tcp']) {
  const Contact = `<${PSAP}?Content-Type=application%2Fpidf%2Bxml&body=${'%20'.repeat(6000)}>`;
  test(`a redirect with 18 KB of body in its Contact is routed over ${transport}`, () =>
    withSipPeer(transport, answering('300 Multiple Choices', { Contact }), async ({ url }) => {
      const [{ actual, pass }] = (await run(url)).results;
      assert.equal([actual, pass], [PSAP, true]);
    }));
}

test('only a test service is dialled, unless the run is live', () =>
  withSipPeer('tcp', answering('302 Moved', CONTACT), async ({ url, requests }) => {
    const services = [
      'urn:service:sos.police',
      'URN:SERVICE:SOS',
      'urn:service:test.sos',
      'urn:emergency:service:sos.psap',
      'tel:911',
      'sip:911@127.0.0.1',
    ];
    const { failed } = await run(
      url,
      services.map((service) => ({ ...CASE, service })),
    );
    await run(url, [CASE], { live: true });
    const invites = requests.filter(({ method }) => method === 'INVITE');
    assert.equal(
      invites.map(({ uri }) => uri.slice(4)),
      [
        'service:test.sos.police',
        'service:test.sos',
        'service:test.sos',
        'emergency:service:test.sos.psap',
        'service:sos',
      ],
    );
    assert.is(field(invites[0], 'to'), '<urn:service:test.sos.police>');
    assert.is(failed, 2);
  }));

test('answers are judged by their best Contact, or by their status', async () => {
  const judged = (status, headers, expect = PSAP) =>
    withSipPeer(
      'tcp',
      answering(status, headers),
      async ({ url }) => (await run(url, [{ ...CASE, expect }])).results[0],
    );
  assert.ok((await judged('300 Choices', { Contact: `<sip:b@127.0.0.1>;q=0.5, "A, a" <${PSAP}:5060>;q=0.9` })).pass);
  assert.not.ok((await judged('302 Moved', { Contact: `<${PSAP}:5070>` })).pass);
  assert.not.ok((await judged('302 Moved', { Contact: '<sip:PSAP@127.0.0.1>' })).pass);
  assert.not.ok((await judged('302 Moved', CONTACT, 'notFound')).pass);
  assert.ok((await judged('503 No Mapping', {}, 'notFound')).pass);
  assert.not.ok((await judged('403 Forbidden', {}, 'notFound')).pass);
  assert.ok((await judged('486 Busy', {}, '486')).pass);
  const { pass, actual, explanation } = await judged('424 Bad Location', { ...CONTACT, 'Geolocation-Error': '202' });
  assert.equal([pass, actual], [false, '424']);
  assert.match(explanation, 'Permission to Route');
});

const silent = () => undefined;

test('UDP repeats an INVITE and a BYE until they are answered, and acknowledges each repeated answer', () =>
  withSipPeer('udp', silent, async ({ url, received, methods }) => {
    const clock = new ManualClock();
    const report = run(url, [CASE], { clock });
    const invite = await received('INVITE');
    clock.advance(1500);
    assert.is(field(await received('INVITE', 3), 'via'), field(invite, 'via'));
    invite.reply('200 OK', CONTACT);
    invite.reply('200 OK', CONTACT);
    await received('ACK', 2);
    clock.advance(2000);
    (await received('BYE', 3)).reply('200 OK');
    assert.is((await report).passed, 1);
    assert.equal([methods(), clock.pendingTimers], ['INVITE INVITE INVITE ACK BYE ACK BYE BYE', 0]);
  }));

test('a call that only rings is cancelled at the timeout', () =>
  withSipPeer('tcp', answering('180 Ringing'), async ({ url, received }) => {
    const clock = new ManualClock();
    const report = run(url, [CASE], { clock, timeout: '5s' });
    const invite = await received('INVITE');
    clock.advance('5s');
    const cancel = await received('CANCEL');
    assert.equal(
      [cancel.uri, field(cancel, 'via'), field(cancel, 'cseq')],
      [invite.uri, field(invite, 'via'), '1 CANCEL'],
    );
    invite.reply('487 Request Terminated');
    assert.is((await report).results[0].actual, 'sip-timeout');
    await received('ACK');
  }));

test('an interrupted call is cancelled again once it rings, and hung up if it is answered all the same', () =>
  withSipPeer('tcp', silent, async ({ url, received, methods }) => {
    const controller = new AbortController();
    const report = run(url, [CASE, CASE], {}, controller.signal);
    const invite = await received('INVITE');
    controller.abort();
    (await received('CANCEL')).reply('481 Unknown');
    invite.reply('100 Trying');
    await received('CANCEL', 2);
    invite.reply('200 OK', CONTACT);
    (await received('BYE')).reply('200 OK');
    assert.equal(
      (await report).results.map(({ actual }) => actual),
      ['not-run', 'not-run'],
    );
    assert.is(methods(), 'INVITE CANCEL CANCEL ACK BYE');
  }));

test("each fork is hung up, the far end's BYE is answered, and an unconfirmed BYE is reported", () =>
  withSipPeer('tcp', silent, async ({ url, received, responses }) => {
    const clock = new ManualClock();
    const report = run(url, [CASE], { clock });
    const invite = await received('INVITE');
    invite.reply('200 OK', CONTACT);
    invite.reply('200 OK', { ...CONTACT, To: `${field(invite, 'to')};tag=fork` });
    assert.match(field(await received('BYE', 2), 'to'), 'tag=fork');
    invite.send(
      writeMessage('BYE sip:a@127.0.0.1 SIP/2.0', { Via: 'SIP/2.0/TCP 127.0.0.1;branch=z9hG4bK1', CSeq: '1 BYE' }),
    );
    assert.is((await until(() => responses[0])).status, 200);
    clock.advance('4s');
    assert.match((await report).results[0].explanation, 'BYE was not confirmed');
  }));

test('a digest challenge is answered, and a wrong password is not tried for ever', () => {
  const md5 = (text) => createHash('md5').update(text).digest('hex');
  const script = (request) => {
    const right = md5(`${md5('alice:r:secret')}:n:${md5(`${request.method}:${request.uri}`)}`);
    if (request.method === 'ACK') return;
    if (field(request, 'proxy-authorization')?.includes(right)) request.reply('200 OK', CONTACT);
    else request.reply('407 Login', { 'Proxy-Authenticate': 'Digest realm="r", nonce="n"' });
  };
  return withSipPeer('tcp', script, async ({ url, methods }) => {
    const login = async (password) =>
      (await run(url, [CASE], { identity: 'sip:alice@example.com', password })).results[0];
    assert.ok((await login('secret')).pass);
    assert.is(methods(), 'INVITE ACK INVITE ACK BYE');
    assert.is((await login('wrong')).actual, '407');
  });
});

test('a dropped connection fails its own case only', () =>
  withSipPeer(
    'tcp',
    (request, peer) => (peer.requests.length === 1 ? peer.drop() : answering('302 Moved', CONTACT)(request)),
    async ({ url }) => {
      const { results } = await run(url, [CASE, CASE]);
      assert.equal([results[0].actual, results[1].pass], ['sip-unreachable', true]);
    },
  ));

test('a router that is down stops the run after ten cases', async () => {
  for (const transport of ['tcp', 'ws', 'udp']) {
    const { results } = await run(`${transport}://127.0.0.1:${await freePort()}`, Array(12).fill(CASE));
    assert.equal(
      results.map(({ actual }) => actual),
      [...Array(10).fill('sip-unreachable'), 'not-run', 'not-run'],
    );
  }
});

test('a router is named by a URL or a SIP URI', async () => {
  const read = (text) => Object.values(parseTarget(text)).slice(0, 3).join(' ');
  assert.is(read('sip:router.example'), 'udp router.example 5060');
  assert.is(read('sip:[::1]:5070;transport=TCP'), 'tcp ::1 5070');
  assert.is(read('sips:router.example;transport=tcp'), 'tls router.example 5061');
  assert.is(read('wss://router.example/sip'), 'wss router.example 443');
  for (const text of ['router.example:5060', 'http://a', 'sip:911@a', 'sips:a;transport=udp', 'udp://a:0']) {
    await assertRefused(() => parseTarget(text), 'invalid-sip-url');
  }
});

test.run();
