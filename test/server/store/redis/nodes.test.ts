// Two `serve` processes on one Redis, with real agents.
import { setTimeout as pause } from 'node:timers/promises';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules, circle } from '../../../../src/index.js';
import { latitudes, located } from '../../../support/documents.js';
import { latitude, record } from '../../../support/events.js';
import { needing } from '../../../support/needs.js';
import { until } from '../../../support/processes.js';
import { ALICE, BOB, CAROL, WITH_USERS } from '../../rig.js';
import { etagOf, shows, withCluster } from './rig.js';

const scenario = (name, body) =>
  needing(test, 'redis-server')(
    name,
    withCluster(async (rig) => {
      const redis = await rig.redis();
      const [a, b] = await Promise.all([0, 1].map(() => rig.serve(WITH_USERS, { GEOPRESENCE_REDIS: redis.url })));
      const rules = (node) => accessRules({ server: node.url, identity: ALICE, password: 'a' });
      await body({ ...rig, redis, a, b, rules });
    }),
  );

const sees = (watch, lat) => watch.next('presence', (event) => latitude(event) === lat);

async function watcherList(client) {
  const { notifies } = await client.subscribe(ALICE, ALICE, { headers: { Event: 'presence.winfo' } });
  return (pattern) =>
    until(
      () => pattern.test(notifies.at(-1)?.text ?? ''),
      () => `${pattern} in ${notifies.at(-1)?.text}`,
    );
}

scenario('publications, pending watchers, rules and the coarse grid cross nodes', async (rig) => {
  const { a, b, rules, agent, client } = rig;
  const publication = await (await agent(a, ALICE, 'a')).publish({ location: circle(1, 16, 25) });
  const lists = await watcherList(await client(a, { password: 'a' }));
  const bob = record((await agent(b, BOB, 'b')).watch(ALICE));
  await lists(/status="pending"[^>]*>sip:bob/);
  await rules(a).allow(BOB);
  await sees(bob, 1);
  await lists(/status="active" event="approved"/);

  await rules(b).allow(CAROL, { radius: 5000 });
  const carols = [await agent(a, CAROL, 'c'), await agent(b, CAROL, 'c')];
  // The keyed choice of landmark applies to only some places.
  for (let i = 0; i < 12; i++) {
    await publication.update({ location: circle(10 + i * 1.013, 16 + i * 0.017, 25) });
    await sees(bob, 10 + i * 1.013);
    const views = await Promise.all(carols.map((carol) => carol.fetch(ALICE)));
    const [here, there] = views.map(({ locations }) => locations[0].shapes);
    assert.equal(here, there);
    assert.ok(here[0].radius >= 5000);
  }
  await rules(a).deny(BOB);
  await bob.next('state', ({ reason }) => reason === 'rejected');
});

scenario('of updates with one entity tag on two nodes, exactly one succeeds', async ({ a, b, client }) => {
  const clients = await Promise.all([a, b, a, b, a, b].map((node) => client(node, { password: 'a' })));
  const watches = await Promise.all(clients.map((each) => each.subscribe(ALICE, ALICE)));
  let etag = etagOf(await clients[0].publish(ALICE, located(ALICE)));
  for (let round = 0; round < 10; round++) {
    const body = (i) => located(ALICE, { lat: round * 6 + i });
    const responses = await Promise.all(clients.map((each, i) => each.publish(ALICE, body(i), { etag })));
    assert.equal(
      responses.map(({ status }) => status).sort((x, y) => x - y),
      [200, 412, 412, 412, 412, 412],
    );
    const winner = responses.findIndex(({ status }) => status === 200);
    etag = etagOf(responses[winner]);
    for (const watch of watches) await shows(watch, [round * 6 + winner]);
  }
});

scenario('watchers converge after kill -9 of a node, and then after a restart of Redis', async (rig) => {
  const { redis, a, b, rules, agent, client } = rig;
  const front = await rig.balancer(a.port, b.port);
  await rules(a).allow(BOB);
  const publication = await (await agent(front, ALICE, 'a')).publish({ location: circle(1, 16, 25) });
  const bob = record((await agent(front, BOB, 'b')).watch(ALICE));
  await (await client(a, { password: 'c' })).subscribe(CAROL, ALICE);
  const raw = await client(b, { password: 'a' });
  const lists = await watcherList(raw);
  await Promise.all([sees(bob, 1), lists(/sip:carol/)]);

  await a.stop('SIGKILL');
  await publication.update({ location: circle(2, 16, 25) });
  await sees(bob, 2);
  await lists(/^(?![^]*sip:carol)[^]*sip:bob/);

  await redis.restart();
  await b.printed(/Redis is back/);
  await shows(await (await client(b, { password: 'b' })).subscribe(BOB, ALICE), [2]);
  await until(() => latitude(bob.all('presence').at(-1)) === 2);
  await publication.update({ location: circle(3, 16, 25) });
  await sees(bob, 3);
  assert.not.ok(raw.closed);
  assert.is((await b.stop()).status, 0);
});

scenario('a node that is paused while a denial is confirmed catches up before it sends', async (rig) => {
  const { a, b, rules, client } = rig;
  await rules(a).allow(BOB);
  const publisher = await client(a, { password: 'a' });
  const etag = etagOf(await publisher.publish(ALICE, located(ALICE, { lat: 1 })));
  const watcher = await client(b, { password: 'b' });
  const prompt = await watcher.subscribe(BOB, ALICE);
  const paced = await watcher.subscribe(BOB, ALICE, { headers: { Event: 'presence;max-rate=0.5' } });
  await publisher.publish(ALICE, located(ALICE, { lat: 2 }), { etag });
  await shows(prompt, [2]);

  process.kill(b.pid, 'SIGSTOP');
  await Promise.all([rules(a).deny(BOB), pause(2000)]);
  process.kill(b.pid, 'SIGCONT');
  await until(() => paced.notifies.at(-1).get('subscription-state') === 'terminated;reason=rejected');
  assert.equal(
    paced.notifies.flatMap(({ text }) => latitudes(text)),
    [1],
  );
});

test.run();
