// `serve` as a process: signals, its log, its data folder and its certificate.
import { spawn } from 'node:child_process';
import { mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { withDenial, writeRuleset } from '../../src/privacy/index.js';
import { startServer } from '../../src/server/index.js';
import { ALICE, BOB, putRules, rulesUrl, WITH_USERS } from '../server/rig.js';
import { located } from '../support/documents.js';
import { keptLog } from '../support/logs.js';
import { needing, ROOT } from '../support/needs.js';
import { createPki } from '../support/pki.js';
import { cli, freePort, listening, scratch, start, startCli, until } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';
import { SipClient } from '../support/sip-client.js';

const serve = (cwd, ...flags) => serving(startCli(['serve', '--port', '0', ...flags], { cwd }));

async function serving(server) {
  const [, url] = await server.printed(/^listening on (ws:\S+)$/m);
  return { ...server, url, httpUrl: url.replace('ws', 'http') };
}

const DENIAL = writeRuleset(withDenial(undefined, BOB));
const FROM_SOURCE = `'${process.execPath}' --import '${import.meta.resolve('tsx')}' '${join(ROOT, 'src/cli/main.ts')}'`;

test('SIGHUP reloads users and the certificate with no connection dropped, and a bad file changes nothing', async () => {
  const folder = scratch();
  const [first, second] = [await createPki(), await createPki()];
  const save = async (pki, more) => {
    const { certFile: certificate, keyFile: key } = await pki.issue('sip:localhost');
    const config = { ...WITH_USERS, tls: { certificate, key }, listeners: [{ transport: 'tls', port: 0 }], ...more };
    writeFileSync(join(folder, 'server.json'), JSON.stringify(config));
  };
  await save(first);
  const server = await serve(folder, '--config', 'server.json');
  const [, url] = await server.printed(/listening on (tls:\S+)/);
  const connect = (pki, password) =>
    SipClient.connect(url, { password, ca: pki.pem.certificate, servername: 'localhost' });
  const [alice, bob] = [await connect(first, 'a'), await connect(first, 'b')];
  const watch = await bob.subscribe(BOB, ALICE);
  await watch.next();

  writeFileSync(join(folder, 'server.json'), '{ "users": { "alice": { "password": "hunter2" } ');
  process.kill(server.pid, 'SIGHUP');
  await server.printed(/not JSON.*nothing has changed/);
  assert.equal(await watch.rest(), []);

  await save(second, { users: { alice: { password: 'a' } }, defaultAccess: 'open' });
  process.kill(server.pid, 'SIGHUP');
  await server.printed(/"keys":\["defaultAccess"\].*restart[^]*"reloaded"/);
  assert.is((await watch.next()).get('subscription-state'), 'terminated;reason=rejected');
  for (const client of [alice, await connect(second, 'a')]) {
    assert.is((await client.publish(ALICE, located(ALICE))).status, 200);
  }
  const { status, stderr } = await server.stop();
  assert.equal([status, stderr.includes('hunter2')], [0, false]);
});

needing(test, 'script')(
  'on a terminal SIGHUP reloads too, and the closing of the terminal stops the server',
  async () => {
    const folder = scratch();
    const terminal = spawn('script', ['-qfc', `echo pid $$; exec ${FROM_SOURCE} serve --port 0`, '/dev/null'], {
      cwd: folder,
    });
    let output = '';
    terminal.stdout.on('data', (chunk) => (output += chunk));
    const [, pid, url] = await until(
      () => /pid (\d+)[^]*listening on (\S+)\s/.exec(output),
      () => output,
    );
    try {
      const watch = await (await SipClient.connect(url)).subscribe(BOB, ALICE);
      process.kill(Number(pid), 'SIGHUP');
      await until(() => output.includes('nothing to reload'));
      assert.is((await watch.rest()).length, 1);
      terminal.kill('SIGKILL');
      assert.is((await watch.next()).get('subscription-state'), 'terminated;reason=deactivated');
    } finally {
      terminal.kill('SIGKILL');
    }
  },
);

needing(test, 'sh')('with a full disk for its log, it serves on and stops when told to', async () => {
  const port = await freePort();
  const server = start('sh', ['-c', `exec ${FROM_SOURCE} serve --port ${port} 2>/dev/full`], { cwd: scratch() });
  await listening(port);
  const local = { httpUrl: `http://127.0.0.1:${port}` };
  for (const status of [201, 200]) assert.is((await putRules(local, ALICE, DENIAL)).status, status);
  assert.is((await server.stop()).status, 0);
});

test('a second server on a data folder is refused, even while the first is paused, and not once it is killed', async () => {
  const folder = scratch();
  // Longer than the path of a socket may be.
  const [data, TMPDIR] = [join(folder, 'é'.repeat(60)), join(folder, 't'.repeat(120))];
  mkdirSync(TMPDIR);
  const first = await serving(startCli(['serve', '--port', '0', '--data', data], { env: { TMPDIR } }));
  await first.printed(new RegExp(`"folder":"${data}".*is empty`));
  await putRules(first, ALICE, DENIAL);
  process.kill(first.pid, 'SIGSTOP');
  await assertRefused(() => startServer({ port: 0, data }), 'data-in-use').finally(() => first.stop('SIGKILL'));

  const logger = keptLog();
  const next = await startServer({ port: 0, data, logger });
  assert.match(await (await fetch(rulesUrl(next, ALICE))).text(), BOB);
  await next.close();
  assert.equal([logger.with('rules read')[0].presentities, readdirSync(data)], [1, ['grid-key.json', 'rules']]);
});

test('of two trial servers in one working folder, only the first to store rules may', async () => {
  const folder = scratch();
  const [first, second] = await Promise.all([serve(folder), serve(folder, '--origin', 'https://app.example')]);
  assert.is((await putRules(first, ALICE, DENIAL)).status, 201);
  assert.is((await putRules(second, ALICE, DENIAL)).status, 503);
  await first.stop();
  assert.is((await putRules(second, ALICE, DENIAL)).status, 503);
  await second.printed(/Another server uses .*geopresence-data/);

  const fromPage = async (origin) => (await fetch(`${second.httpUrl}/livez`, { headers: { origin } })).status;
  assert.equal([await fromPage('https://app.example'), await fromPage('https://other.example')], [200, 403]);
  await second.printed(/"origin":"https:\/\/other\.example".*--origin/);
  await second.stop();
});

test('a data folder that cannot be written is named at the start, and bars only changes of rules', async () => {
  // A link to nowhere, since no file mode stops root.
  const [data, target] = [join(scratch(), 'data'), join(scratch(), 'volume')];
  symlinkSync(target, data);
  const logger = keptLog();
  const server = await startServer({ port: 0, data, logger });
  try {
    const [{ level, code }] = logger.with(`Cannot store rules in ${data}: E`);
    assert.equal([level, code], ['error', 'file-unwritable']);
    assert.is((await putRules(server, ALICE, DENIAL)).status, 503);
    mkdirSync(join(target, 'rules'), { recursive: true });
    assert.is((await putRules(server, ALICE, DENIAL)).status, 201);
    await assertRefused(() => startServer({ port: 0, data }), 'data-in-use');
  } finally {
    await server.close();
  }
});

test('a data folder that cannot be read stops the start, with its path and the cause', async () => {
  const file = join(scratch(), 'a-file');
  writeFileSync(file, '');
  const starting = () => startServer({ port: 0, data: join(file, 'data') });
  assert.match((await assertRefused(starting, 'stored-rules-unreadable')).message, /a-file.data.*ENOTDIR/);
});

test('a certificate that is not for TLS servers is refused, with the cure', async () => {
  const folder = scratch();
  const { certFile: certificate, keyFile: key } = await (await createPki()).issue(ALICE);
  const config = { tls: { certificate, key }, listeners: [{ transport: 'wss', port: 0 }] };
  writeFileSync(join(folder, 'server.json'), JSON.stringify(config));
  const { status, stderr } = await cli(['serve', '--port', '0', '--config', 'server.json'], { cwd: folder });
  assert.is(status, 1);
  assert.match(stderr, /tls\.certificate: .*serverAuth.*geopresence certs/);
});

test.run();
