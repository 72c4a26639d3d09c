import { fileURLToPath } from 'node:url';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle } from '../../src/index.js';
import { ALICE, BOB, WITH_USERS } from '../server/rig.js';
import { latitude, record } from '../support/events.js';
import { findProgram, needing } from '../support/needs.js';
import { freePort, listening, scratch, start } from '../support/processes.js';
import { withAgents } from './rig.js';

async function startProxy(server) {
  const [port, folder] = [await freePort(), scratch()];
  const upstream = server.listeners.find(({ transport }) => transport === 'tcp').port;
  const config = fileURLToPath(new URL('kamailio-proxy.cfg', import.meta.url));
  const flags = { f: config, A: `SERVER="sip:127.0.0.1:${upstream};transport=tcp"`, l: `tcp:127.0.0.1:${port}` };
  const words = Object.entries({ ...flags, Y: folder, w: folder, n: 1, N: 1 }).flatMap(([key, value]) => [
    `-${key}`,
    `${value}`,
  ]);
  const proxy = start(findProgram('kamailio'), [...words, '-DD', '-E']);
  await listening(port);
  return { ...proxy, url: `ws://127.0.0.1:${port}` };
}

needing(test, 'kamailio')(
  'through Kamailio as a record-routing proxy, a refresh keeps its dialog and its filter',
  withAgents({ ...WITH_USERS, listeners: [{ transport: 'tcp', port: 0 }] }, async ({ server, clock, agent, rules }) => {
    const proxy = await startProxy(server);
    try {
      await rules('alice').allow(BOB);
      const [alice, bob] = [await agent('alice', { server: proxy.url }), await agent('bob', { server: proxy.url })];
      const publication = await alice.publish({ location: circle(48, 16, 10) });
      const watch = record(bob.watch(ALICE, { filter: { moved: 500 }, expires: '1m' }));
      await watch.next('presence');

      // Each refresh is answered by a NOTIFY. After the second, the first minute is over.
      for (let i = 0; i < 2; i++) {
        await bob.fetch(ALICE);
        clock.advance('45s');
        await watch.next('presence');
      }
      for (const lat of [48.001, 48.01]) await publication.update({ location: circle(lat, 16, 10) });
      await watch.next('presence', (event) => latitude(event) === 48.01);
      assert.equal(watch.all('presence').map(latitude), [48, 48, 48, 48.01]);
      assert.equal(
        watch.all('state').map(({ state }) => state),
        ['active'],
      );

      await alice.close();
      assert.equal([await publication.ended, (await watch.next('presence')).locations], [undefined, []]);
      await bob.close();
    } finally {
      await proxy.stop();
    }
  }),
);

test.run();
