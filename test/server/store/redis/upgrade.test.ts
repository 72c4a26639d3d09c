// The fixture is every key of a Redis that a node of release 3cef46e was using, with its value and time to live.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules } from '../../../../src/index.js';
import { permissionFor } from '../../../../src/privacy/index.js';
import { ManualClock, startTestServer } from '../../../../src/testing/index.js';
import { needing } from '../../../support/needs.js';
import { until } from '../../../support/processes.js';
import { assertRefused } from '../../../support/refusals.js';
import { ALICE, BOB, CAROL, rulesUrl } from '../../rig.js';
import { codes, fetched, shows, withCluster } from './rig.js';

const { now, etags, keys } = JSON.parse(readFileSync(join(import.meta.dirname, 'fixtures/release-3cef46e.json')));
const [JOSE, MALLORY] = ['sip:jos%C3%A9@example.com', 'sip:mallory@example.com'];
const NODES = 'geopresence:locations:nodes';

const scenario = (name, body, { hasRestarted = false } = {}) =>
  needing(test, 'redis-server')(
    name,
    withCluster(async (rig) => {
      const redis = await rig.redis();
      for (const [key, { ms, value }] of Object.entries(keys)) {
        await (value.length ? redis.call('SET', key, value) : redis.call('HSET', key, ...Object.entries(value).flat()));
        if (ms > 0) await redis.call('PEXPIRE', key, ms);
      }
      // The old node has stopped, and this Redis stands in for the very process that it used.
      await redis.call('DEL', NODES);
      const [, run] = /run_id:(\w+)/.exec(await redis.call('INFO'));
      if (!hasRestarted) await redis.call('HSET', 'geopresence:locations:roll-call', 'epoch', run);
      const clock = new ManualClock(now);
      const node = () => rig.node({ url: redis.url }, { clock, defaultAccess: 'pending' });
      await body({ redis, clock, node });
    }),
  );

scenario('publications open in order, with their entity tags, deadlines and waiting watchers', async (old) => {
  const [a, b] = await Promise.all([old.node(), old.node()]);
  const watch = await b.client.subscribe(ALICE, ALICE);
  await shows(watch, [3, 1, 2]);
  const { notifies } = await a.client.subscribe(ALICE, ALICE, { headers: { Event: 'presence.winfo' } });
  await until(() => /status="waiting"[^>]*>sip:frank/.test(notifies.at(-1)?.text));
  assert.is((await a.client.publish(ALICE, '', { etag: etags.car, expires: 0 })).status, 200);
  await shows(watch, [1, 2]);
  assert.is((await a.client.publish(ALICE, '', { etag: etags.desk })).status, 200);
  old.clock.advance('10m');
  await shows(watch, [2]);
  assert.is(await old.redis.call('GET', 'geopresence:grid-key'), keys['geopresence:grid-key'].value);
});

scenario(
  'after a restart of Redis, publications count as gone, and the rules are said to be in doubt',
  async ({ node }) => {
    const first = await node();
    assert.equal(await fetched(first.client, ALICE, ALICE), []);
    assert.ok(codes(first).includes('rules-store-changed'));
  },
  { hasRestarted: true },
);

scenario('rules open unchanged, and those under other spellings are merged with no denial lost', async (old) => {
  const [a, b] = await Promise.all([old.node(), old.node()]);
  const stored = JSON.parse(keys[`geopresence:{${ALICE}}:rules`].value.record);
  const response = await fetch(rulesUrl(a, ALICE));
  assert.equal([response.headers.get('etag'), await response.text()], [`"${stored.etag}"`, stored.document]);

  const rules = (node) => accessRules({ server: node.url, identity: JOSE });
  const given = async (node) => {
    const ruleset = await rules(node).get();
    return [MALLORY, 'sip:eve@example.org', BOB, CAROL, 'sip:dave@example.org'].map((watcher) => {
      const request = { presentity: JOSE, watcher, ruleset, defaultAccess: 'pending', now };
      const { handling, unreduced, civic, radius } = permissionFor(request);
      return handling === 'allow' ? (unreduced ? 'exact' : String(radius ?? civic)) : handling;
    });
  };
  for (const node of [a, b]) assert.equal(await given(node), ['block', 'block', 'city', '500', 'country']);
  assert.is((await b.client.subscribe(MALLORY, 'sip:anna@xn--bcher-kva.example')).response.status, 403);
  assert.is((await fetch(rulesUrl(a, 'sip:zo%C3%AB@example.com'))).status, 404);
  assert.not.match(String(await old.redis.call('KEYS', '*')), /[^ -~]/);

  await rules(a).allow(MALLORY);
  assert.is((await given(await old.node()))[0], 'exact');
});

scenario('a node does not start beside one of that release', async ({ redis }) => {
  await redis.call('HSET', NODES, ...Object.entries(keys[NODES].value).flat());
  const { message } = await assertRefused(() => startTestServer({ redis: { url: redis.url } }), 'store-unavailable');
  assert.match(message, 'Stop them all first');
});

test.run();
