// A page that goes takes its publications with it, and has no code for that.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withAgents } from '../agent/rig.js';
import { ALICE, WITH_USERS } from '../server/rig.js';
import { latitude } from '../support/events.js';
import { needing } from '../support/needs.js';
import { until } from '../support/processes.js';
import { BROWSERS } from './browsers.js';
import { bundle } from './build.js';
import { closeChromium, serving } from './chromium.js';

const PAGE = `
  import { connect } from 'geopresence';
  import { ManualClock } from './src/testing/manual-clock.ts';
  globalThis.clock = new ManualClock();
  globalThis.answers = [];
  globalThis.share = async (server, lat) => {
    const trace = (direction, message) => direction === 'received' && answers.push(message.slice(8, 11));
    const agent = await connect({ server, identity: 'alice@example.com', password: 'a', clock, trace });
    globalThis.publication = await agent.publish({ location: { lat, lon: 1 } });
  };`;

async function withSite(body) {
  const script = serving('text/javascript', (await bundle(PAGE)).code);
  const html = serving('text/html', '<!doctype html><meta charset="utf-8"><script src="/page.js"></script>');
  const site = createServer((request, response) => (request.url === '/page.js' ? script : html)(request, response));
  await once(site.listen(0, '127.0.0.1'), 'listening');
  await body(`http://127.0.0.1:${site.address().port}`).finally(() => site.close().closeAllConnections());
}

for (const [program, withBrowser] of Object.entries(BROWSERS)) {
  const inBrowser = (options, body) =>
    withAgents(options, (rig) => withSite((site) => withBrowser((open) => body({ ...rig, site, open }))));

  needing(test, program)(
    `${program}: reloading, leaving or closing a page withdraws, also late or in the middle of an update`,
    inBrowser(WITH_USERS, async ({ server, agent, site, open }) => {
      const owner = await agent('alice');
      const shows = (lat) =>
        until(async () => {
          const event = await owner.fetch(ALICE);
          return lat ? latitude(event) === lat : event.holders.length === 0;
        }, `latitude ${lat}`);
      const page = await open(site, { others: [server.url] });
      const share = (lat) => page.evaluate(`share('${server.url}', ${lat})`).then(() => shows(lat));

      await share(1);
      await page.reload();
      await shows(undefined);

      // By now the nonce of the first PUBLISH is stale.
      await share(2);
      for (let step = 1; step <= 3; step++) {
        server.clock.advance('2m');
        await page.evaluate(`clock.advance('2m')`);
        await until(async () => (await page.evaluate('answers')).filter((it) => it === '200').length > step);
      }
      await page.goto(`${site}/elsewhere`);
      await shows(undefined);

      // A capturing listener runs before the agent's, so the answer to this update never comes.
      const last = program === 'chromium' ? 'pagehide' : 'beforeunload';
      await page.evaluate(`addEventListener('${last}', () => void publication.update({ note: 'Bye' }), true)`);
      await share(3);
      await page.reload();
      await shows(undefined);

      // What the browser tells a page that it keeps for the Back button, and one whose user then decides to stay.
      await share(4);
      const tell = (type) => page.evaluate(`dispatchEvent(new PageTransitionEvent('${type}', { persisted: true }))`);
      await tell('pagehide').then(() => shows(undefined));
      await tell('pageshow').then(() => shows(4));
      if (last === 'beforeunload')
        await tell(last)
          .then(() => shows(undefined))
          .then(() => shows(4));
      await page.close();
      await shows(undefined);
    }),
  );

  needing(test, program)(
    `${program}: a page that is refused is told its origin and the flag that admits it`,
    inBrowser({ ...WITH_USERS, origins: ['https://phone.example.com'] }, async ({ server, site, open }) => {
      const page = await open(site, { others: [server.url] });
      const message = await page.evaluate(`share('${server.url}', 1).catch((error) => error.message)`);
      assert.match(message, `--origin ${site}`);
    }),
  );
}

test.after(closeChromium);
test.run();
