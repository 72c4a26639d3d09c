import { createRequire } from 'node:module';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { WebSocket } from 'ws';
import { attach, circle } from '../../src/index.js';
import { ALICE, WITH_USERS } from '../server/rig.js';
import { latitude, record } from '../support/events.js';
import { until } from '../support/processes.js';
import { withAgents } from './rig.js';

const { UA, WebSocketInterface } = createRequire(import.meta.url)('jssip');
const sockets = [];
globalThis.WebSocket = class extends WebSocket {
  constructor(...given) {
    super(...given);
    sockets.push(this);
  }
};

// Once it has registered, JsSIP keeps only the MD5 hash of its password.
for (const when of ['before it starts', 'once it has registered']) {
  test(
    `attaches to a JsSIP UA ${when}, across a reconnection, and leaves it working`,
    withAgents(WITH_USERS, async ({ server }) => {
      const phone = new UA({
        uri: ALICE,
        password: 'a',
        sockets: [new WebSocketInterface(server.url)],
        connection_recovery_min_interval: 1,
        connection_recovery_max_interval: 1,
      });
      let registrations = 0;
      phone.on('registered', () => registrations++);
      const early = when === 'before it starts' ? attach(phone) : undefined;
      phone.start();
      try {
        await until(() => registrations === 1);
        const alice = early ?? attach(phone);
        const watch = record(alice.watch(ALICE));
        const publication = await alice.publish({ location: circle(1, 2, 3) });
        await watch.next('presence', latitude);

        sockets.at(-1).terminate();
        await until(() => alice.state === 'reconnecting');
        await publication.update({ location: circle(2, 2, 3) });
        await watch.next('presence', (event) => latitude(event) === 2);
        await until(() => registrations === 2);

        await alice.close();
        assert.is(phone.listenerCount('connected'), 0);
        await new Promise((resolve) => phone.once('unregistered', resolve).unregister());
      } finally {
        phone.stop();
      }
    }),
  );
}

test.run();
