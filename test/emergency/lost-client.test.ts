import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LostClient } from '../../src/emergency/index.js';
import { point } from '../../src/location/constructors.js';
import { CIVIC_ADDR } from '../../src/location/namespaces.js';
import { lostHandler, resolveLostServer, tlsFetch } from '../../src/routing/index.js';
import { ManualClock } from '../../src/testing/manual-clock.js';
import { exampleIndex, mutualTls, serving } from '../routing/fixtures.js';
import { needing, shared } from '../support/needs.js';
import { freePort, until } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';

const NS = 'xmlns="urn:ietf:params:xml:ns:lost1"';
const HALL = point(44.55, -100.33);
const redirect = (target) => `<redirect ${NS} target="${target}" source="first.example"/>`;
const mapped = (expires) =>
  `<findServiceResponse ${NS}><mapping expires="${expires}"><uri>sip:a@b</uri></mapping></findServiceResponse>`;

/** A client whose requests go to a function, and never to the network. */
function offline(answer, options = {}, url = 'https://lost.example:8443/lost') {
  const sent = [];
  const fetch = async (target, init) => {
    sent.push({ url: target, ...init });
    return new Response(answer(sent.length));
  };
  return { sent, client: new LostClient(url, { fetch, ...options }) };
}

test('a query carries the bare location and no identity', async () => {
  const { sent, client } = offline(() => mapped('NO-CACHE'));
  await client.findService({ country: 'AT', A3: 'Wien', NAM: 'Alice' });
  await client.findService({ type: 'Sphere', center: { lat: 1, lon: 2, alt: 345 }, radius: 9 });
  assert.match(sent[0].body, 'Wien');
  assert.not.match(sent[0].body, 'Alice');
  assert.match(sent[1].body, /<gs:Circle[^]*>1 2</);
  assert.equal([sent[0].credentials, sent[0].headers['Cache-Control']], ['omit', 'no-cache']);
  await assertRefused(() => client.findService({ NAM: 'Alice' }), 'no-location');
  await assertRefused(() => client.findService({ type: 'Point', center: { lat: 95, lon: 0 } }), 'invalid-position');
  assert.is(sent.length, 2);
});

test('an answer is cached for the same query until it expires', async () => {
  const clock = new ManualClock(Date.UTC(2030, 0));
  const { sent, client } = offline(() => mapped('2030-01-01T01:00:00Z'), { clock });
  const asked = async (...query) => {
    await client.findService(...query);
    return sent.length;
  };
  assert.equal([await asked(HALL), await asked(HALL)], [1, 1]);
  assert.equal([await asked(point(44.55, -100.34)), await asked(HALL, { service: 'urn:service:sos.fire' })], [2, 3]);
  clock.advance('59m');
  assert.is(await asked(HALL), 3);
  clock.advance('1m');
  assert.equal([await asked(HALL), await asked(HALL)], [4, 5]);
  assert.is(clock.pendingTimers, 0);
});

test('NO-CACHE and an unreadable expiry are never cached, and NO-EXPIRATION always is', async () => {
  for (const [expires, requests] of [
    ['NO-CACHE', 2],
    ['soon', 2],
    ['NO-EXPIRATION', 1],
  ]) {
    const { sent, client } = offline(() => mapped(expires));
    await client.findService(HALL);
    await client.findService(HALL);
    assert.is(sent.length, requests);
  }
});

test('a redirect is followed, and the query lists the servers that it has been to', () =>
  serving(lostHandler(exampleIndex()), (second) =>
    serving(
      (_, response) => response.end(redirect('second.example')),
      async (first) => {
        const client = new LostClient(first, { resolve: (name) => ({ 'second.example': second })[name] ?? first });
        const { mappings, path } = await client.findService(HALL);
        assert.equal([mappings[0].uris, path], [['sip:psap@alder.example'], ['first.example', 'lost.localhost']]);
        const { serviceBoundary } = await client.getServiceBoundary(mappings[0].serviceBoundaryReference);
        assert.is(serviceBoundary.areas.length, 1);
      },
    ),
  ));

test('redirects that loop, go on and on, drop TLS or name no server are refused', async () => {
  const loop = offline(() => redirect('b.example'));
  await assertRefused(() => loop.client.findService(HALL), 'lost-redirect-loop');
  assert.equal(
    loop.sent.map(({ url }) => url),
    ['https://lost.example:8443/lost', 'https://b.example:8443/lost'],
  );
  const endless = offline((count) => redirect(`s${count}.example`), { maxRedirects: 3 });
  await assertRefused(() => endless.client.findService(HALL), 'lost-redirect-loop');
  assert.is(endless.sent.length, 4);
  const plain = offline(() => redirect('b.example'), { resolve: () => 'http://b.example/' });
  await assertRefused(() => plain.client.findService(HALL), 'lost-insecure-redirect');
  await assertRefused(() => offline(() => redirect('b.example/x?')).client.findService(HALL), 'lost-malformed');
});

test('U-NAPTR records give the URL, HTTPS first, through a delegation', async () => {
  const record = (order, service, flags, regexp, replacement = '') => ({
    order,
    preference: 1,
    service,
    flags,
    regexp,
    replacement,
  });
  const zone = {
    'a.example': [record(1, 'SIP+D2U', 's', ''), record(2, 'LoST:https', '', '', 'b.example')],
    'b.example': [
      record(1, 'LoST:http', 'u', '!.*!http://b.example!'),
      record(2, 'LoST:https', 'u', '!.*!https://b.example/s!'),
    ],
    'loop.example': [record(1, 'LoST:https', '', '', 'loop.example')],
  };
  const resolver = { resolveNaptr: async (name) => zone[name] ?? Promise.reject(new Error('ENOTFOUND')) };
  assert.is(await resolveLostServer('a.example', resolver), 'https://b.example/s');
  assert.is(await resolveLostServer('loop.example', resolver), undefined);
  assert.is(await resolveLostServer('none.example', resolver), undefined);
});

for (const [name, fetch] of [
  ['fetch', undefined],
  ['tlsFetch', tlsFetch()],
]) {
  test(`${name}: a server that stalls is given up at the timeout or on a signal`, async () => {
    let requests = 0;
    const stall = (_, response) => ++requests === 1 && response.write('<');
    await serving(stall, async (url) => {
      const [clock, controller] = [new ManualClock(), new AbortController()];
      const client = new LostClient(url, { clock, fetch, timeout: '3s' });
      const timedOut = assertRefused(() => client.findService(HALL), 'lost-timeout');
      await until(() => requests === 1);
      clock.advance('3s');
      await timedOut;
      const aborted = client.listServices({ signal: controller.signal }).catch((error) => error);
      await until(() => requests === 2);
      controller.abort();
      assert.is((await aborted).name, 'AbortError');
    });
  });

  test(`${name}: what is not LoST gets a coded error`, async () => {
    const refusal = (handler, code) =>
      serving(handler, (url) => assertRefused(() => new LostClient(url, { fetch }).findService(HALL), code));
    await refusal((_, response) => response.writeHead(404).end(), 'lost-http');
    await refusal((_, response) => response.writeHead(307, { Location: '/elsewhere' }).end(), 'lost-http');
    await refusal((_, response) => response.end('<html><br></html>'), 'lost-malformed');
    await refusal((_, response) => response.end(`<listServicesResponse ${NS}/>`), 'lost-malformed');
    await refusal((_, response) => response.end(Buffer.alloc(17 * 2 ** 20, 32)), 'lost-malformed');
    await refusal((request) => request.socket.destroy(), 'lost-unreachable');
    const url = `http://127.0.0.1:${await freePort()}`;
    await assertRefused(() => new LostClient(url, { fetch }).findService(HALL), 'lost-unreachable');
  });
}

test('a URL must be HTTP and hold no password', async () => {
  for (const url of ['lost.example', 'file:///lost', 'https://a:b@lost.example']) {
    await assertRefused(() => new LostClient(url), 'invalid-lost-url');
  }
});

needing(test, 'openssl')('HTTPS works with a client certificate, and not without it or the trust', () => {
  const { server, client } = mutualTls();
  const use = async (url) => {
    const find = (tls) => new LostClient(url, { fetch: tlsFetch(tls) }).findService(HALL);
    assert.equal((await find(client)).mappings[0].uris, ['sip:psap@alder.example']);
    await assertRefused(() => find({ ca: client.ca }), 'lost-unreachable');
    await assertRefused(() => find({ ...client, ca: undefined }), 'lost-unreachable');
    await assertRefused(() => find({ ...client, key: server.key }), 'invalid-tls-identity');
  };
  return serving(lostHandler(exampleIndex()), use, server);
});

needing(test, 'shared')('every response in the corpus is read', async () => {
  const names = readdirSync(shared('corpus/lost')).filter((name) => name.includes('Response'));
  const answering = (name) =>
    offline((count) => (count > 1 ? mapped('NO-CACHE') : readFileSync(shared('corpus/lost', name))));
  const read = {};
  for (const name of names) {
    const { client } = answering(name);
    if (name.includes('findService')) {
      read[name] = await client.findService(HALL);
      const [{ uris, serviceBoundary, serviceBoundaryReference }] = read[name].mappings;
      assert.match(uris[0], /^sip:/);
      assert.ok(serviceBoundaryReference ?? serviceBoundary.areas[0] ?? serviceBoundary.civic[0], name);
    } else if (name.includes('getServiceBoundary')) {
      assert.is((await client.getServiceBoundary({ key: 'a' })).serviceBoundary.areas[0].shape.points.length, 4);
    } else {
      const listed = name.includes('ByLocation') ? client.listServicesByLocation(HALL) : client.listServices();
      assert.ok((await listed).services.includes('urn:service:sos.police'));
    }
  }
  assert.is(names.length, 13);
  const { invalid, valid } = read['rfc5222-s8.3.5-findServiceResponse.xml'].locationValidation;
  assert.equal([invalid, valid.length], [[{ namespace: CIVIC_ADDR, name: 'PC' }], 4]);
  assert.is(read['rfc5222-s13.2-findServiceResponse.xml'].warnings[0].kind, 'defaultMappingReturned');

  const error = await assertRefused(() => answering('rfc5222-s13.1-errors.xml').client.findService(HALL), 'lost-error');
  assert.equal(error.errors, [{ kind: 'internalError', message: 'Software bug.', source: 'resolver.example' }]);
  const { client, sent } = answering('rfc5222-s13.3-redirect.xml');
  await client.findService(HALL);
  assert.is(new URL(sent[1].url).hostname, 'eastpsap.example');
});

test.run();
