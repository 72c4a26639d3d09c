import { once } from 'node:events';
import { connect as dial, createServer } from 'node:net';
import { setTimeout as pause } from 'node:timers/promises';
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle, connect } from '../../src/index.js';
import { startServer } from '../../src/server/server.js';
import { ALICE, BOB } from '../server/rig.js';
import { latitude, record } from '../support/events.js';
import { until } from '../support/processes.js';

const ROUNDS = 210;
const QUICK = { keepAlive: '40ms', timeout: '120ms', backoff: { min: '2ms', max: '20ms' } };

/** A TCP relay on loopback. A fault strikes a connection after it has passed so many more chunks. */
async function startRelay(target) {
  const flows = new Set();
  const relay = createServer({ noDelay: true }, (client) => {
    const upstream = dial({ port: target(), host: '127.0.0.1', noDelay: true });
    const flow = { left: Infinity, fault: 'cut', sockets: [client, upstream] };
    const cut = () => flow.sockets.forEach((socket) => socket.destroy());
    flows.add(flow);
    for (const [from, to] of [flow.sockets, [upstream, client]]) {
      from.on('error', cut).on('close', () => flows.delete(flow) && cut());
      from.on('data', (chunk) => {
        if (flow.left-- > 0) to.write(chunk);
        else if (flow.fault === 'cut') cut();
      });
    }
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  return {
    url: `ws://127.0.0.1:${relay.address().port}`,
    /** Resolves when the connections that it struck are gone. */
    strike(fault, left) {
      const struck = [...flows].map((flow) => Object.assign(flow, { fault, left }));
      return until(() => struck.every((flow) => !flows.has(flow)));
    },
    close: () => once(relay.close(), 'close'),
  };
}

const timers = () => process.getActiveResourcesInfo().filter((name) => name === 'Timeout').length;

test(`through ${ROUNDS} cuts, stalls and restarts, watchers always end on the latest location`, async () => {
  const unhandled = [];
  process.on('unhandledRejection', (error) => unhandled.push(error));
  const timersBefore = timers();
  let server = await startServer({ port: 0 });
  const relays = await Promise.all([0, 1, 2].map(() => startRelay(() => server.port)));
  // The first connection is not retried, and on a busy machine may take longer than these quick timeouts allow.
  const join = (identity, i) => until(() => connect({ server: relays[i].url, identity, ...QUICK }).catch(() => {}));
  const agents = await Promise.all([ALICE, BOB, 'sip:carol@example.com'].map(join));
  const publication = await agents[0].publish({ location: circle(0, 16, 5), retransmissionAllowed: true });
  const streams = agents.slice(1).map((agent) => agent.watch(ALICE));
  const watches = streams.map(record);

  const round = fc.record({
    fault: fc.constantFrom('cut', 'cut', 'cut', 'stall', 'restart'),
    victims: fc.subarray([0, 1, 2], { minLength: 1 }),
    chunks: fc.nat(2),
    updates: fc.integer({ min: 1, max: 3 }),
  });
  let lat = 0;
  for (const [i, { fault, victims, chunks, updates }] of fc.sample(round, { seed: 6665, numRuns: ROUNDS }).entries()) {
    const pending =
      fault === 'restart'
        ? [server.close().then(async () => (server = await startServer({ port: 0 })))]
        : victims.map((victim) => relays[victim].strike(fault, chunks));
    for (let n = 0; n < updates; n++) {
      lat += 1 / 16;
      // A server that is stopping may refuse an update, which must go out afterwards all the same.
      pending.push(publication.update({ location: circle(lat, 16, 5) }).catch((error) => assert.is(error.status, 503)));
      await pause(0);
    }
    await Promise.all(pending);
    const converged = (stream) =>
      stream.locations().length === 1 && latitude({ locations: stream.locations() }) === lat;
    await until(() => streams.every(converged), `round ${i}, a ${fault} of ${victims}`);
  }

  for (const watch of watches) {
    await watch.next('presence', (event) => latitude(event) === lat);
    const seen = watch.all('presence').map(latitude).filter(Boolean);
    assert.ok(
      seen.every((each, i) => i === 0 || each >= seen[i - 1]),
      'a watcher went back to an older location',
    );
    assert.ok(watch.all('state').filter(({ state }) => state === 'retrying').length > ROUNDS / 3);
  }
  await publication.withdraw();
  await until(() => streams.every((stream) => stream.locations().length === 0));
  await Promise.all(agents.map((agent) => agent.close()));
  await Promise.all([server, ...relays].map((each) => each.close()));
  await until(() => timers() <= timersBefore, 'the last timer to go', 2000);
  assert.equal(unhandled, []);
});

test.run();
