import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { runCases, sipRouter } from '../../../src/routing/index.js';
import { dialledUri, extraHeaders } from '../../../src/routing/test-calls/dialling.js';
import { cli, freePort } from '../../support/processes.js';
import { assertRefused } from '../../support/refusals.js';
import { withSipPeer } from '../sip-peer.js';
import { caseAt, withAnswering } from './rig.js';

test('without live, only 933 and the test URNs are dialled', async () => {
  const tests = ['sip:933@a.example', 'sips:933@[::1]:5061;transport=tcp;user=phone', 'tel:933;phone-context=+1'];
  for (const uri of [...tests, 'urn:service:test.sos.fire']) assert.is(dialledUri(uri, 'router', false), uri);
  assert.is(dialledUri('933', '::1', false), 'sip:933@[::1]');
  // prettier-ignore
  const others = [
    '911', '9330', 'tel:911', 'tel:933;ext=911', 'sip:911@933.example', 'sip:933.example', 'sip:933:911@a.example',
    'sip:933;rn=911@a.example', 'sip:933@a.example;target=sip:911%40a.example', 'sip:933@a.example?To=tel:911',
    'sip:933@a.example;maddr=b.example', 'sip:933@a@b.example', 'sip:test.sos@a.example', 'urn:service:sos',
    'URN:SERVICE:SOS', 'urn:service:sos.test', 'urn:service:testing.sos', 'urn:test:service:sos',
  ];
  for (const uri of others) {
    await assertRefused(() => dialledUri(uri, 'router', false), 'live-required');
    assert.ok(dialledUri(uri, 'router', true));
  }
  for (const uri of ['', 'sip:933@a.example\n', 'sip:933@a b', 'http://a.example', 'urn:service:sos:test.sos']) {
    await assertRefused(() => dialledUri(uri, 'router', true), 'invalid-uri');
  }
});

test('a header cannot steer a test call, or replace one of its own', async () => {
  // prettier-ignore
  const steering = [
    'Route: <sip:psap@a.example;lr>', 'route : x', 'Priority: emergency', 'Resource-Priority: esnet.0',
    'X-Dialled: 911', 'X-Target: <sip:%39%311@a.example>', 'X-Service: URN:service:sos',
    'X-To: <tel:9-1-1>', 'X-To: tel:1.1.2', 'X-To: 9-1-1', 'X-To: +911', 'X-To: <tel:+44999>', 'X-To: "911"',
    'X-To: 933, 911', 'X-To: a;number=112',
  ];
  for (const line of steering) {
    await assertRefused(() => extraHeaders([line], false), 'live-required');
    assert.ok(extraHeaders([line], true));
  }
  // A needless refusal would send people to --live.
  for (const value of ['"112 Main St" <tel:+1-555-911-0100>', '<sip:a@192.0.2.110:999>', '1.1.0', 'tel:911-0100']) {
    assert.ok(extraHeaders([`X-Caller: ${value}`], false));
  }
  for (const line of ['To: <tel:911>', 't: <tel:911>', 'Content-Length: 0', 'A: b\r\nRoute: x', 'A: b\n', 'no colon']) {
    await assertRefused(() => extraHeaders([line], true), 'invalid-header');
  }
});

test('route sends --dial and each --header, and sends nothing when they need --live', () =>
  withAnswering('udp', async ({ url, calls }) => {
    const route = (...flags) => cli(['route', '--sip', url, ...flags, '-'], { input: 'lat,lon,expect\n48,16,424' });
    const refused = await route('--dial', 'sip:911@127.0.0.1');
    assert.equal([refused.status, calls], [2, []]);
    assert.match(refused.stderr, '--live');
    const identities = ['<tel:+19115550100>', '<sip:a@example.com>'];
    const headers = identities.flatMap((each) => ['--header', `P-Asserted-Identity: ${each}`]);
    assert.is((await route('--dial', '933', ...headers, '--by-reference')).status, 0);
    const [{ invite, status }] = calls;
    assert.equal([invite.uri, invite.headers.all('p-asserted-identity')], ['sip:933@127.0.0.1', identities]);
    // This answering point lists no origin.
    assert.equal([status, invite.headers.get('content-type')], [424, 'application/sdp']);
  }));

test("a case may expect 200, since a carrier's 933 has no known destination", () =>
  withAnswering('udp', async ({ url }) => {
    const { status, stdout } = await cli(['route', '-', '--sip', url, '--dial', '933'], {
      input: 'lat,lon,expect\n48,16,200',
    });
    assert.is(status, 0, stdout);
  }));

test('a flag that is malformed is a usage error, before any call', () =>
  withAnswering('udp', async ({ url, calls }) => {
    const runs = [
      ['--listen', '5070'],
      ['--dial', '933@127.0.0.1'],
    ].map((flags) => cli(['route', '-', '--sip', url, ...flags], { input: 'lat,lon,expect\n48,16,424' }));
    for (const { status, stderr } of await Promise.all(runs))
      assert.equal([status, stderr.startsWith('error')], [2, true]);
    assert.equal(calls, []);
  }));

test('with listen, a redirect is not followed and does not pass', async () => {
  const listen = `udp://127.0.0.1:${await freePort()}`;
  const there = listen.replace('udp://', 'sip:psap@');
  const redirect = (request) => request.method === 'INVITE' && request.reply('302 Moved', { Contact: `<${there}>` });
  await withSipPeer('udp', redirect, async ({ url }) => {
    const [{ pass, actual, explanation }] = (await runCases([caseAt(48, there)], sipRouter(url, { listen }))).results;
    assert.equal([pass, actual], [false, '302']);
    assert.match(explanation, 'did not arrive');
  });
});

test('a port that is taken ends the run before any call', () =>
  withAnswering('udp', async ({ url, calls }) => {
    await assertRefused(() => runCases([caseAt(48, '200')], sipRouter(url, { listen: url })), 'listen-failed');
    assert.equal(calls, []);
  }));

test('a call logs in with the name as it was written', () => {
  const challenge = { 'WWW-Authenticate': 'Digest realm="example.com", nonce="1"' };
  const demand = (request) => request.method === 'INVITE' && request.reply('401 Unauthorized', challenge);
  return withSipPeer('tcp', demand, async ({ url, received }) => {
    await runCases([caseAt(48, '401')], sipRouter(url, { identity: 'sip:Zoe\u0308@example.com', password: 'p' }));
    assert.match((await received('INVITE', 2)).headers.get('authorization'), 'username="Zoe\u0308"');
  });
});

test.run();
