import { join } from 'node:path';
import { Publisher, Registerer, Subscriber, UserAgent } from 'sip.js';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WebSocket } from 'ws';
import { withGrant } from '../../src/privacy/index.js';
import { startBaresip } from '../support/baresip.js';
import { latitudes, located } from '../support/documents.js';
import { needing, ROOT } from '../support/needs.js';
import { freePort, scratch, start, until } from '../support/processes.js';
import { ALICE, BOB, WITH_USERS, withServer } from './rig.js';

const OPTIONS = {
  ...WITH_USERS,
  listeners: ['udp', 'tcp'].map((transport) => ({ transport, port: 0 })),
  rules: { [ALICE]: withGrant(undefined, BOB), [BOB]: withGrant(undefined, ALICE) },
};
const portOf = (server, transport) => server.listeners.find((each) => each.transport === transport).port;

test(
  "sip.js's own Registerer, Publisher and Subscriber work under digest",
  withServer(OPTIONS, async ({ server }) => {
    globalThis.WebSocket ??= WebSocket;
    const [alice, bob] = [ALICE, BOB].map(
      (uri) =>
        new UserAgent({
          uri: UserAgent.makeURI(uri),
          authorizationPassword: uri[4],
          transportOptions: { server: server.url },
          logBuiltinEnabled: false,
        }),
    );
    await Promise.all([alice.start(), bob.start()]);
    try {
      const registerer = new Registerer(alice);
      await registerer.register();
      await until(() => registerer.state === 'Registered');

      const bodies = [];
      const subscriber = new Subscriber(bob, UserAgent.makeURI(ALICE), 'presence');
      subscriber.delegate = {
        onNotify(notification) {
          bodies.push(notification.request.body);
          void notification.accept();
        },
      };
      await subscriber.subscribe();
      const shows = (expected) =>
        until(() => bodies.length > 0 && String(latitudes(bodies.at(-1))) === String(expected));
      await shows([]);
      const publisher = new Publisher(alice, UserAgent.makeURI(ALICE), 'presence', {
        contentType: 'application/pidf+xml',
      });
      for (const lat of [1, 2]) {
        await publisher.publish(located(ALICE, { lat }));
        await shows([lat]);
        await until(() => publisher.state === 'Published');
      }
      await publisher.unpublish();
      await shows([]);
      await subscriber.unsubscribe();
      assert.is(subscriber.state, 'Terminated');
    } finally {
      await Promise.all([alice.stop(), bob.stop()]);
    }
  }),
);

for (const transport of ['udp', 'tcp']) {
  needing(test, 'baresip')(
    `baresip publishes and watches over ${transport}, under digest`,
    withServer(OPTIONS, async ({ server, connect }) => {
      const bob = await connect({ password: 'b' });
      await bob.publish(BOB, located(BOB));
      const watch = await bob.subscribe(BOB, ALICE);

      const port = portOf(server, transport);
      const baresip = await startBaresip({ port, transport, identity: ALICE, password: 'a', buddy: BOB });
      try {
        await until(() => /<basic>open/.test(watch.notifies.at(-1)?.text), baresip.output);
        await baresip.printed(/48\.2082[^]*SIP\/2\.0 200 OK[^]*CSeq: 1 NOTIFY/);
      } finally {
        await baresip.stop('SIGKILL');
      }
    }),
  );

  needing(test, 'sipp')(
    `a SIPp scenario passes over ${transport}`,
    withServer(OPTIONS, async ({ server }) => {
      const args = [
        '-sf',
        join(ROOT, 'test/server/fixtures/sipp-presence.xml'),
        '-t',
        `${transport[0]}1`,
        '-m',
        '3',
        '-l',
        '1',
      ];
      const local = ['-i', '127.0.0.1', '-p', String(await freePort()), '-ci', '127.0.0.1', '-mi', '127.0.0.1'];
      const limits = ['-nostdin', '-timeout', '30s', '-timeout_error'];
      const target = `127.0.0.1:${portOf(server, transport)}`;
      const { status, stderr } = await start('sipp', [...args, ...local, ...limits, target], { cwd: scratch() }).done;
      assert.is(status, 0, stderr);
    }),
  );
}

test.run();
