import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { findDocuments } from '../../src/inspect/find.js';
import { report } from '../../src/inspect/report.js';
import { selectLocation } from '../../src/pidf/index.js';
import {
  createAuthority,
  createSealer,
  issueCertificate,
  readCertificates,
  readIdentity,
  writeEntity,
} from '../../src/smime/index.js';
import { civicAddress, codes, geopriv, gmlPoint, located, NOW, presence, tuple, XMLNS } from '../pidf/documents.js';
import { needing, shared } from '../support/needs.js';
import { cli, scratch } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';

const inspect = (input, ...flags) => cli(['inspect', '-', ...flags], { input });
const unsealer = () => assert.unreachable('nothing here is sealed');
const find = (input) => findDocuments(Buffer.from(input), { now: NOW, limits: { maxBytes: 1 << 20 }, unsealer });
const latitudes = ({ documents }) => documents.map(({ presence }) => selectLocation(presence).shapes[0].center.lat);

const part = (body, id, type = 'application/pidf+xml') => `Content-Type: ${type}\r\nContent-ID: <${id}>\r\n\r\n${body}`;
const multipart = (boundary, ...parts) =>
  `Content-Type: multipart/mixed; boundary="${boundary}"\r\n\r\n${parts.map((each) => `--${boundary}\r\n${each}\r\n`).join('')}--${boundary}--\r\n`;
const invite = (headers, entity) =>
  `INVITE urn:service:sos SIP/2.0\r\n${headers.map((each) => `${each}\r\n`).join('')}${entity}`;
const at = (lat) => located(gmlPoint(`${lat} 0`));

test('explains a document: place, dispatchability, effective rules and deviations', async () => {
  const address = civicAddress('<ca:country>AT</ca:country><ca:A3>Wien</ca:A3><ca:RD>Ring</ca:RD><ca:HNO>1</ca:HNO>');
  const location = geopriv(gmlPoint() + address, '<gbp:retransmission-allowed>no</gbp:retransmission-allowed>');
  const xml = presence(tuple(location, '<timestamp>2001-01-01T00:00:00Z</timestamp>'));
  const { status, stdout } = await inspect(xml);
  assert.is(status, 0);
  for (const line of [
    /^Presence of pres:alice@example.com$/m,
    /Point +48.2, 16.37$/m,
    /country=AT A3=Wien RD=Ring HNO=1$/m,
    /Dispatchable +no: there is no floor, room or unit$/m,
    /Retransmission +not allowed$/m,
    /until 2001-01-02T00:00:00.000Z \(expired; by default, 24 hours from the timestamp\)/,
    /boolean-spelling at tuple\[t1\]\/status\/geopriv\/usage-rules \(RFC 4119 §2.2.2\)/,
    /location-expired at tuple\[t1\]/,
  ]) {
    assert.match(stdout, line);
  }
});

test('--strict passes a clean document and fails one with a warning, which --json still prints', async () => {
  const [clean, sloppy] = await Promise.all(
    [located(), presence(tuple(), '')].map((xml) => inspect(xml, '--json', '--strict')),
  );
  const json = JSON.parse(clean.stdout);
  assert.equal([clean.status, json.entity, json.warnings, json.selected], [0, 'pres:alice@example.com', [], 0]);
  assert.equal(json.locations[0].shapes, [{ type: 'Point', center: { lat: 48.2, lon: 16.37 } }]);
  assert.equal([sloppy.status, codes(JSON.parse(sloppy.stdout))], [1, ['entity-missing']]);
});

test('a limit is refused in terms of its flag', async () => {
  const { status, stdout, stderr } = await inspect(located(), '--max-depth', '3');
  assert.equal([status, stdout], [1, '']);
  assert.match(stderr, /Raise --max-depth to read it. \[xml-too-deep\]\n$/);
});

test('opens a sealed body, and binds its signer to the entity', async () => {
  const folder = scratch();
  const authority = await createAuthority({ keyType: 'ec' });
  const alice = await issueCertificate(authority, 'sip:alice@example.com', { keyType: 'ec' });
  const files = Object.entries({ trust: authority.certificate, cert: alice.certificate, key: alice.key });
  for (const [name, pem] of files) writeFileSync(join(folder, name), pem);
  const flags = [...files.flatMap(([name]) => [`--${name}`, join(folder, name)]), '--require-signature'];
  const signer = await readIdentity(alice.certificate, alice.key);
  const sealer = createSealer({ signer, encryptTo: readCertificates(alice.certificate) });
  const sealed = async (xml) =>
    writeEntity(await sealer.seal({ headers: { 'content-type': 'application/pidf+xml' }, body: Buffer.from(xml) }));
  const inputs = [await sealed(located()), await sealed(located().replace('alice', 'bob')), located()];
  const [own, forged, unsigned] = await Promise.all(inputs.map((input) => inspect(input, ...flags)));
  assert.is(own.stderr, '');
  assert.match(own.stdout, /encrypted, signed by (sip|pres):alice@example.com \(verified\)[^]*48.2, 16.37/);
  assert.equal([forged.status, forged.stdout, unsigned.status], [1, '', 1]);
  assert.match(unsigned.stderr, 'signature-required');
});

test('finds a bare shape, address or geopriv, and a document inside another', async () => {
  const rooted = (xml) => xml.replace(/^<[\w:]+/, `$& ${XMLNS}`);
  for (const xml of [
    rooted(gmlPoint('7 0')),
    rooted(geopriv(gmlPoint('7 0'))),
    rooted(`<x:response>${at(7)}</x:response>`),
  ]) {
    const findings = await find(xml);
    assert.equal([latitudes(findings), findings.warnings], [[7], []]);
  }
  const [{ presence: bare }] = (await find(rooted(civicAddress()))).documents;
  assert.equal([bare.entity, bare.locations[0].civic], [undefined, [{ country: 'AT', A3: 'Schärding' }]]);
});

test('lists every Geolocation value, and puts the part that one names first', async () => {
  const body = multipart(
    'outer',
    part('v=0', 'sdp', 'application/sdp'),
    part(at(1), 'a'),
    multipart('in ner', part(at(2), 'b')),
  );
  const message = invite(
    ['Geolocation: <https://lis.example.com/1>', 'Geolocation: <cid:b>', 'Geolocation-Routing: yes'],
    body,
  );
  for (const input of [message, Buffer.from(`\uFEFF${message}`, 'utf16le')]) {
    const findings = await find(input);
    assert.equal([latitudes(findings), findings.warnings], [[2, 1], []]);
    assert.match(
      report(findings, NOW),
      /lis.example.com\/1 \(by reference, not fetched\)\n.*cid:b \(by value\)\n.* allowed/,
    );
  }
});

test('reads a message whose lines end in CR alone', async () => {
  assert.equal(latitudes(await find(invite([], part(at(1), 'a')).replace(/\r?\n/g, '\r'))), [1]);
});

test('says why a receiver might miss the location', async () => {
  assert.equal(codes(await find(invite([], part(at(1), 'a', 'text/xml')))), ['media-type', 'geolocation-missing']);
  assert.equal(codes(await find(invite(['Geolocation: <cid:b>'], part(at(1), 'a')))), ['cid-not-found']);
});

test('a broken part is a warning beside a good one, and an error by itself', async () => {
  const findings = await find(multipart('b', part('<presence', 'a'), part(at(2), 'b')));
  assert.equal([latitudes(findings), codes(findings)], [[2], ['malformed-xml']]);
  const error = await assertRefused(() => find(multipart('b', part('<presence', 'a'))), 'malformed-xml');
  assert.match(error.message, 'In part 1');
});

test('inflates a compressed body, within the limit', async () => {
  const head = 'PUBLISH sip:a@b SIP/2.0\r\nContent-Type: application/pidf+xml\r\nContent-Encoding: deflate\r\n\r\n';
  const message = (body) => Buffer.concat([Buffer.from(head), deflateSync(body)]);
  assert.equal(latitudes(await find(message(at(3)))), [3]);
  await assertRefused(() => find(message(Buffer.alloc(2 << 20))), 'body-encoding');
});

test('says what is wrong with input of another kind', async () => {
  for (const [input, cause] of [
    ['', 'is empty'],
    ['{ "locations": [] }', 'convert'],
    ['hello', 'does not start like XML'],
  ]) {
    assert.match((await assertRefused(() => find(input), 'unrecognised-input')).message, cause);
  }
  await assertRefused(() => find('<html/>'), 'not-pidf');
});

test("a document's text cannot add lines to the report or steer the terminal", async () => {
  const text = report(await find(presence('<note>a&#10;No warnings&#x9B;2J&#x202E;</note>')), NOW);
  assert.match(text, 'a No warnings\\u009b2J\\u202e\n');
});

needing(test, 'shared')('finds the location in each published message, with warnings', async () => {
  const names = readdirSync(shared('corpus', 'sip'));
  assert.is(names.length, 7);
  for (const name of names) {
    const findings = await find(readFileSync(shared('corpus', 'sip', name)));
    assert.ok(latitudes(findings).length === 1 && findings.warnings.length > 0, name);
  }
});

test('an address is dispatchable if its languages together lead to a door', async () => {
  const inLanguage = (lang, elements) =>
    `<civicAddress xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr" xml:lang="${lang}">${elements}</civicAddress>`;
  const dutch = inLanguage('nl', '<A3>Brussel</A3><RD>Wetstraat</RD><HNO>16</HNO>');
  const input = located(dutch + inLanguage('fr', '<A3>Bruxelles</A3><FLR>2</FLR>'));
  assert.match(report(await find(input), NOW), /Dispatchable +yes/);
  assert.is(JSON.parse((await inspect(input, '--json')).stdout).dispatchable, true);
});

test.run();
