import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { conveyLocation, dereference, HeldClient, readGeolocation } from '../../src/emergency/index.js';
import { ManualClock } from '../../src/testing/index.js';
import { row } from '../server/held/rig.js';
import { ALICE, withServer } from '../server/rig.js';
import { located } from '../support/documents.js';
import { needing, shared } from '../support/needs.js';
import { until } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';
import { assertValid } from '../support/xmllint.js';

const servers = [];
test.after.each(() => {
  for (const server of servers.splice(0)) server.close().closeAllConnections();
});

/** Someone else's location server. */
async function serving(answer) {
  const requests = [];
  const server = createServer((request, response) => {
    void request.toArray().then((chunks) => {
      requests.push({ headers: request.headers, body: chunks.join('') });
      answer(response);
    });
  });
  servers.push(server.listen(0, '127.0.0.1'));
  await once(server, 'listening');
  const origin = `http://127.0.0.1:${server.address().port}`;
  const uri = `${origin}/secret`;
  return { origin, uri, requests, fetch: (options?) => dereference(uri, { origins: [origin], ...options }) };
}

const latitudeIn = ({ presence }) => presence.locations[0].shapes[0].center.lat;

async function assertDiscreet(call, code) {
  assert.not.match((await assertRefused(call, code)).message, 'secret');
}

test(
  'a phone gets a location and URIs, puts both in a call, and the far end follows the reference',
  withServer({ wiremap: [row(48, { ip: '127.0.0.1' })] }, async ({ server }) => {
    const { presence, uris } = await new HeldClient(`${server.httpUrl}/held`).locate();
    const { headers } = conveyLocation({ sender: ALICE, presence, references: uris, routing: true });
    assert.is(headers.Supported, 'geolocation-http, geolocation-sip');
    const [, { uri }] = readGeolocation([headers.Geolocation]);
    assert.is(latitudeIn(await dereference(uri, { origins: [server.httpUrl] })), 48);
    const civic = () => dereference(uri, { origins: [server.httpUrl], types: ['civic'], exact: true });
    assert.is((await assertRefused(civic, 'held-error')).reason, 'cannotProvideLiType');
  }),
);

needing(
  test,
  'shared',
  'xmllint',
)("requests are valid, and the conformance suite's answer is read", async () => {
  const lis = await serving((response) => response.end(readFileSync(shared('corpus/ng911/Location_response.xml'))));
  const device = { uri: ALICE, mac: '001b.6384.45e6', ip: '2001:db8::1' };
  const request = { device, types: ['civic'], responseTime: 'emergencyRouting', wifi: [{ bssid: device.mac }] };
  assert.is(latitudeIn(await new HeldClient(lis.uri).locate(request)).toFixed(4), '40.7167');
  assertValid(lis.requests[0].body, 'held-all.xsd');
});

test('an origin that is not listed is not contacted, be it by a redirect', async () => {
  const far = await serving((response) => response.end(located(ALICE, { lat: 1 })));
  const near = await serving((response) => response.writeHead(307, { location: far.uri }).end());
  await assertDiscreet(() => far.fetch({ origins: [near.origin] }), 'origin-unlisted');
  await assertDiscreet(() => far.fetch({ origins: undefined }), 'origin-unlisted');
  await assertDiscreet(() => near.fetch(), 'origin-unlisted');
  await assertDiscreet(() => new HeldClient(near.uri).locate(), 'origin-unlisted');
  await assertDiscreet(
    () => dereference(far.uri.replace('//', '//me:secret@'), { origins: [far.origin] }),
    'invalid-uri',
  );
  await assertDiscreet(() => dereference('sip:secret@127.0.0.1', { origins: [far.origin] }), 'invalid-uri');
  assert.is(far.requests.length, 0);

  assert.is(latitudeIn(await new HeldClient(near.uri, { identity: ALICE, origins: [far.origin] }).locate()), 1);
  assert.equal([near.requests.at(-1).headers.from, far.requests[0].headers.from], ['alice@example.com', undefined]);
});

test('an answer that is wrong, too large, expired or endless is refused', async () => {
  for (const [answer, code] of [
    [(response) => response.end('<html/>'), 'held-malformed'],
    [(response) => response.end('{}'), 'held-malformed'],
    [(response) => response.write(' '.repeat(2 ** 20 + 1)), 'held-malformed'],
    [(response) => response.end(located(ALICE, { expiry: 1 })), 'location-expired'],
    [(response) => response.end(located(ALICE, { info: '' })), 'no-location'],
    [(response) => response.writeHead(404, { 'content-type': 'text/plain' }).end('No /secret'), 'held-http'],
    [(response) => response.writeHead(302, { location: '/secret' }).end(), 'held-http'],
    [(response) => response.destroy(), 'held-unreachable'],
  ]) {
    await assertDiscreet((await serving(answer)).fetch, code);
  }
});

test('a body that stalls runs into the timeout', async () => {
  const clock = new ManualClock();
  const lis = await serving((response) => response.write('<'));
  const refused = assertDiscreet(() => lis.fetch({ clock }), 'held-timeout');
  await until(() => lis.requests.length);
  clock.advance('5s');
  await refused;
});

test.run();
