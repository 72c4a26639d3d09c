import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, fromGeolocation, point } from '../../src/location/index.js';
import { parseXml } from '../../src/xml/parse.js';
import { childElements } from '../../src/xml/tree.js';
import { needing, shared } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';
import { assertValid } from '../support/xmllint.js';
import { read, readElements, throughXml, write } from './fixtures.js';

const POINT = '<gml:Point srsName="urn:ogc:def:crs:EPSG::4326"><gml:pos>1 2</gml:pos></gml:Point>';
const MOVING = {
  shapes: [circle(1, 2, 3)],
  civic: [{ FLR: '2' }],
  confidence: { percent: 67.5, pdf: 'normal' },
  dynamic: { speed: 0, heading: { azimuth: 278 }, orientation: { azimuth: -3, elevation: 12 } },
};

test('confidence and motion go to XML and back', () => {
  const { info, codes } = throughXml(MOVING);
  assert.equal([info, codes], [MOVING, []]);
  assert.equal(read('').info, { shapes: [], civic: [] });
});

test('a confidence that cannot be is unknown, and a point has none', () => {
  for (const text of ['0', '100', 'high']) {
    const { confidence, codes } = read(`<con:confidence pdf="normal">${text}</con:confidence>`);
    assert.equal([confidence, codes], [{ percent: 'unknown', pdf: 'normal' }, ['invalid-confidence']]);
  }
  assert.equal(read('<con:confidence pdf="bell">68</con:confidence>').confidence, { percent: 68 });
  assert.is(read(`${POINT}<con:confidence>95</con:confidence>`).confidence, undefined);
  assert.not.match(write({ shapes: [point(1, 2)], confidence: { percent: 95 } }), 'confidence');
});

test('a bad part of the motion is dropped alone', () => {
  const { dynamic, codes } = read(
    '<dyn:Dynamic><dyn:speed>-1</dyn:speed><dyn:heading>0</dyn:heading><dyn:orientation>1 2 3</dyn:orientation></dyn:Dynamic>',
  );
  assert.equal([dynamic, codes], [{ heading: { azimuth: 0 } }, ['invalid-dynamic', 'invalid-dynamic']]);
});

test('the writer refuses a bad confidence or motion', async () => {
  await assertRefused(() => write({ confidence: { percent: 100 } }), 'invalid-confidence');
  await assertRefused(() => write({ dynamic: { speed: NaN } }), 'invalid-dynamic');
  await assertRefused(() => write({ dynamic: { heading: 90 } }), 'invalid-dynamic');
});

test('the landmark of a relative location is not taken for the position', () => {
  const { shapes, unknown } = read(
    `<relative-location xmlns="urn:ietf:params:xml:ns:pidf:geopriv10:relative"><reference>${POINT}</reference></relative-location>`,
  );
  assert.equal([shapes, unknown.map(({ name }) => name)], [[], ['relative-location']]);
});

test("a browser's position keeps what was measured and claims no more", async () => {
  const from = (coords) => fromGeolocation({ coords: { latitude: 0, longitude: 16, accuracy: 20, ...coords } });
  const flat = { shapes: [circle(0, 16, 20)], civic: [], confidence: { percent: 95 } };
  assert.equal(from({ altitude: null, altitudeAccuracy: null, speed: null, heading: null }), flat);
  assert.equal(from({ altitude: 170, altitudeAccuracy: null, speed: -1, heading: -1 }), flat);
  assert.equal(from({ speed: 0, heading: NaN }).dynamic, { speed: 0 });
  assert.equal(from({ speed: 3, heading: 0 }).dynamic, { speed: 3, heading: { azimuth: 0 } });
  const [{ type, center, semiMinorAxis, verticalAxis }] = from({ altitude: 0, altitudeAccuracy: 4 }).shapes;
  assert.equal([type, center.alt, semiMinorAxis, verticalAxis], ['Ellipsoid', 0, 20, 4]);
  assert.equal(from({ accuracy: undefined }), { shapes: [point(0, 16)], civic: [] });
  await assertRefused(() => from({ latitude: undefined }), 'invalid-position');
  assert.match((await assertRefused(() => point('48', 16), 'invalid-position')).message, 'is text');
});

const holdersIn = (element) =>
  element.name === 'location-info' || element.attributes.some(({ name }) => name === 'profile')
    ? [element]
    : childElements(element).flatMap(holdersIn);

needing(
  test,
  'shared',
  'xmllint',
)('every published location is read, and written back the same and valid', () => {
  const infos = [MOVING, { confidence: { percent: 1e-9 } }];
  const without = [];
  for (const folder of ['pidf', 'lost']) {
    for (const name of readdirSync(shared('corpus', folder)).sort()) {
      // RFC 5222 prints this one with a prefix that it never declares.
      if (name === 'rfc5222-s9-getServiceBoundaryResponse.xml') continue;
      for (const holder of holdersIn(parseXml(readFileSync(shared('corpus', folder, name))))) {
        const { info } = readElements(childElements(holder));
        if (info.shapes.length + info.civic.length === 0) without.push(name);
        assert.equal(throughXml(info).info, info, name);
        infos.push(info);
      }
    }
  }
  // Motion alone, and an empty element.
  assert.equal(without, ['rfc5962-s3.xml', 'tamu-nested-multipart.xml']);
  assertValid(write(infos));
});

test.run();
