import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { lostHandler, runCases, sipRouter } from '../../../src/routing/index.js';
import { row } from '../../server/held/rig.js';
import { ALICE, WITH_USERS, withServer } from '../../server/rig.js';
import { findProgram, needing, peer } from '../../support/needs.js';
import { cli, freePort, listening, scratch, start, startCli } from '../../support/processes.js';
import { SipClient } from '../../support/sip-client.js';
import { box, feature, indexOf } from '../fixtures.js';
import { caseAt } from './rig.js';

const PSAP = 'sip:psap@county.example';

/** Kamailio with call.cfg, for `use(url)`. It sends calls on to this UDP port. */
async function withProxy(nextPort, defines, use) {
  const [port, folder] = [await freePort(), scratch()];
  const kamailio = start(findProgram('kamailio'), [
    '-f',
    peer('kamailio/call.cfg'),
    '-DD',
    '-E',
    '-n',
    '1',
    '-N',
    '1',
    '-Y',
    folder,
    '-w',
    folder,
    ...['tcp', 'udp'].flatMap((transport) => ['-l', `${transport}:127.0.0.1:${port}`]),
    ...[`NEXT_HOP="sip:127.0.0.1:${nextPort}"`, ...defines].flatMap((each) => ['-A', each]),
  ]);
  try {
    await listening(port);
    await use(`udp://127.0.0.1:${port}`);
  } catch (error) {
    error.message += `\n${kamailio.output()}`;
    throw error;
  } finally {
    await kamailio.stop();
  }
}

const counties = indexOf(
  feature('North', [[box(15, 47, 17, 49)]], { uri: 'sip:psap@north.example' }),
  feature('South', [[box(15, 45, 17, 47)]], { uri: 'sip:psap@south.example' }),
);
const options = {
  ...WITH_USERS,
  wiremap: [row(48, { uri: ALICE })],
  wiremapReaders: ['carol'],
  routes: { '/lost': lostHandler(counties) },
};
const connections = ({ port, httpUrl }) => [
  `HELD_CON="held=>http://carol:c@127.0.0.1:${port}/held"`,
  `LOST_CON="lost=>${httpUrl}/lost"`,
];

needing(test, 'kamailio')(
  'Kamailio locates a caller by our HELD, dereferences our URI, and routes the call by our LoST to our `answer`',
  withServer(options, async ({ server }) => {
    const answer = startCli(['answer', '--listen', 'udp://127.0.0.1:0', '--origin', server.httpUrl, '--json']);
    try {
      const [, port] = await answer.printed(/listening on udp:\S+:(\d+)\n/);
      await withProxy(port, connections(server), async (url) => {
        const phone = await SipClient.connect(url);
        const { status } = await phone
          .request('INVITE', 'sip:933@example.com', { from: ALICE })
          .finally(() => phone.close());
        const { from, uri, locations, warnings } = JSON.parse((await answer.printed(/^\{.*\n/))[0]);
        assert.equal([status, from, uri, warnings], [200, ALICE, 'sip:psap@north.example', []]);
        assert.equal(locations[0].shapes[0].center, { lat: 48, lon: 16 });
      });
    } finally {
      await answer.stop('SIGKILL');
    }
  }),
);

needing(test, 'kamailio')(
  'cases by reference are fetched and routed by Kamailio, and arrive unchanged',
  withServer(options, async ({ server }) => {
    const port = await freePort();
    await withProxy(port, connections(server), async (url) => {
      const router = sipRouter(url, {
        listen: `udp://127.0.0.1:${port}`,
        byReference: 'http://127.0.0.1:0',
        dial: '933',
      });
      const cases = [caseAt(48, 'sip:psap@north.example'), caseAt(46, 'sip:psap@north.example'), caseAt(1, 'notFound')];
      const { results } = await runCases(cases, router);
      assert.equal(
        results.map(({ actual, pass, differences, explanation }) => [actual, pass, differences, explanation]),
        [
          ['sip:psap@north.example', true, [], undefined],
          ['sip:psap@south.example', false, [], undefined],
          ['503', true, [], undefined],
        ],
      );
    });
  }),
);

for (const [damage, named, passed] of [
  ['STRIP', /^The location was lost: .*The body was lost\.$/, 0],
  ['ALTER', /^The shape changed from Point 48, 16 to Point 49, 16\. Its centre moved 111 km\.$/, 1],
]) {
  needing(test, 'kamailio')(
    `a Kamailio that does ${damage} fails route --listen, with the difference named`,
    async () => {
      const port = await freePort();
      await withProxy(port, [damage], async (url) => {
        const input = `lat,lon,expect\n48,16,${PSAP}\n47,16,${PSAP}`;
        const flags = ['--sip', url, '--listen', `udp://127.0.0.1:${port}`, '--json'];
        const { status, stdout } = await cli(['route', '-', ...flags], { input });
        const report = JSON.parse(stdout);
        const [{ actual, pass, differences }] = report.results;
        assert.equal([status, actual, pass, report.passed], [1, PSAP, false, passed], stdout);
        assert.match(differences.join(' '), named);
      });
    },
  );
}

test.run();
