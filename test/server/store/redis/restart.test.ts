import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { circle } from '../../../../src/index.js';
import { withDenial, withGrant, writeRuleset } from '../../../../src/privacy/index.js';
import { ManualClock } from '../../../../src/testing/index.js';
import { latitudes, located } from '../../../support/documents.js';
import { needing } from '../../../support/needs.js';
import { until } from '../../../support/processes.js';
import { ALICE, BOB, CAROL, putRules, rulesUrl } from '../../rig.js';
import { evict } from './redis.js';
import { codes, deny, etagOf, fetched, health, shows, withCluster } from './rig.js';

const scenario = (name, body) => needing(test, 'redis-server')(name, withCluster(body));

async function twoNodes(rig) {
  const redis = await rig.redis();
  const clock = new ManualClock();
  const [a, b] = await Promise.all([0, 1].map(() => rig.node({ url: redis.url }, { clock })));
  return { redis, clock, a, b, back: (times) => Promise.all([a.back(times), b.back(times)]) };
}

scenario('after a restart watchers are told, and an agent sends its publication again', async (rig) => {
  const { redis, a, b } = await twoNodes(rig);
  const watch = await b.client.subscribe(ALICE, ALICE);
  const agent = await rig.agent(a, ALICE);
  await agent.publish({ location: circle(1, 16, 25) });
  await shows(watch, [1]);
  await redis.restart();
  await until(() => watch.notifies.length >= 4);
  assert.equal(
    watch.notifies.map(({ text }) => latitudes(text)),
    [[], [1], [], [1]],
  );
  assert.not.ok(a.client.closed || b.client.closed);
});

scenario('a phone on UDP is granted two minutes, and its next refresh finds the loss', async (rig) => {
  const redis = await rig.redis();
  const node = await rig.node({ url: redis.url }, { listeners: [{ transport: 'udp', port: 0 }] });
  const phone = await rig.client({ url: `udp://127.0.0.1:${node.listeners[1].port}` });
  const published = await phone.publish(ALICE, located(ALICE));
  assert.is(published.get('expires'), '120');
  assert.is((await node.publisher.publish(BOB, located(BOB))).get('expires'), '3600');
  await redis.restart();
  await node.back();
  assert.is((await phone.publish(ALICE, '', { etag: etagOf(published) })).status, 412);
});

scenario('while Redis is down no location is shown, and requests get 503', async (rig) => {
  const { redis, a, b } = await twoNodes(rig);
  const published = await a.client.publish(ALICE, located(ALICE, { lat: 1 }));
  const watch = await b.client.subscribe(BOB, ALICE);
  await shows(watch, [1]);

  await redis.kill();
  await shows(watch, []);
  const refused = await a.client.publish(ALICE, located(ALICE, { lat: 9 }), { etag: etagOf(published) });
  assert.equal([refused.status, refused.get('retry-after')], [503, '2']);
  assert.is((await b.client.subscribe(CAROL, ALICE)).response.status, 503);
  assert.is(await deny(a), 503);
  await health(b, 503);
});

scenario('a snapshot from before an update or a removal brings neither location back', async (rig) => {
  const { redis, a, b, back } = await twoNodes(rig);
  const moved = await a.publisher.publish(ALICE, located(ALICE, { lat: 1 }));
  const removed = await a.publisher.publish(CAROL, located(CAROL, { lat: 2 }));
  await redis.call('SAVE');
  await b.publisher.publish(ALICE, located(ALICE, { lat: 3 }), { etag: etagOf(moved) });
  await b.publisher.publish(CAROL, '', { etag: etagOf(removed), expires: 0 });
  await redis.restart();
  await back();
  assert.is((await redis.call('KEYS', '*:whole')).length, 2);
  assert.equal([await fetched(a.client), await fetched(a.client, CAROL)], [[], []]);
});

scenario('lost rules are put back, even by a node that never used them, and the loss is logged', async (rig) => {
  const redis = await rig.redis();
  const writer = await rig.node({ url: redis.url });
  assert.ok(writer.log.some(({ code }) => code === 'rules-store-empty'));
  await putRules(writer, ALICE, writeRuleset(withDenial(undefined, BOB)));
  await putRules(writer, CAROL, writeRuleset(withGrant(undefined, BOB)));
  const heir = await rig.node({ url: redis.url });
  await fetch(rulesUrl(writer, CAROL), { method: 'DELETE' });
  await writer.close();
  const gridKey = await redis.call('GET', 'geopresence:grid-key');
  assert.is((await fetch(rulesUrl(heir, CAROL))).status, 404);

  await redis.restart();
  await heir.back();
  assert.is((await heir.client.subscribe(BOB, ALICE)).response.status, 403);
  assert.is((await fetch(rulesUrl(heir, CAROL))).status, 404);
  assert.is(await redis.call('GET', 'geopresence:grid-key'), gridKey);
  assert.ok(codes(heir).includes('rules-lost'));
});

for (const history of ['plain', 'flushed']) {
  scenario(`rules rewound to a snapshot while no node runs are warned of: a ${history} Redis`, async (rig) => {
    const [{ url }, rules] = await Promise.all([rig.redis(), rig.redis()]);
    const first = await rig.node({ url, rulesUrl: rules.url });
    assert.not.ok(codes(first).includes('rules-store-changed'));
    if (history === 'flushed') await rules.call('FLUSHALL');
    await until(() => rules.call('EXISTS', 'geopresence:grid-key'));
    await rules.call('SAVE');
    assert.is(await deny(first), 201);
    await first.close();
    await rules.restart();
    assert.ok(codes(await rig.node({ url, rulesUrl: rules.url })).includes('rules-store-changed'));
  });
}

scenario('a flush erases locations for watchers too, and opens no access even for a moment', async (rig) => {
  const { redis, a, b } = await twoNodes(rig);
  await deny(a, CAROL);
  await a.publisher.publish(ALICE, located(ALICE, { lat: 1 }));
  const watch = await b.client.subscribe(BOB, ALICE);
  await shows(watch, [1]);
  await redis.call('FLUSHALL');
  const newcomer = await rig.node({ url: redis.url });
  for (const { client } of [newcomer, a, b]) assert.is((await client.subscribe(BOB, CAROL)).response.status, 403);
  await shows(watch, []);
  await until(() => a.publisher.closed);
});

for (const policy of ['volatile-lru', 'allkeys-lru']) {
  scenario(`under ${policy}, what is evicted is gone for watchers too, and a denial holds`, async (rig) => {
    const { redis, a, b } = await twoNodes(rig);
    await deny(a, CAROL);
    const etag = etagOf(await a.client.publish(ALICE, located(ALICE, { lat: 1 })));
    await a.publisher.publish(BOB, located(BOB, { lat: 2 }));
    const [ofAlice, ofBob] = [await b.client.subscribe(BOB, ALICE), await b.client.subscribe(CAROL, BOB)];
    await Promise.all([shows(ofAlice, [1]), shows(ofBob, [2])]);

    await evict(redis, policy);
    assert.is((await b.client.publish(ALICE, '', { etag, expires: 0 })).status, 412);
    assert.equal(await fetched(await rig.client(a)), []);
    await Promise.all([shows(ofAlice, []), shows(ofBob, []), until(() => a.publisher.closed)]);
    const newcomer = await rig.node({ url: redis.url });
    assert.is((await newcomer.client.subscribe(BOB, CAROL)).response.status, 403);
    for (const node of [a, newcomer]) {
      await until(() => codes(node).includes('locations-evictable'));
      assert.is(codes(node).includes('rules-evictable'), policy === 'allkeys-lru');
    }
  });
}

scenario('a full Redis refuses new publications, but takes updates, withdrawals and denials', async (rig) => {
  const { redis, a, b } = await twoNodes(rig);
  const first = etagOf(await a.client.publish(ALICE, located(ALICE, { lat: 1 })));
  const watch = await b.client.subscribe(BOB, ALICE);
  await redis.call('CONFIG', 'SET', 'maxmemory', 1);
  assert.is((await a.client.publish(CAROL, located(CAROL))).status, 503);
  assert.match(JSON.stringify(a.log), 'more memory');
  const etag = etagOf(await a.client.publish(ALICE, located(ALICE, { lat: 2 }), { etag: first }));
  await shows(watch, [2]);
  assert.is((await a.client.publish(ALICE, '', { etag, expires: 0 })).status, 200);
  await shows(watch, []);
  assert.is(await deny(a), 201);
  const newcomer = await rig.node({ url: redis.url });
  for (const { client } of [b, newcomer]) assert.is((await client.subscribe(BOB, ALICE)).response.status, 403);
});

test.run();
