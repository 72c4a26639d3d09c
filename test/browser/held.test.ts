import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startServer } from '../../src/server/index.js';
import { row } from '../server/held/rig.js';
import { ALICE, WITH_USERS } from '../server/rig.js';
import { needing } from '../support/needs.js';
import { bundle } from './build.js';
import { closeChromium, serving, withPages } from './chromium.js';

async function inPage({ origin, uri }) {
  const { HeldClient, dereference } = globalThis.library;
  const { uris } = await new HeldClient(`${origin}/held`, { identity: uri, password: 'a' }).locate({ device: { uri } });
  const { presence } = await dereference(uris[0], { origins: [origin] });
  const moved = await dereference(`${location.origin}/moved`, { origins: [location.origin] }).catch(({ code }) => code);
  return [presence.locations[0].shapes[0].center.lat, moved];
}

needing(test, 'chromium')(
  'a page logs in to a HELD server elsewhere, dereferences, and follows no redirect',
  async () => {
    const lis = await startServer({ port: 0, ...WITH_USERS, wiremap: [row(48, { uri: ALICE })] });
    const moved = (_request, response) => void response.writeHead(302, { location: lis.httpUrl }).end();
    const site = await startServer({
      port: 0,
      routes: { '/': serving('text/html', '<!doctype html>'), '/moved': moved },
    });
    const { code } = await bundle("import * as all from 'geopresence/emergency'; globalThis.library = all;");
    await withPages(async (open) => {
      const page = await open(site.httpUrl, { others: [lis.httpUrl] });
      await page.addScriptTag({ content: code });
      assert.equal(await page.evaluate(inPage, { origin: lis.httpUrl, uri: ALICE }), [48, 'origin-unlisted']);
    }).finally(() => Promise.all([lis.close(), site.close()]));
  },
);

test.after(closeChromium);
test.run();
