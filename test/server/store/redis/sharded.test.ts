import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules } from '../../../../src/index.js';
import { withDenial, writeRuleset } from '../../../../src/privacy/index.js';
import { located } from '../../../support/documents.js';
import { findProgram, needing } from '../../../support/needs.js';
import { start, until } from '../../../support/processes.js';
import { ALICE, BOB, CAROL, putRules } from '../../rig.js';
import { storeSuite } from '../store-suite.js';
import { joinCluster, startRedisCluster } from './redis.js';
import { deny, etagOf, fetched, health, shows, withCluster } from './rig.js';

const withRedis = needing(test, 'redis-server');

const USERS = 'ann ben cat dan eve fay gus hal ida'.split(' ').map((name) => `sip:${name}@example.com`);

let members;
test.after(() => Promise.all(members?.map((member) => member.kill()) ?? []));

async function emptyCluster() {
  members ??= await startRedisCluster();
  for (const member of members) await member.forgetUsers();
  return { redis: { url: members[0].url } };
}

storeSuite(withRedis, emptyCluster);

withRedis(
  'presentities spread over the primaries, and their rules come back when one of those restarts empty',
  withCluster(async ({ node }) => {
    await emptyCluster();
    const [a, b] = await Promise.all([node({ url: members[0].url }), node({ url: members[1].url })]);
    for (const [lat, user] of USERS.entries()) {
      const watch = await b.client.subscribe(BOB, user);
      await putRules(a, user, writeRuleset(withDenial(undefined, CAROL)));
      await a.publisher.publish(user, located(user, { lat }));
      await shows(watch, [lat]);
    }
    for (const member of members) assert.not.equal(await member.call('KEYS', '*:publications'), []);

    await members[0].kill();
    await health(b, 503);
    assert.is((await b.client.publish(BOB, located(BOB))).status, 503);
    await members[0].start();
    await Promise.all([a.back(), b.back()]);
    await until(() => a.publisher.closed);
    for (const user of USERS) {
      assert.equal(await fetched(b.client, user), []);
      assert.is((await b.client.subscribe(CAROL, user)).response.status, 403);
    }
  }),
);

withRedis(
  'an update while its slot is being migrated is whole or not at all',
  withCluster(async ({ node }) => {
    const { redis } = await emptyCluster();
    const [a, b] = await Promise.all([node(redis), node(redis)]);
    const watch = await b.client.subscribe(BOB, ALICE);
    let etag = etagOf(await a.client.publish(ALICE, located(ALICE, { lat: 1 }), { expires: 600 }));
    const move = async (lat) => {
      const response = await a.client.publish(ALICE, located(ALICE, { lat }), { etag, expires: 600 });
      etag = etagOf(response) ?? etag;
      return response.status;
    };
    const rules = accessRules({ server: a.url, identity: ALICE });
    await rules.allow(CAROL);
    const slot = await members[0].call('CLUSTER', 'KEYSLOT', ALICE);
    const owner = [5461, 10_922, 16_384].findIndex((end) => slot < end);
    const [from, to] = [members[owner], members[(owner + 1) % 3]];
    const [fromId, toId] = await Promise.all([from, to].map((member) => member.call('CLUSTER', 'MYID')));
    const migrate = (keys) => from.call('MIGRATE', '127.0.0.1', to.port, '', 0, 5000, 'KEYS', ...keys);
    await to.call('CLUSTER', 'SETSLOT', slot, 'IMPORTING', fromId);
    await from.call('CLUSTER', 'SETSLOT', slot, 'MIGRATING', toId);
    assert.is(await move(2), 200);
    await rules.deny(CAROL);
    assert.is((await b.client.subscribe(CAROL, ALICE)).response.status, 403);

    await migrate([`geopresence:{${ALICE}}:publications`]);
    // Several times, since chance decides on which answer ioredis gives up. None may cost the node its connections.
    for (let i = 0; i < 6; i++) assert.is(await move(3), 503);
    assert.equal(await fetched(a.client, ALICE), [2]);
    await shows(watch, [2]);
    await migrate(await from.call('CLUSTER', 'GETKEYSINSLOT', slot, 100));
    assert.is(await move(4), 200);
    await shows(watch, [4]);
    for (const member of [to, ...members]) await member.call('CLUSTER', 'SETSLOT', slot, 'NODE', toId);
    assert.is((await a.client.publish(ALICE, '', { etag, expires: 0 })).status, 200);
    await shows(watch, []);
  }),
);

/** Of the first primary. */
async function addReplica() {
  const id = await members[0].call('CLUSTER', 'MYID');
  const replica = await joinCluster(members);
  await until(() => replica.call('CLUSTER', 'REPLICATE', id).catch(() => false));
  await until(async () => (await replica.call('INFO', 'replication')).includes('master_link_status:up'));
  for (const member of members) {
    await until(async () => /slave /.test(await member.call('CLUSTER', 'NODES')), 'word of the replica');
    await until(async () => /state:ok[^]*known_nodes:4/.test(await member.call('CLUSTER', 'INFO')), 'the cluster');
  }
  return replica;
}

withRedis(
  'a node still hears changes after del-node of the replica that its URL names',
  withCluster(async ({ node }) => {
    const { redis } = await emptyCluster();
    const replica = await addReplica();
    const [a, b] = await Promise.all([node(redis), node({ url: replica.url })]);
    const etag = etagOf(await a.client.publish(ALICE, located(ALICE, { lat: 1 })));
    const watch = await b.client.subscribe(BOB, ALICE);
    await shows(watch, [1]);
    const [at, id] = [`127.0.0.1:${members[0].port}`, await replica.call('CLUSTER', 'MYID')];
    assert.is((await start(findProgram('redis-cli'), ['--cluster', 'del-node', at, id]).done).status, 0);

    await a.client.publish(ALICE, '', { etag, expires: 0 });
    await shows(watch, []);
    await deny(a);
    assert.is((await b.client.subscribe(BOB, ALICE)).response.status, 403);
    await members.pop().kill();
  }),
);

withRedis(
  'a replica takes over from the primary that the URL names',
  withCluster(async ({ node }) => {
    const { redis } = await emptyCluster();
    const replica = await addReplica();
    const { client, publisher, back } = await node(redis);
    for (const [lat, user] of USERS.entries()) await publisher.publish(user, located(user, { lat }));

    await members[0].kill();
    await replica.call('CLUSTER', 'FAILOVER', 'TAKEOVER');
    await back();
    for (const [lat, user] of USERS.entries()) {
      assert.equal(await fetched(client, user), []);
      await client.publish(user, located(user, { lat }));
      assert.equal(await fetched(client, user), [lat]);
    }
  }),
);

test.run();
