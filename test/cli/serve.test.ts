import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withGrant, writeRuleset } from '../../src/privacy/index.js';
import { ALICE, BOB, putRules, rulesUrl, WITH_USERS } from '../server/rig.js';
import { located } from '../support/documents.js';
import { createPki } from '../support/pki.js';
import { cli, scratch, startCli, until } from '../support/processes.js';
import { SipClient } from '../support/sip-client.js';

async function serve(cwd, ...flags) {
  const server = startCli(['serve', '--port', '0', ...flags], { cwd });
  const [, url] = await server.printed(/^listening on (ws:\/\/127\.0\.0\.1:\d+)$/m);
  return { ...server, url, httpUrl: url.replace('ws', 'http') };
}

function folderWith(config) {
  const folder = scratch();
  writeFileSync(
    join(folder, 'server.json'),
    typeof config === 'object' && !config.length ? JSON.stringify(config) : config,
  );
  return folder;
}

test('with no users it says so, stores nothing until a rule comes, and reports its health', async () => {
  const folder = scratch();
  const server = await serve(folder);
  const client = await SipClient.connect(server.url);
  await client.publish(ALICE, located(ALICE));
  const watch = await client.subscribe(BOB, ALICE);
  assert.is(await (await fetch(`${server.httpUrl}/healthz`)).text(), 'ok\n');
  const metrics = await (await fetch(`${server.httpUrl}/metrics`)).text();
  assert.match(metrics, 'geopresence_requests_total{method="PUBLISH",status="200"} 1');
  assert.not.match(metrics, /alice|48\.2082/);
  assert.equal(readdirSync(folder), []);

  const busy = await cli(['serve', '--port', new URL(server.url).port], { cwd: folder });
  assert.equal([busy.status, /the port is in use/.test(busy.stderr)], [1, true]);

  const { status, stderr } = await server.stop('SIGINT');
  assert.is(status, 0);
  assert.match(stderr, 'believes From');
  await until(() => watch.notifies.at(-1).get('subscription-state') === 'terminated;reason=deactivated');
});

test('after kill -9 in a stream of writes, the rules are the last confirmed or the one in flight', async () => {
  const folder = scratch();
  let confirmed;
  for (const writes of [3, 11, 0]) {
    const server = await serve(folder);
    if (confirmed) {
      const stored = Number(/sip:w(\d+)@/.exec(await (await fetch(rulesUrl(server, ALICE))).text())[1]);
      assert.ok(stored === confirmed || stored === confirmed + 1, `${stored} after ${confirmed}`);
    }
    const put = (n) => putRules(server, ALICE, writeRuleset(withGrant(undefined, `sip:w${n}@example.com`)));
    for (let n = 1; n <= writes; n++) if ((await put(n)).ok) confirmed = n;
    const inFlight = put(writes + 1).catch(() => {});
    await Promise.race([inFlight, fetch(`${server.httpUrl}/healthz`)]);
    await server.stop('SIGKILL');
  }
  const rules = join(folder, 'geopresence-data', 'rules');
  const file = join(
    rules,
    readdirSync(rules).find((name) => name.endsWith('.json')),
  );
  const record = JSON.parse(readFileSync(file, 'utf8'));
  assert.equal([record.version, statSync(file).mode & 0o777], [1, 0o600]);

  writeFileSync(file, JSON.stringify({ ...record, version: 2 }));
  const { status, stderr } = await cli(['serve', '--port', '0'], { cwd: folder });
  assert.equal([status, /format version is 2/.test(stderr), existsSync(file)], [1, true, true]);
});

test('a UTF-16 configuration with keys is read, and no location or secret reaches the log', async () => {
  const { certFile: certificate, keyFile: key } = await (await createPki()).issue('sip:example.com');
  const config = {
    ...WITH_USERS,
    users: { alice: { password: 'pässword' } },
    logLevel: 'debug',
    smime: { certificate, key },
    tls: { certificate, key },
    listeners: [{ transport: 'tls', port: 0 }],
  };
  const server = await serve(
    folderWith(Buffer.from(`\ufeff${JSON.stringify(config)}`, 'utf16le')),
    '--config',
    'server.json',
  );
  const [, url] = await server.printed(/listening on (tls:\S+)/);
  const alice = await SipClient.connect(url, { password: 'pässword', rejectUnauthorized: false });
  const guesser = await SipClient.connect(server.url, { password: 'guessed' });
  assert.is((await alice.publish(ALICE, located(ALICE))).status, 200);
  assert.is((await alice.publish(ALICE, located(ALICE, { info: '<Broadway>' }))).status, 400);
  assert.is((await guesser.publish(ALICE, located(ALICE))).status, 401);
  const { stdout, stderr } = await server.stop();
  assert.match(stderr, '"msg":"login failed"');
  assert.not.match(stdout + stderr, /48\.2082|Broadway|ssword|guessed/);
});

test('a bad configuration is refused with its key, and never quoted', async () => {
  const cases = [
    [{ defaultAcess: 'open' }, /defaultAcess/],
    [{ defaultAccess: 'allow' }, /defaultAccess: .*pending/],
    [{ domain: 'example.com', users: { bob: { ha1: { MD5: 'hunter2' } } } }, /users\.bob\.ha1\.MD5: expected 32 hex/],
    [{ domain: 'example.com', users: { bob: {} } }, /users\.bob: give a "password"/],
    [{ users: { bob: { password: 'hunter2' } } }, /domain: users need one/],
    [{ tls: { certificate: 'none.pem', key: 'none.key' } }, /tls\.certificate: .*no such file/],
    [{ host: '0.0.0.0' }, /beyond loopback/],
    [{ publicHost: 'example.com:5060' }, /publicHost: .*no port/],
    ['{\n"password": "hunter2",\n}', /not JSON at line 3/],
  ];
  for (const [config, message] of cases) {
    const { status, stderr } = await cli(['serve', '--port', '0', '--config', 'server.json'], {
      cwd: folderWith(config),
    });
    assert.is(status, 1);
    assert.match(stderr, message);
    assert.not.match(stderr, /hunter2|\n +at /);
  }
});

test('wrong flags exit with 2', async () => {
  for (const flags of [
    ['--port', 'http'],
    ['--addresses', 'a.csv'],
    ['--redis', 'redis://:secret@127.0.0.1:1'],
  ]) {
    assert.is((await cli(['serve', ...flags])).status, 2);
  }
});

test.run();
