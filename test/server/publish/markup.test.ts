import fc from 'fast-check';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readPresence } from '../../../src/pidf/read/document.js';
import { Markup } from '../../../src/server/publish/markup.js';
import { wireBytes, wireText } from '../../../src/server/wire.js';
import { geopriv, latitudes, located, presence, tuple } from '../../support/documents.js';
import { needing, shared } from '../../support/needs.js';
import { ALICE, BOB, withServer } from '../rig.js';

const TIME = '2030-01-01T10:00:00Z';
const stamp = (prefix = '') => `<${prefix}timestamp>${TIME}</${prefix}timestamp>`;
const sphere = `<gs:Sphere srsName="urn:ogc:def:crs:EPSG::4979"><gml:pos>
  1.5 2.5 30 </gml:pos><gs:radius uom="urn:ogc:def:uom:EPSG::9001">8</gs:radius></gs:Sphere>`;
const motion =
  '<Dynamic xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:dynamic"><speed>3</speed><heading>90</heading></Dynamic>';
const address = '<ca:civicAddress><ca:A3>Schärding</ca:A3><ca:HNO>12</ca:HNO></ca:civicAddress>';

const PLAIN = [
  located(ALICE, { expiry: TIME, after: stamp() }),
  presence(ALICE, tuple('a', geopriv({ info: sphere + motion + address }), `<note>at 10</note>${stamp()}`)),
  presence(
    ALICE,
    `${tuple('a', geopriv({ expiry: TIME }) + geopriv({ lat: 5, expiry: TIME }))}${tuple('b', '', stamp())}
    <dm:person id="p">${geopriv({ lat: 6 })}${stamp('dm:')}</dm:person>`,
  ),
];
const DECOYS = [
  '<!-- <gml:pos>1 2</gml:pos> -->',
  '<x:pos xmlns:x="urn:x">1 2</x:pos>',
  `<x:timestamp xmlns:x="urn:x">${TIME}</x:timestamp>`,
  '<note><![CDATA[<gs:radius>1</gs:radius>]]></note>',
].map((decoy) => presence(ALICE, tuple('a', geopriv({ expiry: TIME }), decoy + stamp())));

const number = fc.oneof(
  { weight: 12, arbitrary: fc.integer({ min: 0, max: 90_000_000 }).map((n) => String(n / 1e6)) },
  fc.constantFrom(
    '0',
    '-0',
    '-7.25',
    '95',
    '181',
    '007',
    '1e1',
    '.5',
    '1,5',
    '1 2',
    '',
    'NaN',
    '&#49;',
    '1<',
    '99999999',
  ),
);
const time = fc.oneof(
  {
    weight: 6,
    arbitrary: fc.date({ min: new Date(1e12), max: new Date(4e12), noInvalidDate: true }).map((d) => d.toISOString()),
  },
  fc.constantFrom(
    '2031-02-30T10:00:00Z',
    '2031-01-01T10:00:00',
    '2031-01-01T10:00:00+02:00',
    '2031-05-06T07:08:09Z',
    'soon',
  ),
);
// Some of a document's numbers and times, and now and then any byte.
const change = fc.record({
  values: fc.array(fc.option(fc.tuple(number, time), { freq: 2 }), { minLength: 24, maxLength: 24 }),
  bytes: fc.oneof(
    { weight: 5, arbitrary: fc.constant([]) },
    fc.array(fc.tuple(fc.nat(), fc.integer({ min: 32, max: 126 })), { maxLength: 2 }),
  ),
});

function changed(text, { values, bytes: edits }) {
  let count = 0;
  const replace = (old) => values[count++ % values.length]?.[old.includes('T') ? 1 : 0] ?? old;
  const pattern = /(<(?:\w+:)?(?:pos|radius|speed|heading|timestamp|retention-expiry)\b[^>]*>)([^<]*)/g;
  const bytes = Buffer.from(text.replace(pattern, (_, tag, content) => tag + content.replace(/\S+/g, replace)));
  for (const [place, byte] of edits) bytes[place % bytes.length] = byte;
  return bytes;
}

/** How many of the changed documents took the quick way. Each that did must equal its parse. */
function compare(text, numRuns) {
  const first = readPresence(Buffer.from(text));
  const markup = first.warnings.length === 0 && Markup.of(wireText(text), first);
  let quick = 0;
  for (const each of markup ? fc.sample(change, { seed: 4119, numRuns }) : []) {
    const bytes = changed(text, each);
    const read = markup.read(wireBytes(bytes));
    if (!read) continue;
    assert.equal(read, readPresence(bytes), String(bytes));
    quick++;
  }
  return quick;
}

test('a document read by its markup equals its parse', () => {
  for (const text of PLAIN) {
    const quick = compare(text, 1500);
    assert.ok(quick > 300 && quick < 1400, `${quick} of 1500`);
  }
});

test('what only looks like a field rules the quick way out', () => {
  for (const text of DECOYS) assert.is(Markup.of(wireText(text), readPresence(text)), undefined);
});

needing(test, 'shared')("the same holds for other people's documents", () => {
  const texts = readdirSync(shared('corpus/pidf')).map((name) => readFileSync(shared('corpus/pidf', name), 'utf8'));
  assert.ok(texts.filter((text) => compare(text, 100) > 0).length >= 5);
});

test(
  'the rules of an update with the same markup are enforced as they now stand',
  withServer({}, async ({ connect, clock }) => {
    const client = await connect();
    const watch = await client.subscribe(BOB, ALICE);
    let etag;
    const updates = [
      [1, 9000],
      [2, 9000],
      [3, -1],
      [4, 9000],
      [5, 9000],
      [6, 9000, false],
      [7, 9000],
      [8, 1000],
    ];
    for (const [lat, ms, retransmit] of updates) {
      etag = (await client.publish(ALICE, located(ALICE, { lat, retransmit, expiry: clock.now() + ms }), { etag })).get(
        'sip-etag',
      );
      await client.settle();
    }
    clock.advance(1000);
    assert.equal(
      (await watch.rest()).map(({ text }) => latitudes(text)[0] ?? 0),
      [0, 1, 2, 0, 4, 5, 0, 7, 8, 0],
    );
  }),
);

test.run();
