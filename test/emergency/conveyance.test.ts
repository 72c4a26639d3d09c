import { readFileSync } from 'node:fs';
import { build } from 'esbuild';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readGeolocationRouting } from '../../src/emergency/geolocation-header.js';
import {
  conveyLocation,
  readConveyedLocation,
  readGeolocation,
  readGeolocationError,
  writeGeolocation,
  writeGeolocationError,
} from '../../src/emergency/index.js';
import { point } from '../../src/location/constructors.js';
import { createPresence } from '../../src/pidf/create.js';
import { parsePastedMessage } from '../../src/sip/pasted.js';
import { needing, ROOT, shared } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';

const ALICE = 'sip:alice@example.com';
const presence = (options = {}) =>
  createPresence({ entity: 'pres:alice@example.com', location: point(1, 2), retainFor: '1m', ...options });

function requestOf({ headers, body }, changes = {}) {
  const fields = Object.entries({ ...headers, ...body?.headers, ...changes });
  const getHeaders = (name) => fields.flatMap(([key, value]) => (key.toLowerCase() === name ? value : []));
  return { getHeaders, body: body?.body };
}

const conveyed = (options = {}) => conveyLocation({ sender: ALICE, presence: presence(), routing: true, ...options });

test('every Geolocation value is kept, across fields, with its parameters', () => {
  const values = [
    { uri: 'https://lis.example/a,b;c', parameters: { 'loc-src': 'edge.example', note: 'a, "b"' } },
    { uri: 'cid:a@b' },
  ];
  const warnings = [];
  assert.equal(readGeolocation([writeGeolocation(values), 'sip:c@d, nonsense'], warnings), [
    ...values,
    { uri: 'sip:c@d' },
  ]);
  assert.equal(
    warnings.map(({ code }) => code),
    ['geolocation-brackets', 'geolocation-unreadable'],
  );
});

test('a value that would break the header, or has no usage rules, is refused', async () => {
  for (const values of [
    [],
    [{ uri: 'geo:1,2' }],
    [{ uri: 'https://a/>\r\nX: y' }],
    [{ uri: 'cid:a', parameters: { 'a b': '' } }],
  ]) {
    await assertRefused(() => writeGeolocation(values), 'invalid-geolocation');
  }
});

test('routing is allowed by one yes and nothing else', () => {
  const fields = [['yes'], [' YES '], [], ['no'], ['maybe'], ['yes', 'no'], ['yes, no']];
  assert.equal(fields.map(readGeolocationRouting), [true, true, false, false, false, false, false]);
});

test('Geolocation-Error is read and written, and an unknown code counts as its hundred', async () => {
  assert.is(writeGeolocationError({ code: 300 }), '300;code="Dereference Failure"');
  assert.equal(readGeolocationError(writeGeolocationError({ code: 101, text: 'a "b"\n' })), {
    code: 101,
    text: 'a "b" ',
  });
  assert.equal(readGeolocationError('399'), { code: 399, text: 'Dereference Failure' });
  assert.is(readGeolocationError('bad'), undefined);
  await assertRefused(() => writeGeolocationError({ code: 1000 }), 'invalid-geolocation');
});

test('a router views the location only under Geolocation-Routing: yes, and the recipient always', () => {
  const references = ['https://lis.example/1'];
  const allowed = readConveyedLocation(requestOf(conveyed({ references })), { role: 'router' });
  assert.equal([allowed.documents[0].locations[0].shapes, allowed.values[1].uri], [[point(1, 2)], references[0]]);
  for (const request of [
    requestOf(conveyed({ routing: false, references })),
    requestOf(conveyed(), { 'Geolocation-Routing': [] }),
  ]) {
    const { documents, values, error } = readConveyedLocation(request, { role: 'router' });
    assert.equal([documents, values, error], [[], [], { code: 202 }]);
    assert.is(readConveyedLocation(request, { role: 'recipient' }).documents.length, 1);
  }
});

test('an expired or broken location gives error 100, and no header gives no error', () => {
  const read = (request, now?) => readConveyedLocation(request, { role: 'recipient', now });
  const expired = read(requestOf(conveyed()), Date.now() + 61_000);
  assert.equal([expired.documents, expired.error], [[], { code: 100 }]);
  const request = requestOf(conveyed());
  const broken = read({ ...request, body: Buffer.from(request.body).toString().replace('</presence>', '') });
  assert.equal([broken.error, broken.warnings.length], [{ code: 100 }, 1]);
  assert.is(read(requestOf(conveyed(), { Geolocation: [] })).error, undefined);
});

test('a cid that names no part still finds the only document, with a warning', () => {
  const { documents, warnings } = readConveyedLocation(requestOf(conveyed(), { Geolocation: '<cid:x@y>' }), {
    role: 'router',
  });
  assert.equal([documents.length, warnings[0].code], [1, 'cid-not-found']);
});

test('a sealed part is handed over unopened', () => {
  const body = {
    headers: { 'content-type': 'application/pkcs7-mime', 'content-id': '<a@b>' },
    body: Uint8Array.of(0, 255),
  };
  const { sealed, error } = readConveyedLocation(requestOf({ headers: { Geolocation: '<cid:a@b>' }, body }), {
    role: 'recipient',
  });
  assert.equal([sealed, error], [[body], undefined]);
});

test('references alone leave the body as it is and announce their profiles', () => {
  const { headers, body } = conveyed({ presence: undefined, references: ['https://a.example/1', 'pres:a@b'] });
  assert.equal([headers.Supported, body], ['geolocation-http, geolocation-sip', undefined]);
});

test("someone else's location leaves only if it allows retransmission, and nobody's once expired", async () => {
  const sender = 'sip:bob@example.com';
  await assertRefused(() => conveyed({ sender }), 'retransmission-forbidden');
  await assertRefused(() => conveyed({ presence: { ...presence(), entity: undefined } }), 'retransmission-forbidden');
  await assertRefused(() => conveyed({ now: Date.now() + 61_000 }), 'location-expired');
  await assertRefused(() => conveyed({ presence: presence({ location: undefined }) }), 'no-location');
  const free = presence({ retransmissionAllowed: true });
  const { documents } = readConveyedLocation(requestOf(conveyed({ sender, presence: free })), { role: 'recipient' });
  assert.equal(documents[0].locations[0].rules, free.locations[0].rules);
});

needing(test, 'shared')('the INVITEs of RFC 6442 yield their locations', () => {
  for (const name of ['rfc6442-invite-1.sip', 'rfc6442-invite-2.sip']) {
    const { headers, body } = parsePastedMessage(readFileSync(shared('corpus/sip', name)), []);
    const request = { getHeaders: (field) => headers.all(field), body };
    const { documents } = readConveyedLocation(request, { role: 'recipient', now: Date.UTC(2000, 0) });
    assert.equal(documents[0].locations[0].shapes[0].center, { lat: 32.86726, lon: -97.16054 });
  }
});

test('geopresence/emergency bundles for a browser, without sip.js', async () => {
  const options = { bundle: true, platform: 'browser', write: false, metafile: true, absWorkingDir: ROOT };
  const { metafile } = await build({ entryPoints: ['src/emergency/index.ts'], ...options });
  assert.equal(
    Object.keys(metafile.inputs).filter((path) => /routing|sip\.js|node-forge/.test(path)),
    [],
  );
});

test('a part that is named without cid: is read, and a reference beside a part names nothing', () => {
  const sent = conveyed();
  const id = /cid:([^>]+)/.exec(sent.headers.Geolocation)[1];
  const read = (uri) => readConveyedLocation(requestOf(sent, { Geolocation: `<${uri}>` }), { role: 'router' });
  const { documents, warnings } = read(`sip:${id}`);
  assert.equal([documents.length, warnings.map(({ code }) => code)], [1, ['geolocation-not-cid']]);
  const { documents: none, error } = read('sip:lis@example.com');
  assert.equal([none, error], [[], undefined]);
});

test('a geo: URI gives its position under the default rules, if it is in WGS 84', () => {
  const read = (uri) =>
    readConveyedLocation(requestOf({ headers: { Geolocation: `<${uri}>` } }), { role: 'recipient', now: 0 });
  const center = { lat: 1, lon: -2 };
  for (const [uri, shape] of [
    ['geo:1,-2', { type: 'Point', center }],
    ['GEO:1,-2;crs=WGS84;u=30', { type: 'Circle', center, radius: 30 }],
    ['geo:1,-2,3;u=4', { type: 'Sphere', center: { ...center, alt: 3 }, radius: 4 }],
  ]) {
    const { documents, warnings } = read(uri);
    const [{ shapes, rules }] = documents[0].locations;
    assert.equal([shapes, warnings[0].code], [[shape], 'geolocation-geo-uri']);
    assert.equal(rules, { retransmissionAllowed: false, retentionExpiry: '1970-01-02T00:00:00.000Z' });
  }
  for (const uri of ['geo:91,0', 'geo:1,2;crs=moon', 'geo:1,2;u=far', 'geo:here']) {
    assert.equal([read(uri).documents, read(uri).error], [[], { code: 100 }], uri);
  }
});

test.run();
