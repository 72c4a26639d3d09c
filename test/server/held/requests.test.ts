// HELD as it is on the wire, answered from a wiremap.
import { readdirSync, readFileSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readWiremap } from '../../../src/routing/files/wiremap.js';
import { startServer } from '../../../src/server/index.js';
import { needing, shared } from '../../support/needs.js';
import { assertRefused } from '../../support/refusals.js';
import { assertValid } from '../../support/xmllint.js';
import { ALICE, BOB, CAROL, WITH_USERS, withServer } from '../rig.js';
import { about, clientAs, device, get, HELD, outcome, post, request, row, types } from './rig.js';

const MAC = '00-1B-63-84-45-E6';
const wiremap = [
  row(1, { ip: '127.0.0.0/8' }),
  row(2, { ip: '10.0.0.0/255.0.0.0' }),
  row(3, { ip: '10.1.2.0/24' }),
  row(4, { ip: '10.1.2.10 - 10.1.2.20' }),
  row(5, { ip: '2001:DB8::/32' }),
  { ...row(6, { uri: ALICE }), address: { country: 'AT', A3: 'Wien' } },
  row(7, { bssid: 'aa:bb:cc:00:00:01' }),
  row(8, { bssid: 'aa:bb:cc:00:00:02' }),
  row(9, { mac: '001b.6384.45e6', owner: BOB }),
  row(10, { switch: '00:11:22:33:44:55', port: 'GigabitEthernet1/0/1' }),
  row(11, { switch: '192.0.2.45', port: '162' }),
  row(12, { switch: 'Core', port: '7' }),
  row(13, { uri: 'tel:+1 202 555-0123' }),
  { uri: CAROL, address: { country: 'AT', A3: 'Graz' } },
];

const scenario = (name, body, options = {}, declare = test) =>
  declare(
    name,
    withServer({ wiremap, ...options }, (rig) => {
      const url = `${rig.server.httpUrl}/held`;
      return body({ ...rig, url, ask: (content, headers) => post(url, request(content), headers) });
    }),
  );
const validating = needing(test, 'shared', 'xmllint');

const hex = (text) => Buffer.from(text).toString('hex');
const measured = (content, more = '') =>
  `<measurements xmlns="urn:ietf:params:xml:ns:geopriv:lm" ${more}>${content}</measurements>`;
const lldp = (chassisType, chassis, portType, port, more?) =>
  measured(
    `<lldp xmlns="urn:ietf:params:xml:ns:geopriv:lm:lldp"><chassis type="${chassisType}">${chassis}</chassis><port type="${portType}">${port}</port></lldp>`,
    more,
  );
const wifi = (...aps) => measured(`<wifi xmlns="urn:ietf:params:xml:ns:geopriv:lm:wifi">${aps.join('')}</wifi>`);
const ap = (n, rcpi, serving = false) =>
  `<ap serving="${serving}"><bssid>AA-BB-CC-00-00-0${n}</bssid><apSignal><rcpi>${rcpi}</rcpi></apSignal></ap>`;

scenario(
  'each HELD request of the NG9-1-1 conformance suite is answered, also as a dereference',
  async ({ url, clock }) => {
    const corpus = (name) => readFileSync(shared('corpus/ng911', name), 'utf8');
    const names = readdirSync(shared('corpus/ng911')).filter((name) => corpus(name).includes('locationRequest'));
    assert.is(names.length, 3);
    const send = async (to, body) => {
      const answer = await post(to, body, { 'content-type': 'application/xml' });
      assertValid(answer.text, 'held-all.xsd');
      assert.is(answer.headers.get('content-type'), 'application/held+xml;charset=utf-8');
      assert.is(answer.headers.get('cache-control'), 'no-store');
      return answer;
    };
    for (const name of names) {
      const isNamed = corpus(name).includes('DEVICE_URI');
      const body = corpus(name).replace('DEVICE_URI', ALICE);
      const { gist, uris, text } = await send(url, body);
      assert.is(gist, isNamed ? '' : '1');
      const minutes = (Date.parse(/expires="(.*?Z)"/.exec(text)[1]) - clock.now()) / 60_000;
      assert.ok(minutes >= 30 && minutes <= 1440);
      assert.is((await send(uris[0], corpus('Location_request.xml'))).gist, isNamed ? '6' : '1');
      if (!isNamed) continue;
      assert.is((await send(url, corpus(name))).gist, 'badIdentifier');
      assert.is((await send(uris[0], body)).gist, 'badIdentifier');
    }
    assert.is((await send(url, corpus('Location_response.xml'))).gist, 'unsupportedMessage');
  },
  {},
  validating,
);

scenario('the most specific key wins, however it is spelt', async ({ ask }) => {
  const [ip, uri, mac] = ['<ip v="4">10.1.2.3</ip>', `<uri>${ALICE}</uri>`, `<mac>${MAC}</mac>`];
  const port = lldp(4, '001122334455', 5, hex('Gi1/0/1'));
  for (const [content, expected] of [
    ['', 1],
    [device('<ip v="4">10.9.9.9</ip>'), 2],
    [device(ip), 3],
    [device('<ip v="6">::ffff:10.1.2.20</ip>'), 4],
    [device('<ip v="4">10.1.2.21</ip>'), 3],
    [device('<ip v="6">2001:db8:0:0::1</ip>'), 5],
    [device(ip + uri), 6],
    [device(ip + uri) + wifi(ap(2, -40), ap(1, -70, true)), 7],
    [wifi(ap(1, -70), ap(3, -30, true), ap(2, -40)), 8],
    [device(ip + uri + mac) + wifi(ap(1, -70, true)), 9],
    [device(ip + uri + mac) + port, 10],
    [lldp(4, 'c000022d', 6, 'a2'), 11],
    [lldp(5, '01c000022d', 7, hex('162')), 11],
    [lldp(7, hex('core'), 7, hex('7')), 12],
    [lldp(7, hex('core'), 7, hex('8')), 1],
    [lldp(7, hex('core'), 7, hex('7'), 'expires="2001-01-01T00:00:00Z"'), 1],
    [about('tel:+12025550123'), 13],
    [about('"Alice A" &lt;sips:%61lice@EXAMPLE.com;transport=tls&gt;;tag=1'), 6],
    [device(`<imsi>123456789</imsi><uri/>${ip}`), 3],
  ]) {
    assert.is((await ask(content)).gist, String(expected), content);
  }
});

scenario('one who names a device is never told their own place instead', async ({ ask }) => {
  assert.is((await ask(about('sip:nobody@example.com'))).gist, 'locationUnknown');
  for (const content of ['<uri/>', '<uri>Alice</uri>', '<mac>12</mac>', '<ip>10</ip>', '<imsi>123456789</imsi>']) {
    assert.is((await ask(device(content))).gist, 'badIdentifier', content);
  }
});

scenario(
  'the forms asked for are given, and others only if the request is not exact',
  async ({ ask }) => {
    for (const [who, list, exact, expected] of [
      [ALICE, 'any', true, 'locationURI Point civicAddress'],
      [ALICE, 'civic', false, 'civicAddress'],
      [ALICE, 'geodetic locationURI', true, 'locationURI Point'],
      [ALICE, 'geodetic civic', true, 'Point civicAddress'],
      [CAROL, 'geodetic locationURI', false, 'locationURI civicAddress'],
      [CAROL, 'geodetic civic', true, 'cannotProvideLiType'],
      [CAROL, 'postal', false, 'xmlError'],
    ]) {
      const { text } = await ask(types(list, exact) + about(who));
      assertValid(text, 'held-all.xsd');
      const found = text.match(/(?<=<(?:\w+:)?)(?:locationURI|Point|civicAddress)|(?<=code=")\w+/g);
      assert.is([...new Set(found)].join(' '), expected);
    }
  },
  {},
  validating,
);

scenario('bad requests are refused, each in its own way', async ({ url, ask }) => {
  assert.is((await post(url, '<locationRequest')).gist, 'xmlError');
  assert.is((await post(url, '')).gist, 'xmlError');
  assert.is((await post(url, '<locationRequest/>')).gist, 'unsupportedMessage');
  assert.is((await post(url, `<other xmlns="${HELD}"/>`)).gist, 'unsupportedMessage');
  assert.is((await ask('<x xmlns="urn:x"/>')).gist, '1');
  assert.is((await ask('', { 'content-type': 'text/plain' })).gist, 406);
  assert.is((await ask(' '.repeat(65_536))).gist, 413);
  assert.is((await get(url)).gist, 405);
});

scenario(
  'with users, only the own address needs no login, and a uri or mac needs its owner or a reader',
  async ({ server }) => {
    const questions = [{}, { ip: '127.0.0.1' }, { ip: '10.1.2.3' }, { uri: ALICE }, { mac: MAC }];
    const answers = (identity, password?) =>
      Promise.all(
        questions.map((each, i) => outcome(clientAs(server, identity, password).locate(i ? { device: each } : {}))),
      );
    const [login, unknown] = ['authentication-failed', 'locationUnknown'];
    assert.equal(await answers(undefined), [1, 1, login, login, login]);
    assert.equal(await answers(ALICE, 'wrong'), [1, 1, login, login, login]);
    assert.equal(await answers(ALICE), [1, 1, 3, 6, unknown]);
    assert.equal(await answers(BOB), [1, 1, 3, unknown, 9]);
    assert.equal(await answers(CAROL), [1, 1, 3, 6, 9]);
    const heard = { wifi: [{ bssid: 'aabbcc000001' }] };
    assert.is(await outcome(clientAs(server, undefined).locate(heard)), login);
    assert.is(await outcome(clientAs(server, BOB).locate(heard)), 7);
  },
  { ...WITH_USERS, wiremapReaders: ['carol'] },
);

scenario(
  'behind a listed proxy the device is its client, and URIs lead back through it',
  async ({ ask, server }) => {
    const { gist, uris } = await ask('', { 'x-forwarded-for': '10.1.2.3', 'x-forwarded-proto': 'https' });
    assert.is(gist, '3');
    assert.match(uris[0], `https://127.0.0.1:${server.port}/geo/held/loc1-`);
    assert.match(uris[1], /^sips:loc1-.*;transport=ws$/);
    assert.is((await ask('')).gist, 'locationUnknown');
  },
  { ...WITH_USERS, httpProxies: ['127.0.0.1'], pathPrefix: '/geo' },
);

scenario(
  "a proxy that is not listed does not get its own place for its client's; heldUrl names the server",
  async ({ ask }) => {
    assert.is((await ask('', { 'x-forwarded-for': '10.1.2.3' })).gist, 'locationUnknown');
    assert.match((await ask('')).uris[0], 'https://lis.example.com/where/loc1-');
  },
  { ...WITH_USERS, heldUrl: 'https://lis.example.com/where' },
);

scenario("an application's own route at /held stays its own", async ({ ask }) => assert.is((await ask('')).gist, 418), {
  routes: { '/held': (_request, response) => void response.writeHead(418).end() },
});

scenario('a bad wiremap is refused, and the old one stays', async ({ server, ask }) => {
  for (const bad of [[row(1, {})], [{ mac: MAC }], [row(1, { mac: MAC }), row(2, { mac: MAC.toLowerCase() })]]) {
    await assertRefused(() => server.reload({ wiremap: bad }), 'invalid-config');
    await assertRefused(() => startServer({ port: 0, wiremap: bad }), 'invalid-config');
  }
  await server.reload();
  assert.is((await ask('')).gist, '1');
});

scenario('forms come in the order asked', async ({ ask }) => {
  const order = async (list) => (await ask(types(list) + about(ALICE))).text.match(/(?<=<\w+:)(?:Point|civicAddress)/g);
  assert.equal(await order('civic geodetic'), ['civicAddress', 'Point']);
  assert.equal(await order('geodetic civic'), ['Point', 'civicAddress']);
});

scenario('the old wiremap answers while a large one is read and indexed', async ({ server }) => {
  const lines = Array.from({ length: 2000 }, (_, i) => `${i.toString(16).padStart(12, 'a')},1,16`);
  // A request needs turns of the event loop, so work that leaves none keeps it waiting.
  const leavesTurns = (work) => Promise.race([work.then(() => false), setImmediate(true)]);
  const reading = readWiremap(['mac,lat,lon', ...lines].join('\n'));
  assert.ok(await leavesTurns(reading));
  const reloading = server.reload({ wiremap: await reading });
  assert.ok(await leavesTurns(reloading));
  await reloading;
});

test.run();
