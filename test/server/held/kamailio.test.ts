import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BoundaryIndex, lostHandler, readBoundaries } from '../../../src/routing/index.js';
import { latitudes } from '../../support/documents.js';
import { findProgram, needing, peer } from '../../support/needs.js';
import { freePort, listening, scratch, start } from '../../support/processes.js';
import { SipClient } from '../../support/sip-client.js';
import { ALICE, BOB, WITH_USERS, withServer } from '../rig.js';
import { row } from './rig.js';

const county = JSON.stringify({
  type: 'FeatureCollection',
  features: [
    {
      type: 'Feature',
      properties: { uri: 'sip:psap@county.example' },
      // prettier-ignore
      geometry: { type: 'Polygon', coordinates: [[[15, 47], [17, 47], [17, 49], [15, 49], [15, 47]]] },
    },
  ],
});

const options = {
  ...WITH_USERS,
  wiremap: [row(48, { uri: ALICE }), row(1, { ip: '127.0.0.1' })],
  wiremapReaders: ['carol'],
  routes: { '/lost': lostHandler(new BoundaryIndex(readBoundaries(county))) },
};

needing(test, 'kamailio')(
  "Kamailio's lost module logs in, gets a location, and dereferences our URI by POST and by GET",
  withServer(options, async ({ server }) => {
    const [port, folder] = [await freePort(), scratch()];
    const connections = [
      `HELD_CON="held=>http://carol:c@127.0.0.1:${server.port}/held"`,
      `LOST_CON="lost=>${server.httpUrl}/lost"`,
    ].flatMap((each) => ['-A', each]);
    const flags = ['-DD', '-E', '-n', '1', '-N', '1', '-Y', folder, '-w', folder, '-l', `tcp:127.0.0.1:${port}`];
    const kamailio = start(findProgram('kamailio'), ['-f', peer('kamailio/held.cfg'), ...connections, ...flags]);
    await listening(port);
    const phone = await SipClient.connect(`tcp://127.0.0.1:${port}`);
    try {
      const ask = async (headers) => (await phone.request('OPTIONS', ALICE, { headers })).text;
      for (const headers of [{}, { From: `"Alice A" <${ALICE}>;tag=1` }, { 'P-Asserted-Identity': `"A" <${ALICE}>` }]) {
        const text = await ask(headers);
        const [status, uri] = text.split(' ');
        assert.equal([status, latitudes(text)], ['202', [48, 48]], JSON.stringify(headers) + text + kamailio.output());
        assert.is(await ask({ Geolocation: `<${uri}>` }), '200 sip:psap@county.example', kamailio.output());
      }
      assert.is(await ask({ From: `<${BOB}>;tag=1` }), 'locationUnknown');
    } finally {
      phone.close();
      await kamailio.stop();
    }
  }),
);

test.run();
