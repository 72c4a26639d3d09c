import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withDenial, writeRuleset } from '../../../../src/privacy/index.js';
import { located } from '../../../support/documents.js';
import { needing } from '../../../support/needs.js';
import { until } from '../../../support/processes.js';
import { BOB, CAROL, putRules } from '../../rig.js';
import { storeSuite } from '../store-suite.js';
import { joinCluster, startRedisCluster } from './redis.js';
import { health, shows, withCluster } from './rig.js';

const withRedis = needing(test, 'redis-server');

const USERS = 'ann ben cat dan eve fay gus hal ida'.split(' ').map((name) => `sip:${name}@example.com`);

let members;
test.after(() => Promise.all(members?.map((member) => member.kill()) ?? []));

async function emptyCluster() {
  members ??= await startRedisCluster();
  for (const member of members) await member.call('FLUSHALL');
  return { redis: { url: members[0].url } };
}

storeSuite(withRedis, emptyCluster);

withRedis(
  'presentities spread over the primaries, and come back when one of those restarts empty',
  withCluster(async ({ node }) => {
    await emptyCluster();
    const [a, b] = await Promise.all([node({ url: members[0].url }), node({ url: members[1].url })]);
    for (const [lat, user] of USERS.entries()) {
      const watch = await b.client.subscribe(BOB, user);
      await putRules(a, user, writeRuleset(withDenial(undefined, CAROL)));
      await a.client.publish(user, located(user, { lat }));
      await shows(watch, [lat]);
    }
    for (const member of members) assert.not.equal(await member.call('KEYS', '*:publications'), []);

    await members[0].kill();
    await health(b, 503);
    assert.is((await b.client.publish(BOB, located(BOB))).status, 503);
    await members[0].start();
    await Promise.all([a.back(), b.back()]);
    for (const [lat, user] of USERS.entries()) {
      await shows(await b.client.subscribe(BOB, user), [lat]);
      assert.is((await b.client.subscribe(CAROL, user)).response.status, 403);
    }
  }),
);

withRedis(
  'a replica takes over from the primary that the URL names',
  withCluster(async ({ node }) => {
    const { redis } = await emptyCluster();
    const [primary, id] = [members[0], await members[0].call('CLUSTER', 'MYID')];
    await primary.call('CONFIG', 'SET', 'repl-diskless-sync-delay', 0);
    const replica = await joinCluster(members);
    await until(() => replica.call('CLUSTER', 'REPLICATE', id).catch(() => false));
    await until(async () => (await replica.call('INFO', 'replication')).includes('master_link_status:up'));
    for (const member of members) {
      await until(async () => /slave /.test(await member.call('CLUSTER', 'NODES')), 'word of the replica');
      await until(async () => /state:ok[^]*known_nodes:4/.test(await member.call('CLUSTER', 'INFO')), 'the cluster');
    }
    const { client, back } = await node(redis);
    for (const [lat, user] of USERS.entries()) await client.publish(user, located(user, { lat }));

    await primary.kill();
    await replica.call('CLUSTER', 'FAILOVER', 'TAKEOVER');
    await back();
    for (const [lat, user] of USERS.entries()) await shows(await client.subscribe(BOB, user), [lat]);
  }),
);

test.run();
