// Inputs as handsets, carriers and engineers really give them, each with its right result.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readConveyedLocation } from '../../src/emergency/index.js';
import { explain, inspect } from '../../src/inspect/index.js';
import { writePresence } from '../../src/pidf/index.js';
import { parseMessage } from '../../src/sip/parse.js';
import { needing, ROOT } from '../support/needs.js';
import { cli } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';
import { assertValid } from '../support/xmllint.js';
import { found } from './messages.js';

const path = (name) => join(ROOT, 'test/inspect/fixtures', name);
const input = (name) => readFileSync(path(name));
const CIRCLE = '44.5, -100.4 within 30 m';

for (const [name, places, ...warnings] of [
  ['geolocation-names-content-id.sip', [`${CIRCLE}; 95% confidence`], 'geolocation-not-cid'],
  ['location-in-later-message.log', [CIRCLE]],
  ['two-locations.log', [CIRCLE, '44.6, -100.1 within 30 m']],
  ['notify-then-200.log', [CIRCLE]],
  ['ellipsoid-without-axes.xml', ['44.5, -100.4 (altitude 510 m)'], 'shape-simplified'],
  ['circle-without-radius.xml', ['44.5, -100.4; US'], 'shape-simplified'],
  ['arcband-degrees-as-radians.xml', ['44.5, -100.4 within 900 m'], 'shape-simplified'],
  ['ellipse-bad-angle-unit.xml', ['44.5, -100.4 within 80 m'], 'shape-simplified'],
  ['ellipse-degrees-as-radians.xml', ['44.5, -100.4 within 80 m'], 'shape-simplified'],
  ['asterisk-logger.log', [CIRCLE]],
  ['prefix-on-start-line.log', [CIRCLE]],
  ['rsyslog-escapes.log', [CIRCLE]],
  ['prefix-on-every-line.log', [CIRCLE]],
  ['json-escaped.json', [CIRCLE]],
  ['tshark-follow-tcp.txt', [CIRCLE]],
  ['sipp-scenario.xml', [CIRCLE]],
  ['capture.pcap', [CIRCLE]],
  ['geo-uri.sip', [CIRCLE], 'geolocation-geo-uri'],
  ['location-in-redirect-contact.sip', [CIRCLE]],
  ['unregistered-civic-element.xml', ['4 des Lilas, Villeneuve, FR'], 'unknown-civic-element'],
  ['wrong-boundary.sip', [CIRCLE], 'mime-boundary-missing'],
  ['raw-deflate.sip', [CIRCLE], 'body-encoding'],
  ['draft-routing-allowed.sip', [CIRCLE], 'geolocation-draft'],
]) {
  test(`reads ${name}`, async () => {
    const result = found(await inspect(input(name)));
    assert.equal([result.places, result.warnings], [places, warnings]);
  });
}

test('the explanation names each thing for what it is', async () => {
  for (const [name, words] of [
    ['circle-without-radius.xml', /uncertainty is unknown/],
    ['ellipse-degrees-as-radians.xml', /2578°, which is more than a turn/],
    ['room-in-loc.xml', /LOC may hold them: "Floor 3, Room 301"/],
    ['geo-uri.sip', /geo:44.5,-100.4;u=30 \(by value\)/],
    ['geolocation-names-content-id.sip', /ims.example.net \(by value\)/],
    ['unregistered-civic-element.xml', /CITYCODE=99123/],
    ['draft-routing-allowed.sip', /routing-allowed is from a draft/],
  ]) {
    assert.match(await explain(input(name)), words);
  }
  const refusal = async (name, code) => (await assertRefused(() => inspect(input(name)), code)).message;
  assert.match(
    await refusal('packet-details.txt', 'unrecognised-input'),
    /Wireshark's packet details.*the capture itself/,
  );
  assert.match(
    await refusal('held-uri-only.xml', 'not-pidf'),
    /HELD answer with only a location URI.*example.com\/x\/1$/,
  );
});

test('a receiver of the call keeps the same', () => {
  for (const name of ['geolocation-names-content-id.sip', 'geo-uri.sip', 'wrong-boundary.sip']) {
    const { headers, body } = parseMessage(input(name));
    const { documents, warnings } = readConveyedLocation(
      { getHeaders: (field) => headers.all(field), body },
      { role: 'router' },
    );
    assert.equal([documents[0].locations[0].shapes[0].center, warnings.length], [{ lat: 44.5, lon: -100.4 }, 1], name);
  }
});

needing(
  test,
  'shared',
  'xmllint',
)('an unregistered civic element is written valid, and reads back', async () => {
  const read = await inspect(input('unregistered-civic-element.xml'));
  const xml = writePresence(read);
  assertValid(xml);
  assert.equal((await inspect(xml)).locations[0].civic, read.locations[0].civic);
});

test('every damaged shape is routed', async () => {
  const { status, stdout } = await cli([
    'route',
    path('damaged-shapes.csv'),
    '--boundaries',
    path('boundaries.geojson'),
  ]);
  assert.is(status, 0, stdout);
  assert.match(stdout, '5 passed');
});

test("a case's file may be a log or capture that holds one location", async () => {
  const rows = ['capture.pcap', 'json-escaped.json', 'two-locations.log'].map(
    (name) => `${path(name)},sip:psap@alder.example`,
  );
  const { stdout } = await cli(['route', '-', '--boundaries', path('boundaries.geojson')], {
    input: ['file,expect', ...rows].join('\n'),
  });
  assert.match(stdout, /Row 4: Messages 1 and 3 hold different locations[^]*2 passed, 1 failed/);
});

test.run();
