import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { example } from '../routing/fixtures.js';
import { startKamailio } from '../support/kamailio.js';
import { needing } from '../support/needs.js';
import { cli, freePort, listening, scratch, start, startCli } from '../support/processes.js';

needing(test, 'kamailio')('Kamailio routes point, circle and civic calls by asking our server', async () => {
  const server = startCli(['serve', '--port', '0', '--boundaries', example('boundaries.geojson')], { cwd: scratch() });
  const [, place] = await server.printed(/listening on ws:\/\/(\S+)/);
  const kamailio = await startKamailio('lost', `http://${place}/lost`, `http://${place}/held`);
  try {
    for (const transport of ['udp', 'tcp', 'ws']) {
      const url = `${transport}://127.0.0.1:${kamailio.port}`;
      const { status, stdout } = await cli(['route', example('cases.csv'), '--sip', url, '--json', '--timeout', '30s']);
      const { results, passed } = JSON.parse(stdout);
      assert.equal(
        results.filter(({ pass }) => !pass),
        [],
        kamailio.output(),
      );
      assert.equal([status, passed], [0, 10]);
    }
  } finally {
    await Promise.all([kamailio.stop(), server.stop()]);
  }
});

needing(test, 'sipp')('SIPp answers a test call and confirms its BYE', async () => {
  const [port, media, control] = [await freePort(), await freePort(), await freePort()];
  const flags = `-sn uas -t t1 -nostdin -i 127.0.0.1 -p ${port} -mi 127.0.0.1 -mp ${media} -ci 127.0.0.1 -cp ${control}`;
  const sipp = start('sipp', flags.split(' '), { cwd: scratch() });
  try {
    await listening(port);
    const input = `lat,lon,expect\n1,2,sip:127.0.0.1:${port}`;
    const { stdout } = await cli(['route', '-', '--sip', `tcp://127.0.0.1:${port}`, '--json'], { input });
    const [{ pass, explanation }] = JSON.parse(stdout).results;
    assert.equal([pass, explanation], [true, undefined]);
  } finally {
    await sipp.stop('SIGKILL');
  }
});

test.run();
