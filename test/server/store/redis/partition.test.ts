import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { TimerQueue } from '../../../../src/base/timer-queue.js';
import { withDenial, writeRuleset } from '../../../../src/privacy/index.js';
import { settle } from '../../../../src/server/settings.js';
import { openStore } from '../../../../src/server/store/open.js';
import { ManualClock } from '../../../../src/testing/index.js';
import { latitudes, located } from '../../../support/documents.js';
import { needing } from '../../../support/needs.js';
import { until } from '../../../support/processes.js';
import { assertRefused } from '../../../support/refusals.js';
import { ALICE, BOB, CAROL, putRules } from '../../rig.js';
import { etagOf, health, shows, withCluster } from './rig.js';

const scenario = (name, body) => needing(test, 'redis-server')(name, withCluster(body));

/** Node `a` has accepted Alice's location, and then hears nothing more from Redis. */
async function cutOff(rig) {
  const redis = await rig.redis();
  const path = await rig.balancer(redis.port);
  const [a, b] = await Promise.all([rig.node({ url: `redis://127.0.0.1:${path.port}` }), rig.node({ url: redis.url })]);
  const own = await a.client.subscribe(BOB, CAROL);
  const etag = etagOf(await a.client.publish(ALICE, located(ALICE, { lat: 1 })));
  await b.client.publish(CAROL, located(CAROL, { lat: 2 }));
  await shows(own, [2]);
  path.cut();
  const remove = async () => (await b.client.publish(ALICE, '', { etag, expires: 0 })).status;
  const assertGone = async (node) => {
    const latest = await (await node.client.subscribe(BOB, ALICE)).next();
    assert.equal(latitudes(latest.text), []);
    assert.equal(await redis.call('KEYS', '*alice*:location:*'), []);
  };
  return { redis, path, a, b, own, remove, assertGone };
}

scenario('a removal and a denial that a node missed survive a restart of Redis', async (rig) => {
  const { redis, path, a, b, own, remove, assertGone } = await cutOff(rig);
  const watch = await b.client.subscribe(BOB, ALICE);
  await shows(watch, [1]);
  assert.is(await remove(), 200);
  await putRules(b, CAROL, writeRuleset(withDenial(undefined, BOB)));
  await health(a, 503);
  await redis.restart();
  path.mend();
  await Promise.all([a.back(), b.back()]);
  await assertGone(b);
  assert.equal(
    watch.notifies.map(({ text }) => latitudes(text)),
    [[1], []],
  );
  await until(() => own.notifies.at(-1).get('subscription-state') === 'terminated;reason=rejected');
});

scenario('a node that was cut off restores nothing if one that could know better is missing', async (rig) => {
  const { redis, path, a, b, remove, assertGone } = await cutOff(rig);
  assert.is(await remove(), 200);
  await b.close();
  await health(a, 503);
  await redis.restart();
  path.mend();
  await a.back();
  await assertGone(a);
});

scenario('a node that returns late does not restore what its publisher was told is gone', async (rig) => {
  const { redis, path, a, b, remove, assertGone } = await cutOff(rig);
  await redis.restart();
  await b.back();
  assert.is(await remove(), 412);
  path.mend();
  await a.back();
  await assertGone(a);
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
