import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import * as assert from 'uvu/assert';
import { CIVIC_ELEMENTS, isLanguageNeutral } from '../../src/location/civic/address.js';
import { destination } from '../../src/location/geometry/geodesic.js';
import { readLocationInfo, writeLocationInfo } from '../../src/location/location-info-xml.js';
import { CIVIC_EXT, LOCATION_PREFIXES } from '../../src/location/namespaces.js';
import { parseXml } from '../../src/xml/parse.js';
import { childElements, element } from '../../src/xml/tree.js';
import { writeXml } from '../../src/xml/write.js';
import { shared } from '../support/needs.js';

export const GEOPRIV = 'urn:ietf:params:xml:ns:pidf:geopriv10';

const DECLARATIONS = `xmlns:gml="http://www.opengis.net/gml" xmlns:gs="http://www.opengis.net/pidflo/1.0"
  xmlns:ca="${GEOPRIV}:civicAddr" xmlns:cl="${GEOPRIV}:civicLoc" xmlns:cae="${GEOPRIV}:civicAddr:ext"
  xmlns:dyn="${GEOPRIV}:dynamic" xmlns:con="urn:ietf:params:xml:ns:geopriv:conf" xmlns:x="urn:example:x"`;

/** Calls `run` with a `warn`, and gives its result with the codes of the warnings. */
export function collect(run) {
  const warnings = [];
  const result = run((warning) => warnings.push(warning));
  return { result, warnings, codes: warnings.map(({ code }) => code) };
}

export function readElements(elements, lang, limits) {
  const { result, warnings, codes } = collect((warn) => readLocationInfo(elements, warn, lang, limits));
  const { unknown, ...info } = result;
  return { ...info, info, unknown, warnings, codes };
}

/** Reads the inside of a `location-info`, with the usual prefixes declared. */
export const read = (xml, lang, limits) =>
  readElements(childElements(parseXml(`<info ${DECLARATIONS}>${xml}</info>`)), lang, limits);

/** One `geopriv` document that holds all these locations, so that xmllint runs once. */
export function write(infos, options) {
  const children = [infos].flat().flatMap((info) => writeLocationInfo(info, options));
  const parts = [element(GEOPRIV, 'location-info', {}, children), element(GEOPRIV, 'usage-rules')];
  return writeXml(element(GEOPRIV, 'geopriv', {}, parts), { prefixes: LOCATION_PREFIXES });
}

export const throughXml = (info, options) =>
  readElements(childElements(childElements(parseXml(write(info, options)))[0]));

/** The text of a section of an RFC, without its page furniture. */
export function rfcSection(number, section) {
  const text = readFileSync(shared('rfc', `rfc${number}.txt`), 'utf8').replace(
    /^(.*\[Page \d+\]|RFC \d+ .*|\f)$/gm,
    '',
  );
  return text.split(/^(?=\d+\.[\d.]* {2}\S)/m).find((part) => part.startsWith(`${section}.  `));
}

export const rfcAddresses = (number, section) =>
  rfcSection(number, section)
    .match(/<civicAddress[^]*?<\/civicAddress>/g)
    .map((xml) => read(xml));

export function assertNear(actual, expected, tolerance) {
  assert.ok(Math.abs(actual - expected) <= tolerance, `${actual} is not within ${tolerance} of ${expected}`);
}

export const forAll = (arbitrary, check, numRuns = 200) =>
  fc.assert(fc.property(arbitrary, check), { seed: 4119, numRuns });

const between = (min, max) => fc.integer({ min: min * 1e4, max: max * 1e4 }).map((whole) => whole / 1e4);
const record = (model, constraints) => fc.record(model, { ...constraints, noNullPrototype: true });
const typed = (type, model) => record({ type: fc.constant(type), ...model });

/** Anywhere, with the poles and the antimeridian well represented. */
export const positions = record({
  lat: fc.oneof(between(-90, 90), between(89, 90), between(-90, -89)),
  lon: fc.oneof(between(-180, 180), between(179, 180), between(-180, -179)),
});
const raised = fc.tuple(positions, between(-400, 9000)).map(([position, alt]) => ({ ...position, alt }));
const length = fc.oneof(between(1, 500), between(1000, 200_000));
const angle = between(0, 360);
const rings = fc
  .tuple(positions, length, fc.array(between(0.3, 1), { minLength: 3, maxLength: 12 }))
  .map(([center, size, spokes]) =>
    spokes.map((spoke, i) => destination(center, (-360 * i) / spokes.length, size * spoke)),
  );
const axes = { semiMajorAxis: length, semiMinorAxis: length };

export const shapes = fc.oneof(
  typed('Point', { center: fc.oneof(positions, raised) }),
  typed('Circle', { center: positions, radius: length }),
  typed('Ellipse', { center: positions, ...axes, orientation: angle }),
  typed('ArcBand', {
    center: positions,
    innerRadius: fc.oneof(fc.constant(0), length),
    outerRadius: length,
    startAngle: angle,
    openingAngle: fc.oneof(between(1, 360), fc.constant(360)),
  }).map((band) => ({ ...band, outerRadius: band.innerRadius + band.outerRadius })),
  typed('Polygon', { points: rings }),
  typed('Sphere', { center: raised, radius: length }),
  typed('Ellipsoid', { center: raised, ...axes, verticalAxis: length, orientation: angle }),
  typed('Prism', { points: rings.map((ring) => ring.map((point) => ({ ...point, alt: 12.5 }))), height: length }),
);

const word = fc.string({ unit: fc.constantFrom(...Array.from(`aZ09&<>"'éß東🏠`)), minLength: 1, maxLength: 6 });
const token = fc.array(word, { minLength: 1, maxLength: 3 }).map((words) => words.join(' '));
const language = fc.constantFrom(
  'de',
  'en-US',
  'de-Latn',
  'zh-Hant-TW',
  'sr-Latn',
  'sr',
  'ja-kana',
  'und-Cyrl',
  'x-own',
);
const extension = fc.oneof(
  record({ namespace: fc.constant(CIVIC_EXT), name: fc.constantFrom('PN', 'MP', 'STP', 'HNP'), value: token }),
  record({ namespace: fc.constant('urn:example:x'), name: fc.constantFrom('gate', 'tür'), value: token }),
);

/** One address, some of whose elements may be in a language of their own. */
export const addresses = record(
  {
    ...Object.fromEntries(CIVIC_ELEMENTS.map((name) => [name, token])),
    country: fc.constantFrom('AT', 'US', 'JP'),
    lang: language,
    extensions: fc.array(extension, { minLength: 1, maxLength: 4 }),
    others: fc.array(fc.tuple(fc.constantFrom(...CIVIC_ELEMENTS), language), { maxLength: 3 }),
  },
  { requiredKeys: ['country'] },
).map(({ others = [], ...address }) => {
  const own = others.filter(([name, lang]) => address[name] && !isLanguageNeutral(name) && lang !== address.lang);
  return own.length > 0 ? { ...address, elementLang: Object.fromEntries(own) } : address;
});
