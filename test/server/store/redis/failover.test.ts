import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { startTestServer } from '../../../../src/testing/index.js';
import { located } from '../../../support/documents.js';
import { needing } from '../../../support/needs.js';
import { freePort, until } from '../../../support/processes.js';
import { assertRefused } from '../../../support/refusals.js';
import { ALICE, BOB, CAROL } from '../../rig.js';
import { replicate, startSentinel } from './redis.js';
import { codes, deny, etagOf, fetched, shows, withCluster } from './rig.js';

const scenario = (name, body) => needing(test, 'redis-server')(name, withCluster(body));

scenario('a lagging replica undoes no withdrawal or denial, though the node that took them is gone', async (rig) => {
  const [primary, replica] = await Promise.all([rig.redis(), rig.redis()]);
  const [stream, front] = [await rig.balancer(primary.port), await rig.balancer(primary.port, replica.port)];
  await replicate(replica, stream.port);
  const url = `redis://127.0.0.1:${front.port}`;
  const [a, b] = await Promise.all([rig.node({ url }), rig.node({ url })]);
  const etag = etagOf(await a.client.publish(ALICE, located(ALICE, { lat: 1 })));
  await until(async () => (await replica.call('KEYS', '*:whole')).length === 1);

  stream.cut();
  assert.is((await a.client.publish(ALICE, '', { etag, expires: 0 })).status, 200);
  assert.is(await deny(a, CAROL), 201);
  await Promise.all([a.close(), primary.kill()]);
  await replica.call('REPLICAOF', 'NO', 'ONE');
  await b.back();
  for (const { client } of [b, await rig.node({ url })]) {
    assert.equal(await fetched(client), []);
    assert.is((await client.subscribe(BOB, CAROL)).response.status, 403);
  }
  for (const code of ['rules-store-changed', 'rules-lost']) assert.ok(codes(b).includes(code), code);
});

scenario('nodes find the primary through Sentinels with passwords, and follow a failover', async (rig) => {
  // As base64 makes them.
  const passwords = { primary: 'p+w=', own: 's+w/=' };
  const locked = () => rig.redis(['--masterauth', passwords.primary], passwords.primary);
  const [primary, replica] = await Promise.all([locked(), locked()]);
  await replicate(replica, primary.port);
  const sentinel = rig.own(await startSentinel(primary, passwords));
  const [at, login] = [`127.0.0.1:${sentinel.port}`, `redis://:${passwords.primary}@`];
  const query = `?sentinelPassword=${passwords.own}&sentinel=`;
  for (const [url, pattern] of [
    [`redis://:${encodeURIComponent(passwords.own)}@${at}/1`, /That is a Sentinel.*\?sentinel=NAME/],
    [`${login}${at}${query}other`, /No Sentinel named a primary/],
    [`${login}${at}?sentinel=geo`, /Check .*sentinelPassword/],
    [`redis://:wrong@${at}${query}geo`, /WRONGPASS/],
    [`${login}127.0.0.1:${replica.port}`, /not a replica/],
  ]) {
    const { message } = await assertRefused(() => startTestServer({ redis: { url } }), 'store-unavailable');
    assert.match(message, pattern);
  }

  const url = `${login}127.0.0.1:${await freePort()},${at}/1${query}geo`;
  const [a, b] = await Promise.all([rig.node({ url }), rig.node({ url })]);
  const watch = await b.client.subscribe(BOB, ALICE);
  await a.publisher.publish(ALICE, located(ALICE, { lat: 1 }));
  await shows(watch, [1]);
  await until(() => sentinel.call('SENTINEL', 'FAILOVER', 'geo').catch(() => false));
  await Promise.all([a.back(), b.back(), shows(watch, []), until(() => a.publisher.closed)]);
  await primary.kill();
  await a.client.publish(ALICE, located(ALICE, { lat: 2 }));
  await shows(watch, [2]);
});

test.run();
