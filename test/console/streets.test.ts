import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { closeChromium } from '../browser/chromium.js';
import { needing } from '../support/needs.js';
import { until } from '../support/processes.js';
import { button, sees, withConsole } from './rig.js';

const OPENSTREETMAP = 'https://tile.openstreetmap.org';

needing(test, 'chromium')(
  'streets are asked for only after the click, only for the view, with a Referer and with credit',
  withConsole(async ({ server, signedIn }) => {
    const asked = [];
    let status = 200;
    const tiles = createServer(({ url, headers }, response) => {
      asked.push({ url, headers });
      response.writeHead(status, { 'Content-Type': 'image/svg+xml' });
      response.end(status === 200 ? '<svg xmlns="http://www.w3.org/2000/svg"/>' : '');
    });
    await once(tiles.listen(0, '127.0.0.1'), 'listening');
    try {
      const page = await signedIn('bob', { others: [OPENSTREETMAP] });
      // The browser can resolve no name, so the real service is out of its reach.
      await page.route(`${OPENSTREETMAP}/**`, async (route) => {
        const url = route.request().url().replace(OPENSTREETMAP, `http://127.0.0.1:${tiles.address().port}`);
        await route.fulfill({ response: await route.fetch({ url }) });
      });
      const leaving = () => page.requested.filter((url) => url.startsWith(OPENSTREETMAP)).length;
      await sees(page, 'would learn your IP address');
      assert.is(leaving(), 0);

      await button(page, 'Show streets').press('Enter');
      await sees(page, '© OpenStreetMap contributors');
      await until(
        async () => asked.length > 0 && !(await page.locator('.streets img:not(.leaflet-tile-loaded)').count()),
      );
      for (const { url, headers } of asked) {
        assert.match(url, /^\/2\/\d\/\d\.png$/);
        assert.is(headers.referer, `${server.httpUrl}/`);
      }
      const outOfView = await page.locator('.streets img').evaluateAll((images) => {
        const view = document.getElementById('map').getBoundingClientRect();
        const boxes = images.map((image) => image.getBoundingClientRect());
        return boxes.filter(
          (b) => b.right < view.left || b.left > view.right || b.bottom < view.top || b.top > view.bottom,
        ).length;
      });
      assert.is(outOfView, 0);

      status = 403;
      await button(page, 'Zoom in').click();
      await sees(page, 'Some streets did not load');
      await button(page, 'Hide streets').click();
      await sees(page, 'would learn');
      assert.is(await page.locator('.streets').count(), 0);

      await button(page, 'Show streets').click();
      await page.unrouteAll({ behavior: 'ignoreErrors' });
      await page.reload();
      const before = leaving();
      await button(page, 'Show streets').waitFor();
      assert.is(leaving(), before);
    } finally {
      tiles.close();
    }
  }),
);

needing(test, 'chromium')(
  'where the operator forbids them, streets are not offered',
  withConsole(async ({ signedIn }) => assert.is(await button(await signedIn('bob'), 'Show streets').count(), 0), {
    openStreetMap: false,
  }),
);

test.after(closeChromium);
test.run();
