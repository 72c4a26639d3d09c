// `serve --wiremap` and `locate`, as processes.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { readWiremap } from '../../src/routing/index.js';
import { cli, scratch, startCli } from '../support/processes.js';

const table = (lat) =>
  `\uFEFFPhones\r\nMAC Address;Switch;Port;Latitude;Longitude;Country;FLR\r\n001b.6384.45e6;;;${lat};16,3;AT;2\r\n;core;Gi1/0/7;;;AT;5\r\n`;

test('serve answers from a wiremap, and takes a new one at SIGHUP unless it is bad', async () => {
  const file = join(scratch(), 'wiremap.csv');
  writeFileSync(file, table('48,2'));
  const server = startCli(['serve', '--port', '0', '--data', scratch(), '--wiremap', file]);
  const url = `http://${(await server.printed(/listening on ws:\/\/(\S+)/))[1]}/held`;
  const { locations, uris } = JSON.parse((await cli(['locate', url, '--mac', '00:1B:63:84:45:E6', '--json'])).stdout);
  assert.equal([locations[0].shapes[0].center, locations[0].civic[0].FLR], [{ lat: 48.2, lon: 16.3 }, '2']);
  const plugged = await cli(['locate', url, '--switch', 'CORE', '--port', 'GigabitEthernet1/0/7']);
  assert.match(plugged.stdout, /5.*may be passed on\)\nlocation URI, until .*: http:/);

  const reload = (lat, outcome) => {
    writeFileSync(file, table(lat));
    process.kill(server.pid, 'SIGHUP');
    return server.printed(outcome);
  };
  await reload('47,1', /wiremap reloaded/);
  await reload('97,531', /"bad":\["row 3"\].*the old one stays/);
  assert.match((await cli(['locate', uris[0]])).stdout, /^[^\n]*47\.1[^\n]*\n$/);
  const unknown = await cli(['locate', url]);
  assert.is(unknown.status, 1);
  assert.match(unknown.stderr, /locationUnknown.*\[held-error\]/);
  await server.stop();
  assert.not.match(server.output(), /loc1-|97[.,]531/);

  const refused = await cli(['serve', '--port', '0', '--data', scratch(), '--wiremap', file]);
  assert.is(refused.status, 1);
  assert.match(refused.stderr, /row 3: lat 97.531[^]*\[invalid-wiremap\]/);
});

test('each bad row of a wiremap is named with its cause', async () => {
  const rows = [
    ['1122334455,,,,1,2', /mac must be like/],
    [',10.0.0.0/40,,,1,2', /ip must be like/],
    ['001122334455,10.0.0.1,,,1,2', /keys mac and ip/],
    [',,core,,1,2', /go together/],
    [',,core,12-Jan,1,2', /formatted as a date/],
    [',,,,1,2', /no key/],
    [',10.0.0.2,,,,', /no lat and lon/],
    [',10.0.0.1/32,,,1,3', /same key/],
  ];
  const problems = [];
  const text = ['mac,ip,switch,port,lat,lon', ',10.0.0.1,,,1,2', ...rows.map(([line]) => line)].join('\n');
  assert.is((await readWiremap(text, { problems })).length, 1);
  rows.forEach(([, cause], i) => {
    assert.is(problems[i].place, `row ${i + 3}`);
    assert.match(problems[i].message, cause);
  });
});

test.run();
