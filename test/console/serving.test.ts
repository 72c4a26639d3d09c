import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { consoleRoutes } from '../../src/cli/serving/console-routes.js';
import { buildForBrowsers } from '../browser/build.js';
import { closeChromium, withPages } from '../browser/chromium.js';
import { needing } from '../support/needs.js';
import { scratch, startCli, until } from '../support/processes.js';
import { button, card, pin, sees, withConsole } from './rig.js';

async function serve(config) {
  const folder = scratch();
  writeFileSync(join(folder, 'server.json'), JSON.stringify(config));
  const server = startCli(['serve', '--port', '0', '--data', folder, '--config', join(folder, 'server.json')]);
  const [, authority] = await server.printed(/listening on ws:\/\/(\S+)\n/);
  return { ...server, url: `http://${authority}` };
}

test('serve tells where the console is, and serves its files alone, under a strict policy', async () => {
  await buildForBrowsers();
  const server = await serve({ domain: 'example.com', users: { alice: { password: 'secret' } } });
  const get = (path, options) => fetch(server.url + path, options);
  try {
    const page = await get('/');
    assert.match(await page.text(), '<title>geopresence</title>');
    assert.is(page.headers.get('content-encoding'), 'gzip');
    const policy = page.headers.get('content-security-policy');
    assert.match(policy, "default-src 'none'");
    assert.not.match(policy.replace(' data: https://tile.openstreetmap.org;', ';'), /unsafe|\*|data:|http/);
    assert.is((await get('/', { headers: { 'If-None-Match': page.headers.get('etag') } })).status, 304);
    assert.equal(await (await get('/console/settings.json')).json(), { domain: 'example.com', needsPassword: true });
    assert.match(await (await get('/console/licenses.txt')).text(), /^leaflet [^]*Agafonkin[^]*^world-atlas /m);
    for (const name of ['', 'absent.js', '..%2f..%2fpackage.json', 'x.constructor']) {
      assert.is((await get(`/console/${name}`)).status, 404, name);
    }
    assert.is((await get('/', { method: 'POST' })).status, 405);
  } finally {
    assert.match((await server.stop()).stderr, `The console is at ${server.url}/`);
  }
});

test('an operator can turn the console off', async () => {
  const server = await serve({ console: { enabled: false } });
  const { status } = await fetch(server.url);
  assert.not.match((await server.stop()).stderr, 'console');
  assert.is(status, 404);
});

test('an operator can forbid OpenStreetMap, and the policy then names no other host', async () => {
  const server = await serve({ console: { openStreetMap: false } });
  const response = await fetch(`${server.url}/console/settings.json`);
  const { openStreetMap } = await response.json();
  await server.stop();
  assert.is(openStreetMap, false);
  assert.not.match(response.headers.get('content-security-policy'), /data:|http/);
});

test('a tile URL that could not work, or would widen the policy, is refused at the start', () => {
  const routesFor = (tileUrl) => consoleRoutes({ tileUrl, needsPassword: false });
  const paths = ['.com/map.png', '.com/{z}/{x}/{y}?key={key}', '.com; script-src */{z}/{x}/{y}'];
  for (const path of paths) {
    assert.throws(
      () => routesFor(`https://tiles.example${path}`),
      ({ code }) => code === 'invalid-config',
    );
  }
  assert.ok(routesFor('https://{s}.tiles.example.com/{z}/{x}/{-y}{r}.png')['/']);
});

needing(test, 'chromium')("an operator's tiles replace the bundled map, with their credit as text", async () => {
  const asked = [];
  const tiles = createServer((request, response) => {
    asked.push(request.url);
    response.writeHead(200, { 'Content-Type': 'image/svg+xml' }).end('<svg xmlns="http://www.w3.org/2000/svg"/>');
  });
  await once(tiles.listen(0, '127.0.0.1'), 'listening');
  const origin = `http://127.0.0.1:${tiles.address().port}`;
  const settings = { tileUrl: `${origin}/{z}/{x}/{y}.svg`, tileAttribution: '© <b>Us</b>' };
  await withConsole(async ({ open }) => {
    const page = await open({ others: [origin] });
    await sees(page, '© <b>Us</b>');
    assert.is(await button(page, 'Show streets').count(), 0);
    await until(() => asked.includes('/2/2/1.svg'));
    assert.not(page.requested.some((url) => url.endsWith('world.json')));
  }, settings)().finally(() => tiles.close());
});

needing(test, 'chromium')('demo --web shows people on the move after one click', async () => {
  const demo = startCli(['demo', '--web', '--port', '0']);
  try {
    const [, url] = await demo.printed(/Open (\S+) and sign in as bob@example\.com/);
    await withPages(async (open) => {
      const page = await open(url);
      await button(page, 'Sign in').click();
      await sees(card(page, 'alice'), 'Signed by alice@example.com');
      await sees(pin(page, 'erin'), /within \d0 km/);
      await sees(pin(page, 'dave'), 'in this sector');
      await page.getByRole('tab', { name: 'Watchers 1' }).waitFor();
      const position = () => card(page, 'carol').locator('.position').textContent();
      const first = await position();
      await until(async () => (await position()) !== first);

      const colours = () =>
        page
          .locator('#map canvas')
          .evaluateAll(
            (tiles) =>
              new Set(tiles.map((tile) => tile.getContext('2d').getImageData(100, 100, 1, 1).data.join())).size,
          );
      await until(async () => (await colours()) > 1, 'land and sea');
    });
  } finally {
    assert.is((await demo.stop('SIGINT')).status, 0);
  }
});

test.after(closeChromium);
test.run();
