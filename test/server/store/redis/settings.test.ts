import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withDenial, writeRuleset } from '../../../../src/privacy/index.js';
import { startTestServer } from '../../../../src/testing/index.js';
import { located } from '../../../support/documents.js';
import { needing } from '../../../support/needs.js';
import { cli, freePort, scratch, start } from '../../../support/processes.js';
import { assertRefused } from '../../../support/refusals.js';
import { ALICE, BOB, CAROL, putRules } from '../../rig.js';
import { PERSISTENT } from './redis.js';
import { deny, shows, withCluster } from './rig.js';

const scenario = (name, body, ...needs) => needing(test, 'redis-server', ...needs)(name, withCluster(body));

scenario('rules go to their own Redis, and persistence in the wrong place is warned of', async (rig) => {
  const [volatile, durable] = [await rig.redis(), await rig.redis(PERSISTENT)];
  const hidden = await rig.redis(['--rename-command', 'CONFIG', '']);
  const warnings = ({ log }) => log.map(({ code }) => code).filter((code) => /persisted$|synced$/.test(code));
  const right = await rig.node({ url: volatile.url, rulesUrl: durable.url });
  await putRules(right, ALICE, writeRuleset(withDenial(undefined, BOB)));
  await right.client.publish(ALICE, located(ALICE));
  assert.equal(await durable.call('KEYS', '*alice*'), [`geopresence:{${ALICE}}:rules`]);
  assert.equal(await volatile.call('KEYS', '*:rules'), []);
  assert.equal(warnings(right), []);
  const swapped = await rig.node({ url: durable.url, rulesUrl: volatile.url });
  assert.equal(warnings(swapped), ['locations-persisted', 'rules-not-persisted']);
  assert.equal(warnings(await rig.node({ url: hidden.url })), ['rules-not-persisted']);
  await durable.call('CONFIG', 'SET', 'appendfsync', 'no');
  assert.equal(warnings(await rig.node({ url: volatile.url, rulesUrl: durable.url })), ['rules-not-synced']);
});

scenario('a command that the user lacks is named, with rights that cure it', async (rig) => {
  const redis = await rig.redis();
  const url = `redis://geo:secret@127.0.0.1:${redis.port}/2`;
  const grant = (...rights) => redis.call('ACL', 'SETUSER', 'geo', 'reset', 'on', '>secret', ...rights);
  let message;
  for (const command of ['info', 'time', 'subscribe', 'publish', 'eval', 'scan', 'hset', 'pexpire']) {
    await grant('~*', '&*', '+@all', `-${command}`);
    ({ message } = await assertRefused(() => startTestServer({ redis: { url } }), 'store-unavailable'));
    assert.match(message, `(NOPERM ${command})`);
  }
  await grant(...message.split('rights: ')[1].split(' '));
  const node = await rig.node({ url });
  const watch = await node.client.subscribe(CAROL, ALICE);
  await node.client.publish(ALICE, located(ALICE, { lat: 1 }));
  await shows(watch, [1]);
  assert.is(await deny(node), 201);
  assert.not.match(JSON.stringify(node.log), 'NOPERM');
  assert.match(await redis.call('INFO', 'keyspace'), /^# Keyspace\s+db2:\S+\s*$/);
});

scenario('a password is used, and appears in no message or log', async (rig) => {
  const redis = await rig.redis([], 'hunter/2@');
  const at = (userinfo, path = '') => ({ url: `redis://${userinfo}127.0.0.1:${redis.port}${path}` });
  for (const [options, pattern] of [
    [at(':hunter3@'), /WRONGPASS.*password/],
    [at(''), /NOAUTH.*password/],
    [at(':hunter%2F2%40@', '/99'), /database number/],
  ]) {
    const error = await assertRefused(() => startTestServer({ redis: options }), 'store-unavailable');
    assert.match(error.message, pattern);
    assert.not.match(error.stack + JSON.stringify(error), 'hunter');
  }
  const node = await rig.node(at(':hunter%2F2%40@'));
  await redis.restart();
  await node.back();
  assert.not.match(JSON.stringify(node.log), 'hunter');
});

scenario(
  'rediss: works with a trusted certificate only',
  async (rig) => {
    const [certificate, key] = ['redis.pem', 'redis.key'].map((name) => join(scratch(), name));
    const request =
      'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=redis -addext subjectAltName=IP:127.0.0.1';
    await start('openssl', [...request.split(' '), '-keyout', key, '-out', certificate]).done;
    const port = await freePort();
    await rig.redis([
      '--tls-port',
      String(port),
      '--tls-cert-file',
      certificate,
      '--tls-key-file',
      key,
      '--tls-auth-clients',
      'no',
    ]);
    const redis = { url: `rediss://127.0.0.1:${port}` };
    const error = await assertRefused(() => startTestServer({ redis }), 'store-unavailable');
    assert.match(error.message, 'NODE_EXTRA_CA_CERTS');
    const client = await rig.client(await rig.serve({ redis }, { NODE_EXTRA_CA_CERTS: certificate }));
    assert.is((await client.publish(ALICE, located(ALICE))).status, 200);
  },
  'openssl',
);

test('a URL that is not one is refused without being quoted', async () => {
  const ends = ['/2@localhost', '%@localhost', '@127.0.0.1,127.0.0.1', '@127.0.0.1?sentinal=geo'];
  for (const url of [...ends.map((end) => `redis://:hunter${end}`), 'http://:hunter@localhost', '']) {
    const error = await assertRefused(() => startTestServer({ redis: { url } }), 'invalid-config');
    assert.not.match(error.message, 'hunter');
  }
});

test('serve says so, and exits, when it cannot reach Redis', async () => {
  const port = await freePort();
  const env = { GEOPRESENCE_REDIS: `redis://:hunter2@127.0.0.1:${port}` };
  const { status, stdout, stderr } = await cli(['serve', '--port', '0'], { env });
  assert.equal([status, stdout], [1, '']);
  assert.match(stderr, new RegExp(`Redis at 127.0.0.1:${port} \\(ECONNREFUSED\\).*store-unavailable`));
  assert.not.match(stderr, /hunter2|\n +at /);
});

test.run();
