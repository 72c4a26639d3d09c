import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readPresence, selectLocation, writePresence } from '../../src/pidf/index.js';
import { parseXml } from '../../src/xml/parse.js';
import { childElements } from '../../src/xml/tree.js';
import { writeXml } from '../../src/xml/write.js';
import { needing, shared } from '../support/needs.js';
import { complaints, NOW, XMLNS } from './documents.js';

const withCorpus = needing(test, 'shared');
const withXmllint = needing(test, 'shared', 'xmllint');
const read = (bytes) => readPresence(bytes, { now: NOW });
const load = (name) => readFileSync(shared('corpus', 'pidf', name));
const names = () => readdirSync(shared('corpus', 'pidf'));

/** What must survive a rewrite. Tuples are written before devices and persons, and ids may be mended. */
const essence = ({ locations }) =>
  locations
    .map(({ holder, timestamp, shapes, civic, confidence, dynamic, method, providedBy, rules }) => {
      return { kind: holder.kind, timestamp, shapes, civic, confidence, dynamic, method, providedBy, rules };
    })
    .sort((a, b) => Number(b.kind === 'tuple') - Number(a.kind === 'tuple'));

withCorpus('every document that holds a place yields it, and the rest are plain presence', () => {
  const withInfo = names().filter((name) => load(name).includes('location-info'));
  assert.is(withInfo.length, 55);
  assert.equal(
    withInfo.filter((name) => !selectLocation(read(load(name)))),
    ['rfc5962-s3.xml', 'tamu-nested-multipart.xml'],
  );
  for (const name of names()) assert.is(read(load(name)).locations.length > 0, withInfo.includes(name), name);
});

withCorpus('reads both examples of RFC 4119 §2.3 as printed', () => {
  const [geodetic] = read(load('rfc4119-s2.3.xml')).locations;
  const { lat, lon } = geodetic.shapes[0].center;
  assert.equal([lat, lon.toFixed(6)], [37.775, '-122.419444']);
  assert.equal(geodetic.rules, { retransmissionAllowed: false, retentionExpiry: '2003-06-23T04:57:29.000Z' });
  const [civic] = read(load('rfc4119-s2.3-2.xml')).locations;
  assert.equal(civic.civic, [
    { country: 'US', A1: 'New York', A3: 'New York', RD: 'Broadway', HNO: '123', LOC: 'Suite 75', PC: '10027-0401' },
  ]);
  assert.is(civic.rules.retransmissionAllowed, true);
});

withXmllint('each is written back valid, with the same locations and rules', () => {
  const documents = names().map((name) => read(load(name)));
  const written = documents.map((document) => writePresence(document));
  assert.is(complaints(written).join(''), '');
  assert.is(complaints(documents.map((document) => writePresence(document, { legacy: true }))).join(''), '');
  for (const [index, name] of names().entries()) {
    const again = readPresence(written[index], { now: 0 });
    assert.equal(essence(again), essence(documents[index]), name);
    assert.equal(writePresence(again), written[index], name);
  }
});

withCorpus('extensions survive, but for the one that cannot be valid', () => {
  const dropped = names().flatMap((name) => {
    const warnings = [];
    writePresence(read(load(name)), { warnings });
    return warnings
      .filter(({ code }) => code === 'extension-dropped')
      .map(({ message }) => `${name} ${message.split(' ')[0]}`);
  });
  assert.equal(dropped, ['rfc4480-s4.xml <sphere>']);
  for (const name of ['rfc3863-s4.3.3.xml', 'rfc4479-s7.1.xml', 'rfc7035-s5.2.xml', 'rfc7105-s4.4.xml']) {
    const { holders, locations, extensions } = read(load(name));
    const again = read(writePresence({ holders, locations, extensions }));
    assert.equal([again.holders, again.extensions], [holders, extensions], name);
    const kept = (each) => [each.locationExtensions, each.extensions];
    assert.equal(again.locations.map(kept), locations.map(kept), name);
  }
});

withCorpus("the RFCs' well-made examples raise no warning", () => {
  const clean = names().filter((name) => /^rfc(3863|5491|7105|7459|7852)/.test(name));
  assert.is(clean.length, 20);
  for (const name of clean) assert.equal(read(load(name)).warnings, [], name);
});

const STRAYS = `<r ${XMLNS} xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xmlns:p="urn:ietf:params:xml:ns:pidf"
  id="t1" from="now" xml:lang="en_US" xml:id="p1" gml:id="1" xsi:type="x:t" xsi:nil="true" p:mustUnderstand="yes" x:a="1">
  <x:a/><a xmlns=""/><gp:geopriv/><dm:person/><presence/><gml:Point/><gml:pos>x</gml:pos><ca:civicAddress><ca:Q/></ca:civicAddress>
  <rpid:activities id="p1"><rpid:busy/></rpid:activities><rpid:mood/><dm:deviceID>%</dm:deviceID><note/><gs:Circle/></r>`;
const TEXTS = [
  '',
  ' ',
  'x',
  '-1',
  '1e400',
  'a b',
  '%',
  'http://a:b/[',
  '#a#b',
  '1:2',
  ' open',
  '2030-02-30T00:00:00Z',
  '100',
];

/** Seeded damage that keeps a document well-formed. */
function mutate(root, random) {
  const pick = (items) => items[Math.floor(random() * items.length)];
  const all = (node) => [node, ...childElements(node).flatMap(all)];
  const strays = parseXml(STRAYS);
  const nodes = all(root);
  const node = pick(nodes);
  const at = Math.floor(random() * node.children.length);
  const stray = pick(strays.attributes);
  pick([
    () => node.children.splice(at, 1),
    () => node.children.reverse(),
    () => node.children.splice(at, 0, structuredClone(pick(nodes))),
    () => node.children.splice(at, 0, ...node.children.slice(at, at + 1)),
    () => node.children.splice(at, 0, pick(childElements(strays))),
    () => node.children.splice(at, 1, pick(TEXTS)),
    () => (node.namespace = pick(nodes).namespace),
    () => node !== root && (node.name = pick(nodes).name),
    () => node.attributes.pop(),
    () => node.attributes.length > 0 && (pick(node.attributes).value = pick(TEXTS)),
    () => node.attributes.every(({ name }) => name !== stray.name) && node.attributes.push(stray),
  ])();
  return root;
}

withXmllint('a damaged document is never invalid without a warning, and is always written back valid', () => {
  let seed = 4119;
  const random = () => (seed = (seed * 48271) % 0x7fffffff) / 0x7fffffff;
  const rounds = Number(process.env.MUTATION_ROUNDS ?? 12);
  const sources = names().map((name) => writePresence(read(load(name))));
  const damaged = sources.flatMap((source) =>
    Array.from({ length: rounds }, () => writeXml(mutate(parseXml(source), random))),
  );
  const documents = damaged.map(read);
  const unwarned = damaged.filter((_, index) => documents[index].warnings.length === 0);
  assert.ok(unwarned.length > 50 && unwarned.length < damaged.length / 2);
  assert.is(complaints(unwarned).find(Boolean), undefined);
  assert.is(complaints(documents.map((document) => writePresence(document))).find(Boolean), undefined);
});

test.run();
