import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { TimerQueue } from '../../../../src/base/timer-queue.js';
import { withDenial, writeRuleset } from '../../../../src/privacy/index.js';
import { settle } from '../../../../src/server/settings.js';
import { openStore } from '../../../../src/server/store/open.js';
import { ManualClock } from '../../../../src/testing/index.js';
import { geopriv, located, presence, tuple } from '../../../support/documents.js';
import { needing } from '../../../support/needs.js';
import { until } from '../../../support/processes.js';
import { ALICE, BOB, rulesUrl } from '../../rig.js';
import { etagOf, shows, withCluster } from './rig.js';

const scenario = (name, body) => needing(test, 'redis-server')(name, withCluster(body));

const DENIAL = Buffer.from(writeRuleset(withDenial(undefined, BOB))).toString();
const holds = ({ key, value }, text) =>
  `${key} ${value} ${Buffer.from(/"body":"(.*?)"/.exec(value)?.[1] ?? '', 'base64')}`.includes(text);

scenario('each key that holds a location expires at its deadline, which no refresh extends', async (rig) => {
  const redis = await rig.redis();
  const { client, clock } = await rig.node({ url: redis.url }, { clock: new ManualClock(Date.UTC(2001, 0)) });
  const at = (lat, minutes) => tuple(`t${minutes}`, geopriv({ lat, expiry: clock.now() + minutes * 60_000 }));
  const body = presence(ALICE, at(11.111, 10) + at(22.222, 20) + at(33.333, 600));
  const minutesLeft = async (text) => {
    const keys = (await redis.strings()).filter((each) => holds(each, text));
    return keys.map(({ ms }) => Math.ceil(ms / 60_000)).sort((a, b) => a - b);
  };
  const all = () => Promise.all(['11.111', '22.222', '33.333', 'open'].map(minutesLeft));

  const published = await client.publish(ALICE, body);
  assert.equal(await all(), [
    [10, 10],
    [10, 20],
    [10, 60],
    [10, 60],
  ]);
  clock.advance('5m');
  const refreshed = await client.publish(ALICE, '', { etag: etagOf(published) });
  assert.equal(await all(), [
    [5, 5],
    [5, 15],
    [5, 60],
    [5, 60],
  ]);
  for (const key of await redis.call('KEYS', '*alice*')) assert.ok((await redis.call('PTTL', key)) > 0, key);
  await client.publish(ALICE, '', { etag: etagOf(refreshed), expires: 0 });
  assert.equal(await all(), [[], [], [], []]);
});

scenario('with no node alive, Redis erases a location and its hints, and keeps the rest', async (rig) => {
  const redis = await rig.redis();
  const first = await rig.node({ url: redis.url });
  const hint = '<r:place-type xmlns:r="urn:ietf:params:xml:ns:pidf:rpid"><r:other>clinic</r:other></r:place-type>';
  const brief = tuple('a', geopriv({ lat: 11.111, retransmit: false, expiry: first.clock.now() + 500 }), hint);
  await first.client.publish(ALICE, presence(ALICE, brief + tuple('b', geopriv({ lat: 2 }))));
  await first.close();
  await until(async () => !(await redis.strings()).some((each) => holds(each, '11.111') || holds(each, 'clinic')));

  const second = await rig.node({ url: redis.url }, { clock: first.clock });
  const watch = await second.client.subscribe(ALICE, ALICE);
  await shows(watch, [2]);
  assert.match(watch.notifies[0].text, 'id="a"');
});

scenario('what a later release has stored is refused, never taken for nothing', async (rig) => {
  const redis = await rig.redis();
  const record = JSON.stringify({ version: 2, presentity: ALICE, etag: 'e', document: DENIAL });
  await redis.call('HSET', `geopresence:{${ALICE}}:rules`, 'revision', 1, 'etag', 'e', 'record', record);
  await redis.call('SET', 'geopresence:{sip:dave@example.com}:rules', 'another type');
  await redis.call('HSET', 'geopresence:{sip:erin@example.com}:publications', 'tag', 't', 'index', '{"version":3}');
  const node = await rig.node({ url: redis.url });
  for (const user of [ALICE, 'sip:dave@example.com', 'sip:erin@example.com']) {
    assert.is((await node.client.subscribe(BOB, user)).response.status, 503);
    assert.is((await fetch(rulesUrl(node, user))).status, 503);
  }
  assert.match(JSON.stringify(node.log), /stored-rules-unreadable.*format version is 2.*later release/);
  assert.is((await node.client.publish(BOB, located(BOB))).status, 200);
});

scenario('an update is one command, and no node reads it back', async (rig) => {
  const redis = await rig.redis();
  const [a, b] = await Promise.all([0, 1].map(() => rig.node({ url: redis.url })));
  const watches = await Promise.all([a, b].map(({ client }) => client.subscribe(BOB, ALICE)));
  let etag;
  const move = async (lat) => {
    etag = etagOf(await a.client.publish(ALICE, located(ALICE, { lat }), { etag }));
    for (const watch of watches) await shows(watch, [lat]);
  };
  await move(0);
  await redis.call('CONFIG', 'RESETSTAT');
  for (const lat of [1, 2, 3]) await move(lat);
  assert.equal((await redis.call('INFO', 'commandstats')).match(/eval\w*:calls=\d+/g), ['evalsha:calls=3']);
});

scenario('content too large to announce is read, and a field unknown to the store travels', async (rig) => {
  const { url } = await rig.redis();
  const clock = new ManualClock();
  const open = async () =>
    rig.own(await openStore(settle({ redis: { url } }), new TimerQueue(clock, assert.unreachable)));
  const [writer, reader] = await Promise.all([open(), open()]);
  const publication = (etag, novel) => {
    const content = { id: etag, deadline: Infinity, signed: false, encrypted: true, novel };
    return { etag, expires: clock.now() + 60_000, content, names: ['n'], epoch: 'e' };
  };
  for (const each of [publication('first', 'a'), publication('small', 'b'), publication('large', 'c'.repeat(50_000))]) {
    await writer.add(ALICE, each, 1);
    await until(async () => (await reader.load(ALICE)).publications[0]?.etag === each.etag);
    assert.equal((await reader.load(ALICE)).publications, [each]);
  }
});

test.run();
