import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { TimerQueue } from '../../../../src/base/timer-queue.js';
import { settle } from '../../../../src/server/settings.js';
import { openStore } from '../../../../src/server/store/open.js';
import { ManualClock } from '../../../../src/testing/index.js';
import { latitudes, located } from '../../../support/documents.js';
import { needing } from '../../../support/needs.js';
import { until } from '../../../support/processes.js';
import { assertRefused } from '../../../support/refusals.js';
import { ALICE, BOB, CAROL } from '../../rig.js';
import { codes, deny, etagOf, fetched, health, shows, withCluster } from './rig.js';

const scenario = (name, body) => needing(test, 'redis-server')(name, withCluster(body));

/** Node `a` reaches Redis by a path that can be cut. */
async function twoNodes(rig) {
  const redis = await rig.redis();
  const path = await rig.balancer(redis.port);
  const [a, b] = await Promise.all([rig.node({ url: `redis://127.0.0.1:${path.port}` }), rig.node({ url: redis.url })]);
  return { redis, path, a, b };
}

scenario('a node that is cut off shows nothing, and then what is still there', async (rig) => {
  const { path, a, b } = await twoNodes(rig);
  await a.client.publish(ALICE, located(ALICE, { id: 'desk', lat: 1 }));
  const etag = etagOf(await b.client.publish(ALICE, located(ALICE, { id: 'car', lat: 2 })));
  const watch = await a.client.subscribe(BOB, ALICE);
  await shows(watch, [2, 1]);
  // The first NOTIFY may have gone before this node heard of the car.
  const before = watch.notifies.length;
  path.cut();
  assert.is((await b.client.publish(ALICE, '', { etag, expires: 0 })).status, 200);
  assert.is((await a.client.subscribe(CAROL, ALICE)).response.status, 503);
  await shows(watch, []);
  path.mend();
  await shows(watch, [1]);
  const since = watch.notifies.slice(before).map(({ text }) => latitudes(text));
  assert.equal([since, a.client.closed], [[[], [1]], false]);
});

scenario('a denial that a node missed survives a restart of Redis', async (rig) => {
  const { redis, path, a, b } = await twoNodes(rig);
  const watch = await a.client.subscribe(BOB, ALICE);
  path.cut();
  assert.is(await deny(b), 201);
  await redis.restart();
  path.mend();
  await until(() => watch.notifies.at(-1).get('subscription-state') === 'terminated;reason=rejected');
});

scenario('a node that cannot hear its own heartbeat serves nothing', async (rig) => {
  const { redis, path, a } = await twoNodes(rig);
  await a.client.publish(ALICE, located(ALICE, { lat: 1 }));
  const watch = await a.client.subscribe(BOB, ALICE);
  await shows(watch, [1]);
  const subscribers = await redis.call('CLIENT', 'LIST', 'TYPE', 'pubsub');
  path.silence((port) => subscribers.includes(` addr=127.0.0.1:${port} `));
  await shows(watch, []);
  await until(() => a.log.some(({ cause }) => cause === 'DEAF'));
});

scenario('an update that was applied but answered 503 can be withdrawn by the entity tag before', async (rig) => {
  const { path, a, b } = await twoNodes(rig);
  const etag = etagOf(await a.client.publish(ALICE, located(ALICE, { lat: 1 })));
  const watch = await b.client.subscribe(BOB, ALICE);
  path.silence(() => true);
  assert.is((await a.client.publish(ALICE, located(ALICE, { lat: 2 }), { etag })).status, 503);
  await shows(watch, [2]);
  assert.is((await b.client.publish(ALICE, '', { etag, expires: 0 })).status, 200);
  await shows(watch, []);
});

scenario('a node whose clock is two minutes ahead warns, and its 412 leaves no location up', async (rig) => {
  const { url } = await rig.redis();
  const clocks = [Date.now(), Date.now() + 120_000].map((time) => new ManualClock(time));
  const [right, ahead] = await Promise.all(clocks.map((clock) => rig.node({ url }, { clock })));
  assert.equal([codes(right).includes('clock-skew'), codes(ahead).includes('clock-skew')], [false, true]);
  const watch = await right.client.subscribe(BOB, ALICE);
  for (const expires of [0, 60]) {
    const publisher = await rig.client(right);
    const etag = etagOf(await publisher.publish(ALICE, located(ALICE, { lat: 1 }), { expires: 60 }));
    await shows(watch, [1]);
    assert.is((await ahead.client.publish(ALICE, '', { etag, expires })).status, 412);
    assert.equal(await fetched(right.client), []);
    await shows(watch, []);
  }
});

scenario('a stalled Redis means 503, and does not apply a refused write when it wakes', async (rig) => {
  const redis = await rig.redis();
  const clock = new ManualClock();
  const node = await rig.node({ url: redis.url });
  const store = rig.own(
    await openStore(settle({ redis: { url: redis.url } }), new TimerQueue(clock, assert.unreachable)),
  );
  const content = { id: 'c', deadline: Infinity, signed: false, encrypted: true };
  const add = (etag) => store.add(ALICE, { etag, expires: clock.now() + 60_000, content }, 9);
  await add('accepted');

  redis.signal('SIGSTOP');
  const [response] = await Promise.all([
    node.client.publish(BOB, located(BOB)),
    assertRefused(() => add('refused'), 'store-unavailable'),
  ]);
  assert.equal([response.status, response.get('retry-after')], [503, '2']);
  await health(node, 503);
  redis.signal('SIGCONT');
  await until(() => store.available);
  assert.equal(
    (await store.load(ALICE)).publications.map(({ etag }) => etag),
    ['accepted'],
  );
  assert.match(await redis.call('INFO', 'errorstats'), 'errorstat_LATE');
});

test.run();
