import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LostClient } from '../../src/emergency/index.js';
import { circle, point } from '../../src/location/constructors.js';
import { CIVIC_ADDR, CIVIC_EXT } from '../../src/location/namespaces.js';
import { lostHandler, readAddresses } from '../../src/routing/index.js';
import { ManualClock } from '../../src/testing/manual-clock.js';
import { needing, shared } from '../support/needs.js';
import { assertRefused } from '../support/refusals.js';
import { assertValid } from '../support/xmllint.js';
import { box, exampleIndex, feature, indexOf, seeded, serving } from './fixtures.js';

const post = async (url, body) => (await fetch(url, { method: 'POST', body })).text();
const request = (name, content = '', attributes = '') =>
  `<${name} xmlns="urn:ietf:params:xml:ns:lost1" xmlns:gml="http://www.opengis.net/gml" ${attributes}>${content}</${name}>`;
const located = (pos, srs = 4326, profile = 'geodetic-2d') =>
  `<location id="a" profile="${profile}"><gml:Point srsName="urn:ogc:def:crs:EPSG::${srs}"><gml:pos>${pos}</gml:pos></gml:Point></location>`;

const ADDRESSES = `country,A1,A2,A3,PRD,RD,HNO,UNIT,PC,PN,{urn:example:gate}colour
US,SD,Alder,Alder,,Mill,12,,57001,7,red
US,SD,Alder,Alder,N,Elm,3,4,57002,8,`;
const MILL = { country: 'US', A1: 'SD', A2: 'Alder', A3: 'Alder', RD: 'Mill', HNO: '12', PC: '57001' };

const withClient = (use, options = {}) =>
  serving(lostHandler(exampleIndex(), options), (url) => use(new LostClient(url), url));

test('findService gives the mapping, its number and its lifetime', () =>
  withClient(
    async (client) => {
      const { mappings, warnings, path } = await client.findService(circle(44.55, -100.33, 25));
      const [{ uris, displayNames, serviceNumber, service, expires }] = mappings;
      assert.equal([uris, displayNames[0].text, serviceNumber], [['sip:psap@alder.example'], 'Alder County', '911']);
      assert.equal([service, expires, warnings], ['urn:service:sos', '2040-01-01T00:10:00.000Z', []]);
      assert.equal(path, ['lost.example.com']);
    },
    { clock: new ManualClock(Date.UTC(2040, 0)), source: 'lost.example.com' },
  ));

test('a missing sub-service brings serviceSubstitution, and a test service does not', () =>
  withClient(async (client) => {
    const fire = await client.findService(point(44.61, -100.22), { service: 'urn:service:sos.fire' });
    assert.equal([fire.mappings[0].service, fire.warnings[0].kind], ['urn:service:sos', 'serviceSubstitution']);
    const drill = await client.findService(MILL, { service: 'urn:service:test.sos' });
    assert.equal([drill.mappings[0].service, drill.warnings], ['urn:service:test.sos', []]);
  }));

test('a boundary is the same by value and by reference, with its holes and parts', () =>
  withClient(async (client) => {
    const boundaries = [];
    for (const location of [point(44.55, -100.33), point(44.4, -100.01), MILL]) {
      const [{ serviceBoundaryReference }] = (await client.findService(location)).mappings;
      const [{ serviceBoundary }] = (await client.findService(location, { serviceBoundary: 'value' })).mappings;
      assert.equal((await client.getServiceBoundary(serviceBoundaryReference)).serviceBoundary, serviceBoundary);
      boundaries.push(serviceBoundary);
    }
    assert.equal(
      boundaries.map(({ areas }) => areas.map(({ holes }) => holes.length)),
      [[1], [0, 0], []],
    );
    assert.ok(boundaries[0].areas[0].holes[0].some(({ lat, lon }) => lat === 44.55 && lon === -100.47));
    assert.equal(boundaries[2].civic, [{ country: 'US', A1: 'SD', A2: 'Alder' }]);
    assert.is((await assertRefused(() => client.getServiceBoundary({ key: 'gone' }), 'lost-error')).kind, 'notFound');
  }));

test('both list requests', () =>
  withClient(async (client) => {
    const service = 'urn:service:sos';
    assert.equal((await client.listServices()).services, [service]);
    assert.equal((await client.listServices({ service })).services, ['urn:service:sos.fire']);
    assert.equal((await client.listServicesByLocation(point(44.46, -100.44), { service })).services, [
      `${service}.fire`,
    ]);
    assert.equal((await client.listServicesByLocation(point(44.61, -100.22), { service })).services, []);
  }));

test('validation lists valid, invalid and unchecked elements with their namespaces', () =>
  withClient(
    async (client) => {
      const validate = async (address) =>
        (await client.findService(address, { validateLocation: true })).locationValidation;
      const names = async (address) =>
        Object.values(await validate(address)).map((list) => list.map(({ name }) => name).join(' '));
      assert.equal(await names(MILL), ['country A1 A2 A3 RD HNO PC', '', '']);
      assert.equal(await names({ ...MILL, PC: '57002', UNIT: '9', FLR: '2' }), [
        'country A1 A2 A3 RD HNO',
        'PC',
        'FLR UNIT',
      ]);
      assert.equal(await names({ ...MILL, RD: 'Oak' }), ['country A1 A2 A3 PC', 'RD', 'HNO']);
      assert.equal(await names({ ...MILL, HNO: '3' }), ['country A1 A2 A3 RD PC', 'HNO', '']);
      assert.equal(await names({ ...MILL, PRD: 'N' }), ['country A1 A2 A3 RD PC', 'PRD', 'HNO']);

      const pole = { namespace: CIVIC_EXT, name: 'PN' };
      const [gate, door] = ['urn:example:gate', 'urn:example:door'].map((namespace) => ({ namespace, name: 'colour' }));
      const extensions = [
        { ...pole, value: '7' },
        { ...gate, value: 'blue' },
        { ...door, value: 'red' },
      ];
      const { valid, invalid, unchecked } = await validate({ ...MILL, extensions });
      assert.equal(
        [valid[0], valid.at(-2), invalid, unchecked],
        [{ namespace: CIVIC_ADDR, name: 'country' }, pole, [gate], [door]],
      );
      assert.is(await validate(point(44.55, -100.33)), undefined);
    },
    { addresses: readAddresses(ADDRESSES) },
  ));

test('without addresses, validation leaves every element unchecked', () =>
  withClient(async (client) => {
    const { valid, unchecked } = (await client.findService(MILL, { validateLocation: true })).locationValidation;
    assert.equal([valid.length, unchecked.length], [0, 7]);
  }));

const REFUSALS = [
  ['<findService', 'badRequest'],
  ['<!DOCTYPE a [<!ENTITY b "c">]><a/>', 'badRequest'],
  ['<findService/>', 'badRequest'],
  [request('findService'), 'badRequest'],
  [request('getServiceBoundary'), 'badRequest'],
  [request('errors'), 'badRequest'],
  [request('findService', located('95 0')), 'locationInvalid'],
  [request('findService', located('1 1', 3857)), 'locationInvalid'],
  [request('findService', '<location id="a" profile="civic"/>'), 'locationInvalid'],
  [request('findService', located('1 1', 4326, 'new &amp; odd')), 'locationProfileUnrecognized'],
  [request('findService', located('1 1')), 'notFound'],
  [request('findService', `${located('1 1')}<service>urn:service:food.pizza</service>`), 'serviceNotImplemented'],
];

test('each bad request gets its LoST error', () =>
  withClient(async (_, url) => {
    for (const [body, kind] of REFUSALS) assert.match(await post(url, body), `<${kind} `);
    assert.is((await fetch(url)).status, 405);
    assert.is((await fetch(url, { method: 'POST', body: ' '.repeat(300_000) })).status, 413);
  }));

test('the path of the request is copied and extended', () =>
  withClient(async (_, url) => {
    const answer = await post(url, request('listServices', '<path><via source="resolver.example"/></path>'));
    assert.match(answer, /<via source="resolver.example"\/>\s*<via source="lost.localhost"\/>/);
  }));

test('seeded: a mutated request is never an internal error', () =>
  withClient(async (_, url) => {
    const random = seeded(1);
    const good = request('findService', `${located('44.55 -100.33')}<service>urn:service:sos</service>`);
    for (let run = 0; run < 150; run++) {
      const at = Math.floor(random() * good.length);
      const mutated = good.slice(0, at) + '<>"& 9e-:\0'[run % 10] + good.slice(at + (run % 3));
      assert.match(await post(url, mutated), /<(findServiceResponse|badRequest|notFound|location\w+|serviceNot\w+) /);
    }
  }));

const withSchema = needing(test, 'shared', 'xmllint');

withSchema('every error is valid under the schema', () =>
  withClient(async (_, url) => {
    for (const [body] of REFUSALS) assertValid(await post(url, body), 'lost1.rng');
  }),
);

withSchema("the client's requests and the answers to them are valid under the schema", () =>
  withClient(
    async (_, url) => {
      const checked = async (target, init) => {
        assertValid(init.body, 'lost1.rng');
        const answer = await post(target, init.body);
        assertValid(answer, 'lost1.rng');
        return new Response(answer);
      };
      const client = new LostClient(url, { fetch: checked });
      const extensions = [{ namespace: 'urn:example:gate', name: 'colour', value: '<&>' }];
      await client.findService({ ...MILL, extensions }, { validateLocation: true, service: 'urn:service:sos.gas' });
      await client.listServices();
      await client.listServicesByLocation(MILL);
      const { mappings } = await client.findService({
        type: 'Sphere',
        center: { lat: 44.55, lon: -100.33, alt: 3 },
        radius: 9,
      });
      await client.getServiceBoundary(mappings[0].serviceBoundaryReference);
    },
    { addresses: readAddresses(ADDRESSES) },
  ),
);

withSchema('every request in the corpus gets a valid answer', async () => {
  const countries = ['US', 'DE', 'AT'].map((country) => feature(country, null, { civic: { country } }));
  const world = indexOf(feature('<world> & "all"', [[box(-180, -90, 180, 90)]], { uri: 'sip:a@b' }), ...countries);
  const names = readdirSync(shared('corpus/lost')).filter((name) => !/Response|errors|redirect/.test(name));
  const refused = {};
  for (const addresses of [undefined, readAddresses(ADDRESSES)]) {
    await serving(lostHandler(world, { addresses }), async (url) => {
      for (const name of names) {
        const answer = await post(url, readFileSync(shared('corpus/lost', name)));
        assertValid(answer, 'lost1.rng');
        const kind = /<errors[^>]*>\s*<(\w+)/.exec(answer)?.[1];
        if (kind) refused[name] = kind;
      }
    });
  }
  assert.is(names.length, 25);
  assert.equal(refused, {
    'rfc5222-s9-getServiceBoundary.xml': 'notFound',
    'rfc6451-s5.1-findService.xml': 'serviceNotImplemented',
  });
});

test('a source that is no domain name is refused at the start', () =>
  assertRefused(() => lostHandler(exampleIndex(), { source: 'my server' }), 'invalid-lost-source'));

test.run();
