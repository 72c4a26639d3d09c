import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { presenceToGeoJson } from '../../src/inspect/convert/geojson-document.js';
import { readSource } from '../../src/inspect/convert/read.js';
import { toJson } from '../../src/inspect/findings.js';
import { readPresence, writePresence } from '../../src/pidf/index.js';
import { civicAddress, gmlPoint, located, NOW } from '../pidf/documents.js';
import { needing, shared } from '../support/needs.js';
import { cli } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';

const convert = (input, ...flags) => cli(['convert', '-', ...flags], { input });
const limits = { maxBytes: 1 << 20, maxDepth: 64, maxVertices: 100, maxLocations: 100 };
const source = (input, from?) => readSource(Buffer.from(input), { from, now: NOW, limits, warnings: [] });
const EXPIRED = '<gbp:retention-expiry>2001-01-01T00:00:00Z</gbp:retention-expiry>';
const WIEN = '02415403045769656e';

test('goes to JSON and back, and warns of expiry on standard error', async () => {
  const xml = located(gmlPoint() + civicAddress('<ca:NAM>a&#x202E;b</ca:NAM>'), EXPIRED);
  const json = await convert(xml, '--to', 'json');
  assert.match(json.stderr, /^warning: .*\[location-expired\]\n$/);
  const pidf = await convert(json.stdout, '--to', 'pidf');
  assert.equal(readPresence(pidf.stdout), readPresence(xml));
});

test('writes one language as DHCP, and DHCP as PIDF-LO for an entity', async () => {
  const address = (lang, city) =>
    `<ca:civicAddress xml:lang="${lang}"><ca:country>AT</ca:country><ca:A3>${city}</ca:A3></ca:civicAddress>`;
  const [dhcp, pidf] = await Promise.all([
    convert(located(address('en', 'Vienna') + address('de', 'Wien')), '--to', 'dhcp', '--language', 'fr, de;q=0.5'),
    convert(WIEN, '--to', 'pidf', '--entity', 'pres:bob@example.com', '--legacy'),
  ]);
  assert.is(dhcp.stdout, '0241540002646503045769656e\n');
  assert.match(pidf.stdout, /entity="pres:bob@example.com"[^]*<cl:A3>Wien</);
});

test('exits with 1 when there is nothing to write, and with 2 for wrong usage', async () => {
  const [none, usage] = await Promise.all([
    convert(located(), '--to', 'dhcp'),
    convert(WIEN, '--to', 'pidf', '--entity', 'bob'),
  ]);
  assert.equal([none.status, none.stdout, usage.status], [1, '', 2]);
  assert.match(none.stderr, 'no-civic-address');
});

test('tells the format from the content, however it was saved', async () => {
  const json = '{ "locations": [{ "civic": [{ "country": "AT", "A3": "Wien" }] }] }';
  const geojson =
    '{ "type": "Feature", "geometry": null, "properties": { "civic": { "country": "AT", "A3": "Wien" } } }';
  const xml = located(civicAddress('<ca:country>AT</ca:country><ca:A3>Wien</ca:A3>'));
  const texts = [json, geojson, xml, WIEN, '02:41:54:03:04:57:69:65:6E\r\n'];
  const saved = texts.flatMap((text) => [text, `\uFEFF${text}`, Buffer.from(`\uFEFF${text}`, 'utf16le')]);
  for (const input of [...saved, Buffer.from(WIEN, 'hex')]) {
    const [{ civic, rules }] = (await source(input)).locations;
    assert.equal(civic, [{ country: 'AT', A3: 'Wien' }]);
    assert.equal(rules, { retransmissionAllowed: false, retentionExpiry: '2030-01-02T12:00:00.000Z' });
  }
});

test('the rules survive GeoJSON, also behind a feature that is left out', async () => {
  const document = readPresence(located(gmlPoint(), EXPIRED));
  const { features } = presenceToGeoJson(document);
  assert.equal(features[0].geometry, { type: 'Point', coordinates: [16.37, 48.2] });
  const empty = { type: 'Feature', geometry: null, properties: {} };
  const again = await source(JSON.stringify({ type: 'FeatureCollection', features: [empty, ...features] }));
  assert.equal(writePresence(again), writePresence(document));
});

test('refuses JSON that would be misread, and names the place', async () => {
  for (const [location, code, cause] of [
    [{ shape: [] }, 'invalid-json', /locations\[0\].*"shape"/],
    [{ rules: { retransmissionAllowed: 'no' } }, 'invalid-json', /rules.retransmissionAllowed/],
    [{ rules: { retentionExpiry: 'soon' } }, 'invalid-json', /expected a time/],
    [{ shapes: [{ type: 'Point', center: { lat: 1, lon: 2, altitude: 3 } }] }, 'invalid-json', /center.*"altitude"/],
    [{ civic: [{ PC: 1010 }] }, 'invalid-civic-value', /PC/],
    [{ shapes: [{ type: 'Point', center: { lat: 95, lon: 0 } }] }, 'invalid-position', /95/],
  ]) {
    assert.match((await assertRefused(() => source(JSON.stringify({ locations: [location] })), code)).message, cause);
  }
  await assertRefused(() => source('{ "locations": ['), 'malformed-json');
  await assertRefused(() => source('['.repeat(1e4) + ']'.repeat(1e4), 'json'), 'json-too-deep');
  await assertRefused(() => source('Content-Type: application/pkcs7-mime\r\n\r\nMAA='), 'sealed-input');
});

needing(test, 'shared')('every published document gives the same PIDF-LO by way of JSON', async () => {
  for (const name of readdirSync(shared('corpus', 'pidf'))) {
    const document = await source(readFileSync(shared('corpus', 'pidf', name)));
    assert.equal(writePresence(await source(JSON.stringify(toJson(document)))), writePresence(document), name);
  }
});

test.run();
