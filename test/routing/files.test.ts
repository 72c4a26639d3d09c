import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { GeopresenceError } from '../../src/base/errors.js';
import { createPresence, writePresence } from '../../src/pidf/index.js';
import { readAddresses, readBoundaries, readCases } from '../../src/routing/index.js';
import { assertRefused } from '../support/refusals.js';
import { box, collection, feature } from './fixtures.js';

const CLEAN = 'name,lat,lon,radius,expect\nSchärding,48.4569,-13.4317,12.5,sip:a@example.com\n';
const READ = {
  name: 'Schärding',
  shape: { type: 'Circle', center: { lat: 48.4569, lon: -13.4317 }, radius: 12.5 },
  address: undefined,
  service: 'urn:service:sos',
  expect: 'sip:a@example.com',
};
const SEMICOLONS = CLEAN.replaceAll(',', ';').replace(/(\d)\.(\d)/g, '$1,$2');

const SAVED_AS = {
  'a byte-order mark': Buffer.from(`\uFEFF${CLEAN}`),
  'UTF-16 with tabs': Buffer.from(`\uFEFF${CLEAN.replaceAll(',', '\t').replaceAll('\n', '\r\n')}`, 'utf16le'),
  'UTF-16, big-endian': Buffer.from(`\uFEFF${CLEAN}`, 'utf16le').swap16(),
  'Windows-1252': Buffer.from(CLEAN, 'latin1'),
  'semicolons and decimal commas': SEMICOLONS,
  'a separator line': `sep=;\n${SEMICOLONS}`,
  'quoted decimal commas': CLEAN.replace(/(-?\d+)\.(\d+)/g, '"$1,$2"'),
  'a title and empty rows': `"Routing cases; name, lat",,,,\n,,,,\n${CLEAN},,,,\n\n`,
  'a million empty rows': CLEAN + ',,,,\n'.repeat(1_048_574),
  'old Mac line ends': CLEAN.replaceAll('\n', '\r'),
  'a trailing delimiter': CLEAN.replace(/\n$/, ','),
  'other headings and order':
    ' Longitude ,LATITUDE,Radius (m),Expected,NAME\n13.4317° W,48.4569 N,12.5 m,<sip:a@example.com>,Schärding',
  'X and Y from a GIS': 'X,Y,name,radius,expect\n−13.4317,48.4569,Schärding,12.5,sip:a@example.com',
  JSON: '[{"Name": "Schärding", "lat": 48.4569, "lon": "-13.4317", "radius": 12.5, "file": null, "expect": "sip:a@example.com"}]',
};
for (const [form, input] of Object.entries(SAVED_AS)) {
  test(`cases with ${form} read like clean ones`, async () => {
    const cases = await readCases(input);
    assert.equal(cases, [{ ...READ, row: cases[0].row }]);
  });
}

const BAD_ROWS = [
  ['a,48,2,16,3,,,,,,sip:a@b', /11 values under 8 headings/],
  ['a,120.5,31.2,,,,,sip:a@b', /swapped/],
  ['a,16.3E,48.2N,,,,,sip:a@b', /swapped/],
  ['a,5340000,602000,,,,,sip:a@b', /projected/],
  ['a,48.208.200,16,,,,,sip:a@b', /decimal degrees/],
  ['a,0x10,16,,,,,sip:a@b', /decimal degrees/],
  ['a,-48S,16,,,,,sip:a@b', /decimal degrees/],
  ['a,48,,,,,,sip:a@b', /both lat and lon/],
  ['a,48,200,,,,,sip:a@b', /beyond 180/],
  ['a,48,16,-1,,,,sip:a@b', /radius must be/],
  ['a,48,16,1.500,,,,sip:a@b', /could be 1500 or 1.5/],
  ['a,,,,US,1234,,sip:a@b', /lost a leading zero/],
  ['a,,,,US,1.2E+4,,sip:a@b', /formatted as a number/],
  ['a,,,,USA,,,sip:a@b', /two letters/],
  ['a,,,,,,,sip:a@b', /no lat and lon/],
  ['a,48,16,,,,tel:911,sip:a@b', /service must be/],
  ['a,48,16,,,,,a@b', /expect is "a@b"/],
  ['a,48,16,,,,,', /expect is missing/],
  ['"a,48,16,,,,,sip:a@b', /quotation mark/],
];
for (const [row, message] of BAD_ROWS) {
  test(`the row ${row} is reported by number and stops no other`, async () => {
    const good = '"two\nlines",0,0,0,,,,notfound\n';
    const cases = await readCases(`name,lat,lon,radius,country,PC,service,expect\n${good}\n${row}\n${good}`);
    assert.equal(
      cases.map((each) => [each.row, each.expect === 'notFound']),
      [
        [2, true],
        [4, false],
        [5, true],
      ],
    );
    assert.match(cases[1].problem, /^Row 4: /);
    assert.match(cases[1].problem, message);
  });
}

test("a grouped radius is read by the decimal mark of the row's coordinates", async () => {
  const rows = ['48.2;16.3;1,500', '48,2;16,3;1.500', '48,2;16,3;1 500', '48;16;1.500,0', '48,2;16,3;1,500'];
  const cases = await readCases(`lat;lon;radius;expect\n${rows.map((row) => `${row};notFound`).join('\n')}`);
  assert.equal(
    cases.map(({ shape }) => shape.radius),
    [1500, 1500, 1500, 1500, 1.5],
  );
});

test('unquoted decimal commas are not read as whole degrees, even where the spare cells are empty', async () => {
  const [{ problem }] = await readCases('expect,lat,lon,radius,notes\nnotFound,48,2,16,3,,');
  assert.match(problem, 'decimal comma');
});

test('a cell has a limit', async () => {
  assert.match((await readCases(`lat,lon,expect\n${'1'.repeat(3000)},2,notFound`))[0].problem, 'longer than 2048');
});

test('civic values stay the strings that were written', async () => {
  const [{ address, name }] = await readCases(
    'name,country,pc,hno,FLR,pn,expect\n5" pipe,us,01234,1E5,="007",7,notFound',
  );
  const extensions = [{ namespace: 'urn:ietf:params:xml:ns:pidf:geopriv10:civicAddr:ext', name: 'PN', value: '7' }];
  assert.equal(address, { country: 'US', PC: '01234', HNO: '1E5', FLR: '007', extensions });
  assert.is(name, '5" pipe');
});

test('a whole number that a tool wrote with a fraction is that number, and a dash is an empty cell', async () => {
  const [{ address, shape }] = await readCases('lat,lon,country,HNO,PC,ROOM,expect\n-,-,US,12.0,12345.00,1.0,notFound');
  assert.equal([address, shape], [{ country: 'US', HNO: '12', PC: '12345', ROOM: '1.0' }, undefined]);
});

test('columns that would be misread are refused, and unknown ones are named', async () => {
  assert.match(
    (await readCases('Easting,Northing,expect\n1,2,notFound'))[0].problem,
    /easting and northing are projected/,
  );
  assert.match((await readCases('lat,lon,radius_km,expect\n1,2,3,notFound'))[0].problem, /in metres/);
  await assertRefused(() => readCases('lat,latitude,lon,expect\n1,1,2,notFound'), 'duplicate-column');
  const warnings = [];
  await readCases('lat,lon,radious,expect\n1,2,3,notFound', { warnings });
  assert.match(warnings[0].message, '"radious"');
});

test('a file that holds no cases is refused', async () => {
  await assertRefused(() => readCases(''), 'no-header');
  await assertRefused(() => readCases('48.2,16.3,sip:a@b'), 'no-header');
  await assertRefused(() => readCases('name,lat,lon,expect\n'), 'empty-table');
  await assertRefused(() => readCases('[]'), 'empty-table');
  await assertRefused(() => readCases('[{"lat": 1'), 'malformed-json');
  await assertRefused(() => readCases(Buffer.from('PK\x03\x04...')), 'unsupported-file');
});

test('addresses are read as Excel saves them, and a bad row is named', async () => {
  const text = '\uFEFFAddress points;;\r\nCOUNTRY;rd;Pc\r\nUS;Main;01234\r\nUS;Elm;1234\r\nUS;Oak;12345\r\n';
  const problems = [];
  assert.equal(readAddresses(Buffer.from(text, 'utf16le'), { problems }), [
    { country: 'US', RD: 'Main', PC: '01234' },
    { country: 'US', RD: 'Oak', PC: '12345' },
  ]);
  assert.equal(
    problems.map(({ place }) => place),
    ['row 4'],
  );
  assert.match((await assertRefused(() => readAddresses(text), 'bad-entry')).message, 'row 4');
});

const square = [[box(0, 0, 1, 1)]];

test('the columns of a 9-1-1 GIS export are read, in any case and encoding', () => {
  const properties = {
    SERVICEURI: 'sip:a@b',
    ServiceURN: 'URN:service:SOS.fire',
    DsplayName: 'Zoë',
    ServiceNum: '9-1-1',
  };
  const geojson = {
    ...collection({ ...feature('a', square), properties: { ...properties, civic: '{"country": "us"}' } }),
    crs: { type: 'name', properties: { name: 'urn:ogc:def:crs:OGC:1.3:CRS84' } },
  };
  const [{ polygons, ...boundary }] = readBoundaries(Buffer.from(`\uFEFF${JSON.stringify(geojson)}`, 'utf16le'));
  assert.equal(boundary, {
    uri: 'sip:a@b',
    service: 'urn:service:sos.fire',
    name: 'Zoë',
    number: '911',
    civic: { country: 'US' },
  });
  assert.equal(polygons, [[box(0, 0, 1, 1).slice(0, -1)]]);
});

test('projected coordinates with no system, and swapped ones, are refused by name', async () => {
  const read = (ring) => () => readBoundaries(collection(feature('a', [[ring]])), { problems: [] });
  await assertRefused(read(box(602000, 5340000, 603000, 5341000)), 'projected-coordinates');
  await assertRefused(read(box(44, -101, 45, -100)), 'swapped-coordinates');
  await assertRefused(() => readBoundaries('{"type": "Topology"}'), 'invalid-boundaries');
});

test('a bad feature is reported by number and stops no other', () => {
  const problems = [];
  const features = [
    feature('a', square, { uri: null }),
    feature('b', square),
    feature('c', null),
    feature('d', null, { civic: { country: 'US', city: 'Alder' } }),
    { ...feature('e', square), geometry: { type: 'Point', coordinates: [0, 0] } },
    feature('f', square, { uri: 'sip:f@example.com\r\nX: y' }),
  ];
  assert.equal(
    readBoundaries(collection(...features), { problems }).map(({ name }) => name),
    ['b'],
  );
  assert.equal(
    problems.map(({ place }) => place),
    [1, 3, 4, 5, 6].map((number) => `feature ${number}`),
  );
});

test('seeded: any table gives cases or a coded error, and any name survives quoting', async () => {
  const piece = fc.constantFrom('"', ',', ';', '\n', '\r', ' ', '1', '.', '-', 'é', 'notFound', '\t');
  const text = fc.array(piece, { maxLength: 40 }).map((pieces) => pieces.join(''));
  const property = fc.asyncProperty(text, async (noise) => {
    await readCases(`name,lat,lon,expect\n${noise}`).catch((error) => assert.instance(error, GeopresenceError));
    const [{ name }] = await readCases(`name,lat,lon,expect\n"<${noise.replaceAll('"', '""')}>",1,2,notFound`);
    assert.is(name, `<${noise.replace(/\r\n?/g, '\n')}>`);
  });
  await fc.assert(property, { seed: 7, numRuns: 300 });
});

test('seeded: any JSON in a feature gives a boundary, a problem or a coded error', () => {
  const property = fc.property(fc.jsonValue(), fc.nat(3), (value, where) => {
    const odd = [
      value,
      feature('a', value),
      feature('a', square, { civic: value }),
      { properties: value, geometry: value },
    ];
    const problems = [];
    try {
      assert.is(readBoundaries(collection(odd[where]), { problems }).length + problems.length, 1);
    } catch (error) {
      assert.instance(error, GeopresenceError);
    }
  });
  fc.assert(property, { seed: 7, numRuns: 500 });
});

test("a file's address is the whole of its languages, since the first may lack the street", async () => {
  const civic = [
    { lang: 'en', country: 'AT', A3: 'Vienna' },
    { lang: 'de', country: 'AT', A3: 'Wien', RD: 'Ring' },
  ];
  const readFile = async () => writePresence(createPresence({ entity: 'pres:a@example.com', location: civic }));
  const [{ address }] = await readCases('file,expect\na.xml,notFound', { readFile });
  assert.equal([address.A3, address.RD], ['Vienna', 'Ring']);
});

test('a position of words, and JSON that is no list of rows, are refused by name', async () => {
  const problems = [];
  assert.equal(
    readBoundaries(collection(feature('a', [[[['east', 'north'], ...box(0, 0, 1, 1)]]]), feature('b', square)), {
      problems,
    }).map(({ name }) => name),
    ['b'],
  );
  assert.match(problems[0].message, 'is not a longitude and a latitude');
  await assertRefused(() => readCases('{"lat": 1, "lon": 2}'), 'no-header');
});

test.run();
