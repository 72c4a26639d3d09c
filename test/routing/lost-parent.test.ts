import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { LostClient } from '../../src/emergency/index.js';
import { point } from '../../src/location/constructors.js';
import { lostHandler } from '../../src/routing/index.js';
import { ManualClock } from '../../src/testing/manual-clock.js';
import { needing, shared } from '../support/needs.js';
import { scratch, startCli, until } from '../support/processes.js';
import { assertValid } from '../support/xmllint.js';
import { box, collection, feature, indexOf, serving, written } from './fixtures.js';

const LOST = 'urn:ietf:params:xml:ns:lost1';
const area = (name, edges, more = {}) => feature(name, [[box(...edges)]], { uri: `sip:${name}@example.com`, ...more });
const [TOWN, COUNTY, STATE] = ['town', 'county', 'state'].map((name, i) => indexOf(area(name, [0, 0, i + 1, i + 1])));
const post = async (url, body) =>
  (await fetch(url, { method: 'POST', body, headers: { 'content-type': 'application/xml' } })).text();
const query = (more = '') =>
  `<findService xmlns="${LOST}" recursive="true"><location id="a" profile="geodetic-2d"><Point xmlns="http://www.opengis.net/gml" srsName="urn:ogc:def:crs:EPSG::4326"><pos>9 9</pos></Point></location><service>urn:service:sos</service>${more}</findService>`;

/** An answer in short: the error, the redirect's target, the services, or the user of the mapping's URI. */
const gist = (xml) =>
  (/<errors[^>]*>\s*<(\w+)/.exec(xml) ??
    /target="(.*?)"/.exec(xml) ??
    /<serviceList>(.*?)</.exec(xml) ??
    /<uri>sip:(\w+)/.exec(xml))?.[1];

test('a query climbs a chain of servers that were given no names, and only as far as it must', () =>
  serving(lostHandler(STATE), (state) =>
    serving(lostHandler(COUNTY, { parent: state }), (county) =>
      serving(lostHandler(TOWN, { parent: county }), async (town) => {
        const client = new LostClient(town);
        for (const [i, name] of ['town', 'county', 'state'].entries()) {
          const { mappings, path } = await client.findService(point(i + 0.5, 0.5));
          assert.equal([mappings[0].uris, new Set(path).size], [[`sip:${name}@example.com`], i + 1]);
        }
        assert.is(gist(await post(town, query())), 'notFound');
        const iterating = new LostClient(town, { resolve: async () => county });
        const { mappings } = await iterating.findService(point(1.5, 0.5), { recursive: false });
        assert.equal(mappings[0].uris, ['sip:county@example.com']);
      }),
    ),
  ));

test('two servers that are parents of each other answer loop', () => {
  let second;
  let asked = 0;
  return serving(
    (request, response) => second(request, response, asked++),
    (parent) =>
      serving(lostHandler(TOWN, { parent }), async (url) => {
        second = lostHandler(COUNTY, { parent: url });
        assert.equal([gist(await post(url, query())), asked], ['loop', 1]);
      }),
  );
});

test('extensions pass both ways, and a parent that fails is told from one that is silent', () => {
  const clock = new ManualClock(Date.now());
  const asked = [];
  const parent = async (request, response) => asked.push({ body: (await request.toArray()).join(''), response });
  return serving(parent, (parentUrl) =>
    serving(lostHandler(TOWN, { parent: parentUrl, source: 'town.example', clock }), async (url) => {
      const ask = async (act) => {
        const answer = post(url, query('<x:call xmlns:x="urn:example:x" id="7"/>'));
        const { body, response } = await until(() => asked.pop());
        assert.match(body, /<via source="town.example"\/>\s*<\/path>\s*<\S*call [^>]*id="7"/);
        assert.match(body, 'urn:example:x');
        await act(response);
        return answer;
      };
      const extended = `<findServiceResponse xmlns="${LOST}" xmlns:y="urn:example:y"><y:z>y:name</y:z></findServiceResponse>`;
      assert.is(await ask((response) => response.end(extended)), extended);
      const back = `<redirect xmlns="${LOST}" target="town.example" source="state.example"/>`;
      assert.is(gist(await ask((response) => response.end(back))), 'loop');
      assert.is(gist(await ask((response) => response.end('<html/>'))), 'serverError');
      assert.is(gist(await ask((response) => response.writeHead(500).end())), 'serverError');
      assert.is(gist(await ask(() => clock.advance(5000))), 'serverTimeout');
    }),
  );
});

needing(
  test,
  'shared',
  'xmllint',
)('serve answers each LoST request of the NG9-1-1 corpus, at /lost and /LoST', () => {
  const expected = {
    findService_civic_address: 'laurel',
    'findService_geodetic_arc-band': 'laurel',
    findService_geodetic_circle: 'laurel',
    findService_geodetic_ellipse: 'laurel',
    findService_geodetic_polygon: 'laurel',
    findService_geodetic_point: 'west',
    findService_geodetic_point_asOf: 'west',
    findService_geodetic_point_incorrect_asOf: 'badRequest',
    findService_geodetic_point_not_in_ecrf: 'notFound',
    findService_iterative_mode_polygon_not_covering_boundaries: '127.0.0.1',
    findService_recursive_mode_polygon_not_covering_boundaries: 'upstate',
    findService_polygon_covering_fully_one_and_partially_another_boundary: 'west',
    findService_polygon_covering_fully_two_boundaries: 'west',
    'listServicesByLocation_urn-emergency-service-sos': 'urn:emergency:service:sos.psap',
    'listServicesByLocation_urn-service-sos': 'urn:service:sos.police',
    'listServices_urn-emergency-service-sos': 'urn:emergency:service:sos.psap',
    'listServices_urn-service-sos': 'urn:service:sos.police',
  };
  const police = { service: 'urn:service:sos.police' };
  const boundaries = collection(
    area('laurel', [-76.9, 39, -76.8, 39.2], { ...police, civic: { country: 'US', A1: 'Maryland', A3: 'Laurel' } }),
    area('west', [-74, 40.7, -73.99, 40.73], police),
    area('east', [-73.99, 40.7, -73.98, 40.73], police),
    area('west', [-74, 40.7, -73.99, 40.73], { service: 'urn:emergency:service:sos.psap' }),
  );
  return serving(lostHandler(indexOf(area('upstate', [-79, 42, -78, 43]))), async (parent) => {
    const file = written({ 'b.geojson': JSON.stringify(boundaries) })['b.geojson'];
    const server = startCli(['serve', '--port', '0', '--boundaries', file, '--lost-parent', parent], {
      cwd: scratch(),
    });
    try {
      const [, place] = await server.printed(/listening on ws:\/\/(\S+)\n/);
      const names = readdirSync(shared('corpus/ng911')).filter((name) => /^(?:find|list)Service/.test(name));
      for (const path of ['lost', 'LoST']) {
        const actual = {};
        for (const name of names) {
          const answer = await post(`http://${place}/${path}`, readFileSync(shared('corpus/ng911', name)));
          assertValid(answer, 'lost1.rng');
          actual[name.replace('.xml', '')] = gist(answer);
        }
        assert.equal(actual, expected);
      }
    } finally {
      await server.stop();
    }
  });
});

test.run();
