import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { lostRoute } from '../../src/cli/serving/lost-route.js';
import { LostClient } from '../../src/emergency/index.js';
import { box, collection, example, feature, mutualTls, serving } from '../routing/fixtures.js';
import { withSipPeer } from '../routing/sip-peer.js';
import { needing } from '../support/needs.js';
import { cli, scratch, startCli } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';

const lost = () => lostRoute({ boundaries: [example('boundaries.geojson')], addresses: [example('addresses.csv')] });
const input = 'lat,lon,service,expect\n1,2,urn:service:sos.police,sip:psap@127.0.0.1';

test('--lost gives the results of local boundaries, and the server validates by its address file', async () =>
  serving(await lost(), async (url) => {
    const { status, stdout } = await cli(['route', example('mistakes.csv'), '--lost', url, '--json']);
    const { results, passed } = JSON.parse(stdout);
    assert.equal([status, passed, results[2].actual, results[4].actual], [1, 2, 'sip:psap@cedar.example', 'notFound']);
    assert.match(results[2].explanation, 'Cedar County');
    const address = { country: 'US', A1: 'SD', A2: 'Alder', RD: 'Mill', HNO: '13' };
    const { locationValidation } = await new LostClient(url).findService(address, { validateLocation: true });
    assert.is(locationValidation.invalid[0].name, 'HNO');
  }));

test('a server does not start with a bad boundary', async () => {
  const path = join(scratch(), 'bad.geojson');
  writeFileSync(path, JSON.stringify(collection(feature('a', [[box(0, 0, 1, 1)]]), feature('b', null))));
  await assertRefused(() => lostRoute({ boundaries: [path] }), 'invalid-boundaries');
});

needing(test, 'openssl')('--cert, --key and --trust serve for HTTPS', async () => {
  const { server, flags } = mutualTls();
  const use = (url) => cli(['route', example('cases.csv'), '--lost', url, ...flags]);
  const { status, stdout } = await serving(await lost(), use, server);
  assert.is(status, 0, stdout);
});

test('--live dials the real URN', () => {
  const redirect = (request) =>
    request.method === 'INVITE' && request.reply('302 Moved', { Contact: '<sip:psap@127.0.0.1>' });
  return withSipPeer('udp', redirect, async ({ url, received }) => {
    const { status, stderr } = await cli(['route', '-', '--sip', url, '--live'], { input });
    assert.equal([status, (await received('ACK')).uri], [0, 'urn:service:sos.police']);
    assert.match(stderr, 'REAL');
  });
});

test('without it the test URN is dialled, and Ctrl-C cancels the call', () => {
  const ring = (request, { requests }) => {
    if (request.method === 'INVITE') request.reply('180 Ringing');
    if (request.method === 'CANCEL') requests[0].reply('487 Request Terminated');
  };
  return withSipPeer('ws', ring, async ({ url, received }) => {
    const run = startCli(['route', '-', '--sip', url, '--timeout', '1m'], { input });
    assert.is((await received('INVITE')).uri, 'urn:service:test.sos.police');
    const { status, stdout } = await run.stop('SIGINT');
    await received('CANCEL');
    await received('ACK');
    assert.is(status, 1);
    assert.match(stdout, '1 case did not run. The run was interrupted.');
  });
});

test.run();
