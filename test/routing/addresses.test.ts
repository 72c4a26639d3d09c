import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LostClient } from '../../src/emergency/index.js';
import { gisRouter, lostHandler, lostRouter, readCases, readGis, runCases } from '../../src/routing/index.js';
import { ManualClock } from '../../src/testing/manual-clock.js';
import { featuresByGdal } from '../support/gdal.js';
import { needing, shared } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';
import { assertValid } from '../support/xmllint.js';
import { box, collection, example, feature, serving, written } from './fixtures.js';

const service = 'urn:service:sos';
/** The border is the meridian 1, so a point at 0.5 is in the west and one at 1.5 in the east. */
const HALVES = collection(feature('west', [[box(0, 0, 1, 1)]]), feature('east', [[box(1, 0, 2, 1)]]));

function dataOf({ points = '', roads = '' }, options = {}) {
  const source = (text) => (text ? [{ name: 'table', bytes: Buffer.from(text) }] : []);
  return readGis(
    { boundaries: source(JSON.stringify(HALVES)), addresses: source(points), roads: source(roads) },
    options,
  );
}

/** `HNO=12;RD=Main` as an address. */
const addressOf = (text) => Object.fromEntries(text.split(';').map((pair) => pair.split('=')));

function wentTo(data, text, options?) {
  const { actual, explanation } = gisRouter(data, options).route({
    name: '',
    address: addressOf(text),
    service,
    expect: 'x:y',
  });
  return /ambiguous/.test(explanation) ? 'ambiguous' : actual.replace(/^sip:|@.*/g, '');
}

const POINTS = `A2,A3,PCN,PC,PRD,RD,STS,POD,HNO,HNS,BLD,UNIT,Expire,lat,lon
Ash County,Alder,,11111,,Mill,Street,,12,,,,,0.5,0.5
Ash County,Birch,,22222,,Mill,St,,12,,,,,0.5,1.5
Ash County,Birch,,22222,,Mill,St,,14,,,,,0.5,1.5
Ash County,Alder,,11111,North,Main,Street,,1,,,,,0.5,0.5
Ash County,Alder,,11111,South,Main,Street,,1,,,,,0.5,1.5
Ash County,Alder,,11111,North,Main,Street,,3,,,,,0.5,0.5
Ash County,Alder,,11111,,Oak,Lane,,1,,,,,0.5,0.5
Ash County,Alder,,11111,,Oak,Lane,Northeast,2,,,,,0.5,1.5
Ash County,Alder,,11111,,East,Street,,1,,,,,0.5,1.5
Ash County,Alder,,11111,,Elm,Road,,5,A,,,,0.5,0.5
Ash County,Alder,,11111,,Elm,Road,,5,B,,,,0.5,1.5
Ash County,Alder,,11111,,Elm,Road,,7,,A,1,,0.5,0.5
Ash County,Alder,,11111,,Elm,Road,,7,,B,2,,0.5,1.5
Ash County,Alder,,11111,,Elm,Road,,9,,,,2020-01-01,0.5,0.5
Ash County,,Alder,33333,,Farm,Road,,1,,,,,0.5,1.5
Ash County,Town of Cedar,,44444,,Fir,Way,,1,,,,,0.5,0.5
Ash County,City of Cedar,,44444,,Fir,Way,,1,,,,,0.5,1.5
Ash County,Alder,,11111,,Elm,Road,,11,1/2,,,,0.5,1.5
Ash County,Alder,,11111,,O’Neil\0,Road,,1,,,4.0,,0.5,1.5
Ash County,Alder,,11111,,O’Neil,Road,,1,,,5,,0.5,0.5
Ash County,Birch,,22222,West,Oak,Lane,,1,,,,,0.5,1.5
Ash County,Alder,,11111,,Yew,Road,,1,,,,1577836800000,0.5,0.5
St. Ash County,Saint Anne,,55555,,Ivy,Road,,1,,,,,0.5,1.5
Ash County,Alder,,11111,,Pier,Road,,1,,,,,5,5`;

for (const [address, expected, why] of [
  ['A3=Alder;RD=Mill;STS=Street;HNO=12', 'west', 'its own fields'],
  ['A2=Ash;A3=birch;RD=MILL STREET;HNO=012', 'east', 'a street in one field, and no "County"'],
  ['PC=22222-0001;RD=Mill St.;HNO=12', 'east', 'a postal code tells the towns apart'],
  ['RD=Mill;STS=Street;HNO=12', 'ambiguous', 'an exact spelling does not choose between towns'],
  ['RD=Mill;STS=Street;HNO=14', 'east', 'one place fits'],
  ['A3=Alder;RD=Mill;STS=Street;HNO=14', 'notFound', 'the house is in another town'],
  ['A3=Alder;RD=Mill;STS=Avenue;HNO=12', 'notFound', 'another type is another street'],
  ['A3=Alder;RD=Mill;STS=Street', 'notFound', 'a street is no point'],
  ['A3=Alder;PC=99999;RD=Mill St;HNO=12', 'west', 'a wrong postal code'],
  ['A3=Alder;PC=22222;RD=Mill St;HNO=12', 'notFound', 'the town and the postal code name different streets'],
  ['RD=S Main St;HNO=1', 'east', 'an abbreviated direction'],
  ['RD=Main St;HNO=1', 'ambiguous', 'no direction, where two fit'],
  ['RD=Main;HNO=3', 'west', 'no direction or type, where one fits'],
  ['PRD=S;RD=Main;STS=St;HNO=3', 'notFound', 'the wrong direction'],
  ['RD=Oak Ln;HNO=2', 'notFound', 'a street of that very name lacks the house'],
  ['RD=Oak Ln N.E.;HNO=2', 'east', 'a direction with stops'],
  ['RD=E;STS=Street;HNO=1', 'notFound', 'E Street is not East Street'],
  ['RD=Elm Rd;HNO=5b', 'east', 'a suffix in the number'],
  ['RD=Elm Rd;HNO=5', 'ambiguous', 'no suffix, where two fit'],
  ['RD=Elm Rd;HNO=5;HNS=C', 'notFound', 'a suffix that is not there'],
  ['RD=Elm Rd;HNO=7;UNIT=2', 'east', 'a unit tells points apart'],
  ['RD=Elm Rd;HNO=7;BLD=C;UNIT=2', 'ambiguous', 'a unit of an unknown building'],
  ['RD=Elm Rd;HNO=9', 'notFound', 'a point that has expired'],
  ['A3=Alder;RD=Farm Rd;HNO=1', 'east', "the post office's town, outside any town"],
  ['A3=Birch;RD=Farm Rd;HNO=1', 'notFound', 'another town, outside any town'],
  ['A3=City of Cedar;RD=Fir Way;HNO=1', 'east', 'a city is not the town of its name'],
  ['A3=Cedar;RD=Fir Way;HNO=1', 'ambiguous', 'a city or a town'],
  ['RD=Elm Rd;HNO=11;HNS=½', 'east', 'a half in one character'],
  ["RD=O'Neil Rd;HNO=1;UNIT=4", 'east', "a curly apostrophe, padding, and a spreadsheet's 4.0"],
  ['RD=Oak Ln;HNO=1', 'ambiguous', 'no town, where one has that very name and another has it with a direction'],
  ['PC=11111;RD=Oak Ln;HNO=1', 'west', 'a postal code rules out the town with the direction'],
  ['RD=Yew Rd;HNO=1', 'notFound', "expired by Esri's milliseconds in a table"],
  ['A2=Saint Ash;A3=St. Anne;RD=Ivy Rd;HNO=1', 'east', 'a saint and a stop in the name of a town or county'],
  ['RD=Pier Rd;HNO=1', 'notFound', 'a point in no boundary'],
]) {
  test(`${address} gives ${expected}: ${why}`, async () =>
    assert.is(wentTo(await dataOf({ points: POINTS }), address), expected));
}

const ROADS = `WKT,St_Name,IncMuni_L,IncMuni_R,FromAddr_L,ToAddr_L,Parity_L,FromAddr_R,ToAddr_R,Parity_R,Valid_R
"LINESTRING (1 0,1 0.3,1 1)",Border,Alder,Birch,1,99,O,2,98,E,Y
"LINESTRING (1 1,1 0)",Down,Alder,Alder,99,1,,98,2,,N
"MULTILINESTRING ((0.5 0.5,1 0.5),(1 0.5,1.5 0.5))",Across,Alder,Alder,1,100,B,1,100,Z,
"LINESTRING (0.5 0.2,1 0.2)",Stub,Alder,Alder,1,9,O,0,0,,
"LINESTRING (1 0,1 1)",Both,Alder,Alder,1,9,B,1,9,B,
"MULTILINESTRING ((1 0.5,1.5 0.5),(0.5 0.5,1 0.5))",Shuffled,Alder,Alder,1,100,B,0,0,Z,
"LINESTRING (0.1 0.1,0.2 0.1)",Empty,Alder,Alder,0,0,Z,0,0,Z,`;

for (const [address, expected, why] of [
  ['RD=Border;HNO=1', 'west', 'the left side, at the start'],
  ['RD=Border;HNO=98', 'east', 'the right side, at the end'],
  ['A3=Alder;RD=Border;HNO=50', 'notFound', 'each side has its own town'],
  ['RD=Border;HNO=101', 'notFound', 'beyond the range'],
  ['RD=Down;HNO=51', 'east', 'sides are seen along the line, and parity follows from the ends'],
  ['RD=Across;HNO=49', 'west', 'before the border'],
  ['RD=Across;HNO=52', 'east', 'after the border'],
  ['RD=Across;HNO=9½', 'west', 'nine and a half is not 91'],
  ['RD=Across;HNO=1 200', 'notFound', 'a grouped number is not its thousands'],
  ['RD=Across;HNO=1.200', 'notFound', 'nor is it a fraction'],
  ['RD=Shuffled;HNO=49', 'west', 'parts that are stored out of order'],
  ['RD=Stub;HNO=9', 'west', 'the last house lies short of the border at which the road ends'],
  ['RD=Both;HNO=4', 'ambiguous', 'either side'],
]) {
  test(`along a centreline, ${address} gives ${expected}: ${why}`, async () =>
    assert.is(wentTo(await dataOf({ roads: ROADS }), address), expected));
}

test("a point comes before its own street's range, but not before another town's", async () => {
  const data = await dataOf({
    roads: ROADS,
    points: 'A3,RD,HNO,lat,lon\nAlder,Border,1,0.5,1.5\nCedar,Stub,1,0.5,1.5\nAlder,Border,3,,',
  });
  assert.equal(
    ['RD=Border;HNO=1', 'RD=Stub;HNO=1', 'RD=Border;HNO=3'].map((each) => wentTo(data, each)),
    ['east', 'ambiguous', 'west'],
  );
});

test('a point of no known town does not take the place of a range where two towns have the street', async () => {
  const roads = `WKT,St_Name,A3_L,A3_R,FromAddr_L,ToAddr_L,FromAddr_R,ToAddr_R
"LINESTRING (0.1 0.5,0.2 0.5)",Mill,Alder,Alder,1,9,2,8
"LINESTRING (1.1 0.5,1.2 0.5)",Mill,Birch,Birch,1,9,2,8
"LINESTRING (1.1 0.5,1.2 0.5)",Only,Birch,Birch,1,9,2,8`;
  const data = await dataOf({ roads, points: 'RD,HNO,lat,lon\nMill,1,0.5,0.1\nOnly,1,0.5,0.1' });
  assert.equal(
    ['A3=Birch;RD=Mill;HNO=1', 'RD=Mill;HNO=1', 'A3=Alder;RD=Mill;HNO=1', 'A3=Birch;RD=Only;HNO=1'].map((each) =>
      wentTo(data, each),
    ),
    ['ambiguous', 'ambiguous', 'west', 'west'],
  );
});

test("version 3's unit in two fields, and a number whose prefix has digits, choose their points", async () => {
  const points = `St_Name,AddNum_Pre,Add_Number,Unit,UnitPreTyp,UnitValue,lat,lon
Mall,,5,,Suite,1,0.5,0.5
Mall,,5,,Suite,2,0.5,1.5
Mall,,5,Rear,,,0.5,0.5
Mall,,12,,,,0.5,0.5
Mall,12-,34,,,,0.5,1.5
Mall,N89W,16758,,,,0.5,1.5`;
  const data = await dataOf({ points });
  assert.equal(
    ['5;UNIT=Suite 2', '5;UNIT=Rear', '12-34', 'N89W16758'].map((each) => wentTo(data, `RD=Mall;HNO=${each}`)),
    ['east', 'west', 'east', 'east'],
  );
});

test('a grouped house number, and a range on a road with no name, are bad rows', async () => {
  for (const number of ['1.400', '1\u00a0400', '"1,400"']) {
    await assertRefused(() => dataOf({ points: `RD,HNO\nMill,${number}` }), 'bad-entry');
  }
  const unnamed = (range) => ({ roads: `${ROADS}\n"LINESTRING (0 0,1 1)",,,,${range},0,0,Z,` });
  await assertRefused(() => dataOf(unnamed('1,9,O')), 'bad-entry');
  assert.equal((await dataOf(unnamed('0,0,Z'))).addresses.size, (await dataOf({ roads: ROADS })).addresses.size);
});

test('ranges validate, unless they say that they must not, and dates count', async () => {
  const { addresses } = await dataOf({ roads: ROADS, points: POINTS });
  const lists = (text, time?) =>
    Object.values(addresses.validate(addressOf(text), time)).map((list) => list.map(({ name }) => name).join(' '));
  assert.equal(lists('A2=Ash County;A3=Birch;RD=Border;HNO=50;HNS=A'), ['A2 A3 RD HNO', '', 'HNS']);
  assert.equal(lists('A3=Birch;RD=Border;HNO=51'), ['A3 RD', 'HNO', '']);
  assert.equal(lists('RD=Down;HNO=50'), ['RD', 'HNO', '']);
  assert.equal(lists('RD=Empty;HNO=1'), ['RD', '', 'HNO']);
  assert.equal(lists('RD=Mill;HNO=12;HNS=A'), ['RD HNO', 'HNS', '']);
  assert.equal([lists('RD=Elm;HNO=9')[1], lists('RD=Elm;HNO=9', Date.UTC(2019, 0))[1]], ['HNO', '']);
});

test('a bad row is named, and one that only lacks its position is still known', async () => {
  const problems = [];
  const points = 'RD,HNO,Expire,lat,lon\nMill,1,1/2/2030,0.5,0.5\nMill,2,,5340000,602000\nMill,3,45000,0.5,0.5';
  const roads = `${ROADS}\n"MULTILINESTRING ((0 0,1 1),(2 2,3 3))",Apart,,,1,9,O,2,8,E,\n"LINESTRING (0 0,1 1)",Odd,,,1,9,X,,8,E,`;
  const { addresses } = await dataOf({ points, roads }, { problems });
  assert.match(
    problems.map(({ message }) => message).join('\n'),
    /year first.*\n.*projected.*\n.*year first.*\n.*do not join.*\nParity.*\n.*only one end/,
  );
  assert.is(addresses.size.points, 1);
  await assertRefused(() => dataOf({ points }), 'bad-entry');
});

test("a table that has lost its streets' names is refused", async () => {
  await assertRefused(() => dataOf({ points: 'A3,STS,HNO\nAlder,Street,1' }), 'column-missing');
  await assertRefused(() => dataOf({ points: 'A3,RD,STS,HNO\nAlder,,Street,1' }), 'bad-entry');
});

test("a field that is named with --column takes the place of NENA's, and a refusal suggests one", async () => {
  const roads = 'WKT,St_Name,FULL,L_F_ADD,L_T_ADD,R_F_ADD,R_T_ADD\n"LINESTRING (1 0,1 1)",Old,New,1,9,2,8';
  assert.match((await assertRefused(() => dataOf({ roads }), 'column-missing')).message, '--column FromAddr_L=L_F_ADD');
  const named = { RD: 'full', FromAddr_L: 'L_F_ADD', ToAddr_L: 'L_T_ADD', FromAddr_R: 'R_F_ADD', ToAddr_R: 'R_T_ADD' };
  const data = await dataOf({ roads }, { columns: Object.entries(named).map(([name, field]) => ({ name, field })) });
  assert.equal([wentTo(data, 'RD=New;HNO=2'), wentTo(data, 'RD=Old;HNO=2')], ['east', 'notFound']);
  await assertRefused(() => dataOf({ roads }, { columns: [{ name: 'Street', field: 'FULL' }] }), 'unknown-column');
});

test('civic boundaries that a spelling cannot tell apart route nothing', async () => {
  const civic = (name, elements) => feature(name, null, { civic: elements });
  const boundaries = collection(
    civic('a', { A2: 'Ash', A3: 'Alder', RD: 'Mill St' }),
    civic('b', { A2: 'Ash', A3: 'Alder', RD: 'Mill Street' }),
    civic('c', { A2: 'Ash', A3: 'Birch' }),
    civic('d', { A2: 'Beech', A3: 'Birch' }),
  );
  const data = await readGis({ boundaries: [written({ 'b.json': boundaries })['b.json']] });
  const asked = ['A2=Ash;A3=Alder;RD=Mill Street', 'A2=Ash;A3=Alder;RD=Mill;STS=Str', 'A3=Birch'];
  assert.equal(
    asked.map((each) => wentTo(data, each)),
    ['b', 'ambiguous', 'ambiguous'],
  );
});

const county = () => readGis({ gis: [example('county')] });
const handlerOf = ({ boundaries, addresses }, options = {}) =>
  lostHandler(boundaries, { addressIndex: addresses, ...options });

test('the column invalid is judged alike offline and over LoST', async () => {
  const row = (invalid, number) => `US,SD,Quillon County,Fenwold,Larkspur,${number},${invalid},sip:sos@fenwold.example`;
  const rows = [
    row('none', 'Street,12'),
    row('sts', 'St,12'),
    row('none', 'St,12'),
    row('HNO', 'Street,12'),
    row('colour', 'St,12'),
  ];
  const cases = await readCases(['country,A1,A2,A3,RD,STS,HNO,invalid,expect', ...rows].join('\n'));
  const data = await county();
  const remote = await serving(handlerOf(data), (url) => runCases(cases, lostRouter(new LostClient(url))));
  for (const { results } of [await runCases(cases, gisRouter(data)), remote]) {
    assert.equal(
      results.map(({ pass }) => pass),
      [true, true, false, false, false],
    );
    assert.match(results[2].explanation, 'Invalid elements: STS, where none was expected.');
  }
  const [unvalidated] = (await runCases(cases.slice(0, 1), gisRouter(await dataOf({})))).results;
  assert.match(unvalidated.explanation, 'No element of the address was validated.');
});

test("a mapping has the boundary's NGUID and date, and does not outlive it", async () => {
  const clock = new ManualClock(Date.parse('2098-12-31T23:55:00Z'));
  const address = addressOf('A3=Fenwold;RD=Larkspur St;HNO=12');
  const { mappings } = await serving(handlerOf(await county(), { clock }), (url) =>
    new LostClient(url).findService(address),
  );
  const [{ sourceId, lastUpdated, expires, serviceBoundaryReference }] = mappings;
  assert.equal(
    [sourceId, lastUpdated, expires, serviceBoundaryReference],
    ['psap3@quillon.example', '2024-05-01T00:00:00.000Z', '2099-01-01T00:00:00.000Z', undefined],
  );
});

needing(
  test,
  'shared',
  'xmllint',
)("LoST's asOf asks about a planned change", async () => {
  const area = [[box(-75, 40, -73, 41)]];
  const planned = collection(
    feature('now', area, { Expire: '2035-08-21T17:58:03Z' }),
    feature('then', area, { name: null, Effective: '2035-08-21T17:58:03Z' }),
  );
  const data = await readGis({ boundaries: [written({ 'b.json': planned })['b.json']] });
  await serving(handlerOf(data, { clock: new ManualClock(Date.UTC(2030, 0)) }), async (url) => {
    const request = (name) => readFileSync(shared(`corpus/ng911/findService_geodetic_point_${name}.xml`), 'utf8');
    const post = async (body) => (await fetch(url, { method: 'POST', body })).text();
    const answer = await post(request('asOf'));
    assertValid(answer, 'lost1.rng');
    // Kamailio needs a name, even for a boundary that has none.
    assert.match(answer, /<displayName[^>]*>sip:then@/);
    assert.match(answer, /expires="NO-CACHE"[^]*sip:then@/);
    assert.match(await post(request('asOf').replace(/<asOf>.*/, '')), 'sip:now@');
    assert.match(await post(request('incorrect_asOf')), '<badRequest ');
  });
});

needing(
  test,
  'shared',
  'ogr2ogr',
)("each of New Mexico's 1,000 addresses routes as its point does, or is ambiguous", async () => {
  const path = shared('corpus/gis/new-mexico-addresses.zip');
  const names = {
    HNO: 'ADD_NUMBER',
    HNS: 'ADD_SUFFIX',
    PRD: 'STR_DIR',
    STP: 'STR_PRETYP',
    RD: 'STR_NAME',
    STS: 'STR_SUFFIX',
    POD: 'POST_DIR',
    A3: 'COMNAME',
    PC: 'ZIPCODE',
  };
  const columns = Object.entries(names).map(([name, field]) => ({ name, field }));
  // Each square of a tenth of a degree is an answering point.
  const points = featuresByGdal(`/vsizip/${path}`, '-t_srs', 'EPSG:4269');
  const squareOf = ({ geometry }) => geometry.coordinates.map((degrees) => Math.floor(degrees * 10));
  const squares = new Map(
    points.map(squareOf).map(([x, y]) => [`${x}_${y}`, box(x / 10, y / 10, (x + 1) / 10, (y + 1) / 10)]),
  );
  const grid = collection(...[...squares].map(([name, ring]) => feature(name, [[ring]])));
  const boundaries = [written({ 'grid.json': grid })['grid.json']];
  assert.match(
    (await assertRefused(() => readGis({ boundaries, addresses: [path] }), 'column-missing')).message,
    '--column RD=STR_NAME',
  );

  const data = await readGis({ boundaries, addresses: [path] }, { columns });
  const rows = points.map((point) => ({ ...point.properties, expect: `sip:${squareOf(point).join('_')}@example.com` }));
  const { results } = await runCases(await readCases(JSON.stringify(rows), { columns }), gisRouter(data));
  const failed = results.filter(({ pass }) => !pass);
  assert.equal(
    failed.filter(({ actual, explanation }) => actual !== 'notFound' || !/is ambiguous/.test(explanation)),
    [],
  );
  assert.equal([results.length, failed.length], [1000, 0]);
});

test.run();
