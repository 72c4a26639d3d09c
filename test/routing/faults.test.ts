// Data that once sent a call to the wrong place, or to none. Each folder of fixtures/ shows one fault.
import { existsSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { gisRouter, lostHandler, readAddresses, readCases, readGis, runCases } from '../../src/routing/index.js';
import { needing } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';
import { fixture, serving } from './fixtures.js';

function dataOf(folder, addresses = 'addresses.csv', options = {}) {
  const [own, table] = [fixture(`${folder}/boundaries.geojson`), fixture(`${folder}/${addresses}`)];
  const boundaries = [existsSync(own) ? own : fixture('two-counties.geojson')];
  return readGis({ boundaries, addresses: [table].filter(existsSync) }, options);
}

async function resultsOf(folder, data?, options?) {
  const readFile = async (name) => readFileSync(fixture(`${folder}/${name}`));
  const cases = await readCases(await readFile('cases.csv'), { readFile });
  return (await runCases(cases, gisRouter(await (data ?? dataOf(folder)), options))).results;
}

async function assertPasses(folder, data?) {
  const results = await resultsOf(folder, data);
  assert.equal(
    results.filter(({ pass }) => !pass),
    [],
  );
  return results;
}

/** The parts of the answer to a LoST request. */
async function answerTo(request, pending) {
  const { boundaries, addresses } = await pending;
  const body = readFileSync(fixture(request));
  const xml = await serving(lostHandler(boundaries, { addressIndex: addresses }), async (url) =>
    (await fetch(url, { method: 'POST', body })).text(),
  );
  const part = (name) => (new RegExp(`<${name}>([^<]*)`).exec(xml)?.[1] ?? '').replaceAll('ca:', '');
  return Object.fromEntries(['uri', 'service', 'valid', 'invalid', 'unchecked'].map((name) => [name, part(name)]));
}

test('only the boundaries in force count', async () => {
  await assertPasses('effective-expire');
  const at = async (date) =>
    (await resultsOf('effective-expire', undefined, { asOf: Date.parse(date) })).map(({ actual }) => actual);
  assert.equal(await at('2019-12-31T23:59:59Z'), ['sip:sos@closed-2020.example', 'sip:sos@tarnwick.example']);
  assert.equal(await at('2020-01-01T00:00:00Z'), ['sip:sos@quillon.example', 'sip:sos@tarnwick.example']);
  assert.equal(await at('2099-01-01T00:00:00Z'), ['sip:sos@quillon.example', 'sip:sos@opens-2099.example']);
});

test('an address routes by its point, and every element is valid', async () => {
  const [{ explanation }] = await assertPasses('civic-by-address-points');
  assert.is(explanation, 'It was found at address point (addresses, row 2).');
  const { uri, valid } = await answerTo('civic-by-address-points/request.xml', dataOf('civic-by-address-points'));
  assert.equal([uri, valid], ['sip:sos@quillon.example', 'country A1 A2 A3 RD STS HNO']);
});

for (const version of ['v2.csv', 'v3.csv']) {
  test(`NENA's columns of ${version} make a made-up street invalid`, async () => {
    assert.ok((await assertPasses('nena-columns', dataOf('nena-columns', version)))[0].via);
    const { valid, invalid } = await answerTo('nena-columns/request.xml', dataOf('nena-columns', version));
    assert.equal([valid, invalid], ['country A1 A2 A3', 'RD']);
    assert.is(readAddresses(readFileSync(fixture(`nena-columns/${version}`)))[0].RD, 'Larkspur');
  });
}

test('ordinary spellings reach the same place, with or without a table of addresses', async () => {
  await assertPasses('street-forms');
  await assertPasses('street-forms', dataOf('street-forms', 'none'));
});

for (const [request, host, invalid, unchecked] of [
  ['caps', 'campus', '', ''],
  ['a6', 'campus', '', ''],
  ['st', 'campus', 'STS', 'HNO'],
  ['joined', 'campus', 'RD', 'HNO'],
  ['predir', 'campus', 'PRD', 'STS HNO'],
  ['suffix', 'campus', '', 'HNS'],
  ['nostreet', 'quillon', '', 'HNO'],
  ['a6bogus', 'quillon', 'A6', 'STS HNO'],
]) {
  test(`validation of the street form ${request} names what differs, and a house needs a valid street`, async () => {
    const answer = await answerTo(`street-forms/${request}.xml`, dataOf('street-forms'));
    assert.equal([answer.uri, answer.invalid, answer.unchecked], [`sip:sos@${host}.example`, invalid, unchecked]);
  });
}

test('a ring that crosses itself goes where most of it lies, with a warning', async () => {
  const [{ warnings, shape }] = await assertPasses('crossed-polygon');
  assert.is(warnings[0].code, 'polygon-crosses-itself');
  assert.is((await dataOf('crossed-polygon')).boundaries.find(shape).share.toFixed(2), '0.72');
});

test('the service comes back as it was asked', async () => {
  const { service } = await answerTo('service-case/request.xml', dataOf('service-case'));
  assert.is(service, 'urn:emergency:service:responder.police.countyParish');
});

test("NENA's two trees of services are one, and a sheriff does not stand in for all police", async () => {
  const failed = (await resultsOf('responder-urns')).filter(({ pass }) => !pass);
  assert.equal(
    failed.map(({ name }) => name),
    ['urn:emergency:service:responder.police'],
  );
  await assertPasses('nena-police');
});

test('a null ServiceURN is a bad feature, and not the answering point', async () => {
  const problems = [];
  await assertPasses('blank-urn', dataOf('blank-urn', 'none', { problems }));
  assert.match(`${problems[0].place}: ${problems[0].message}`, /feature 2: Its ServiceURN is empty/);
});

test('a case in two polygons passes with a warning', async () => {
  const [{ warnings, explanation }] = await assertPasses('overlap');
  assert.is(warnings[0].code, 'boundaries-overlap');
  assert.match(explanation, 'also lies in sip:sos@tarnwick.example');
});

test('of boundaries that stand in for each other, the smaller wins', () => assertPasses('mixed-psap-urns'));

test('a row of data is never taken for the heading', async () => {
  const folder = 'header-taken-from-data';
  assert.match((await assertRefused(() => dataOf(folder), 'column-missing')).message, '--column RD=STR_NAME');
  assert.match(
    (await assertRefused(() => readAddresses('NO,CALLED,TYPE\n12,LARKSPUR,RD\n40,THISTLE,DR'), 'no-header')).message,
    '--column',
  );
  const columns = [
    { name: 'RD', field: 'STR_NAME' },
    { name: 'STS', field: 'STR_SUFFIX' },
  ];
  const { addresses } = await dataOf(folder, 'addresses.csv', { columns });
  const invalid = (RD) => addresses.validate({ RD, STS: 'Dr', HNO: '40' }).invalid.map(({ name }) => name);
  assert.equal([invalid('Thistle'), invalid('Dr')], [[], ['RD']]);
});

const inFormat = (name) => readGis({ boundaries: [fixture(`formats/${name}`)] });

test('Esri JSON is read, and NAD27 is refused by name with the cure', async () => {
  await assertPasses('formats', inFormat('esri.json'));
  assert.match(
    (await assertRefused(() => inFormat('nad27.geojson'), 'unsupported-datum')).message,
    /NAD27.*grid.*ogr2ogr -t_srs/,
  );
});

needing(test, 'ogr2ogr')('KML is read through GDAL', () => assertPasses('formats', inFormat('boundaries.kml')));

test('without GDAL, the format and the command are named', async () => {
  const { PATH } = process.env;
  process.env.PATH = '';
  try {
    assert.match(
      (await assertRefused(() => inFormat('boundaries.kml'), 'unsupported-file')).message,
      /KML.*ogr2ogr out.gpkg/,
    );
  } finally {
    process.env.PATH = PATH;
  }
});

test.run();
