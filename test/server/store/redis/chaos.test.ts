// The short form of `npm run chaos`.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { needing } from '../../../support/needs.js';
import { FAULTS, runChaos } from './chaos.js';
import { withCluster } from './rig.js';

const scenario = (name, body) => needing(test, 'redis-server')(name, withCluster(body));

scenario('no kind of fault shows a location after its withdrawal or denial', async (rig) => {
  const tally = await runChaos(rig, { seed: 1, count: Object.keys(FAULTS).length });
  assert.equal(tally.violations, []);
  assert.ok(tally.withdrawals > 0 && tally.denials > 0 && tally.locationsSeen > 100);
});

scenario('the run does see a location that is put back behind the nodes’ backs', async (rig) => {
  async function tamper({ node, store: { redis } }) {
    const keys = await redis.call('KEYS', '*:publications*');
    await Promise.all(keys.map((key) => redis.call('COPY', key, key, 'DB', 1)));
    return async () => {
      await redis.call(
        'EVAL',
        "redis.call('SELECT', 1) for _, k in ipairs(KEYS) do redis.call('MOVE', k, 0) end",
        keys.length,
        ...keys,
      );
      await node.kill();
      await node.start();
    };
  }
  const { violations } = await runChaos(rig, { seed: 1, count: 1, faults: { tamper } });
  assert.match(violations.join(), /bob@example.com was sent/);
});

test.run();
