import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { lostRoute } from '../../src/cli/lost-route.js';
import { example, serving } from '../emergency/fixtures.js';
import { needing, shared } from '../support/needs.js';
import { cli, freePort, listening, scratch, start } from '../support/processes.js';

/** Kamailio's `lost` module as a redirect server, which here takes the test service and nothing else. */
async function startRouter(lostUrl) {
  const folder = scratch();
  cpSync(shared('peers/kamailio'), folder, { recursive: true });
  const config = readFileSync(join(folder, 'lost.cfg'), 'utf8');
  writeFileSync(join(folder, 'lost.cfg'), config.replace('^urn:service:sos', '^urn:service:test[.]sos'));
  const port = await freePort();
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const kamailio = start('bash', [join(folder, 'run'), String(port), 'lost', lostUrl, lostUrl], { env });
  await listening(port);
  return { ...kamailio, port };
}

needing(
  test,
  'shared',
  'kamailio',
)('Kamailio routes point, circle and civic calls by asking our server', async () =>
  serving(await lostRoute([example('boundaries.geojson')]), async (lostUrl) => {
    const kamailio = await startRouter(lostUrl);
    try {
      for (const transport of ['udp', 'tcp', 'ws']) {
        const url = `${transport}://127.0.0.1:${kamailio.port}`;
        const { status, stdout } = await cli([
          'route',
          example('cases.csv'),
          '--sip',
          url,
          '--json',
          '--timeout',
          '30s',
        ]);
        const { results, passed } = JSON.parse(stdout);
        assert.equal(
          results.filter(({ pass }) => !pass),
          [],
          kamailio.output(),
        );
        assert.equal([status, passed], [0, 10]);
      }
    } finally {
      await kamailio.stop();
    }
  }),
);

test.run();
