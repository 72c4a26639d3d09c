import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withDenial, withGrant, writeRuleset } from '../../../../src/privacy/index.js';
import { ManualClock } from '../../../../src/testing/index.js';
import { geopriv, latitudes, located, presence, tuple } from '../../../support/documents.js';
import { needing } from '../../../support/needs.js';
import { until } from '../../../support/processes.js';
import { ALICE, BOB, CAROL, putRules, rulesUrl } from '../../rig.js';
import { etagOf, health, shows, withCluster } from './rig.js';

const scenario = (name, body) => needing(test, 'redis-server')(name, withCluster(body));

async function twoNodes(rig) {
  const redis = await rig.redis();
  const clock = new ManualClock();
  const [a, b] = await Promise.all([0, 1].map(() => rig.node({ url: redis.url }, { clock })));
  return { redis, clock, a, b, back: (times) => Promise.all([a.back(times), b.back(times)]) };
}

const fetched = async ({ client }, user = ALICE) =>
  latitudes((await (await client.subscribe(BOB, user, { expires: 0 })).next()).text);

scenario('idle publishers are restored in order, and watchers notice nothing', async (rig) => {
  const { redis, a, b, back } = await twoNodes(rig);
  const watch = await b.client.subscribe(BOB, ALICE);
  const desk = await a.client.publish(ALICE, located(ALICE, { id: 'desk', lat: 1 }));
  const mobile = await a.client.publish(ALICE, located(ALICE, { id: 'mobile', lat: 2 }));
  const car = await a.client.publish(ALICE, located(ALICE, { id: 'car', lat: 3 }));
  await b.client.publish(ALICE, located(ALICE, { id: 'mobile', lat: 4 }), { etag: etagOf(mobile) });
  await b.client.publish(ALICE, '', { etag: etagOf(car), expires: 0 });
  await shows(watch, [4, 1]);
  const { length } = watch.notifies;

  for (const times of [1, 2]) {
    await redis.restart();
    await back(times);
    assert.equal(await Promise.all([fetched(a), fetched(b)]), [
      [4, 1],
      [4, 1],
    ]);
  }
  assert.is(watch.notifies.length, length);
  assert.is(
    (await a.client.publish(ALICE, located(ALICE, { id: 'desk', lat: 5 }), { etag: etagOf(desk) })).status,
    200,
  );
  await shows(watch, [5, 4]);
});

scenario('while Redis is down PUBLISH is refused, and deadlines still hold', async (rig) => {
  const { redis, clock, a, b, back } = await twoNodes(rig);
  const at = (lat, minutes) => tuple(`t${minutes}`, geopriv({ lat, expiry: clock.now() + minutes * 60_000 }));
  const published = await a.client.publish(ALICE, presence(ALICE, at(11.111, 10) + at(2, 20)));
  const watch = await b.client.subscribe(BOB, ALICE);
  await shows(watch, [11.111, 2]);

  await redis.kill();
  const refused = await a.client.publish(ALICE, located(ALICE, { lat: 9 }), { etag: etagOf(published) });
  assert.equal([refused.status, refused.get('retry-after')], [503, '2']);
  assert.is((await putRules(a, ALICE, writeRuleset(withDenial(undefined, BOB)))).status, 503);
  await health(b, 503);
  clock.advance('10m');
  await shows(watch, [2]);

  await redis.start();
  await back();
  await health(b, 200);
  assert.equal(await fetched(b), [2]);
  assert.not.match(JSON.stringify(await redis.strings()), /11\.111|"body"/);
});

scenario('a snapshot from before an update or a removal brings neither location back', async (rig) => {
  const { redis, a, b, back } = await twoNodes(rig);
  const moved = await a.client.publish(ALICE, located(ALICE, { lat: 1 }));
  const removed = await a.client.publish(CAROL, located(CAROL, { lat: 2 }));
  await redis.call('SAVE');
  await b.client.publish(ALICE, located(ALICE, { lat: 3 }), { etag: etagOf(moved) });
  await b.client.publish(CAROL, '', { etag: etagOf(removed), expires: 0 });
  await redis.restart();
  await back();
  assert.equal([await fetched(a), await fetched(a, CAROL)], [[3], []]);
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
  assert.ok(heir.log.some(({ code }) => code === 'rules-lost'));
});

scenario('a flush erases locations for good, and opens no access even for a moment', async (rig) => {
  const { redis, a, b, back } = await twoNodes(rig);
  await putRules(a, CAROL, writeRuleset(withDenial(undefined, BOB)));
  await a.client.publish(ALICE, located(ALICE, { lat: 1 }));
  const watch = await b.client.subscribe(BOB, ALICE);
  await shows(watch, [1]);
  await redis.call('FLUSHALL');
  const answer = await until(async () => {
    const { status } = (await a.client.subscribe(BOB, CAROL)).response;
    return status !== 503 && status;
  });
  assert.is(answer, 403);
  await shows(watch, []);
  await back();
  await redis.restart();
  await back(2);
  assert.equal(await fetched(a), []);
});

test.run();
