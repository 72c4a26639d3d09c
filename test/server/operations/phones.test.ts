// Twinkle cannot be told to listen on loopback alone, so this file runs itself again in a network that has nothing else.
import { spawn } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { bundle } from '../../browser/build.js';
import { serving } from '../../browser/chromium.js';
import { launchFirefox } from '../../browser/firefox.js';
import { isolated } from '../../support/isolation.js';
import { freePort, scratch, until } from '../../support/processes.js';
import { ALICE, BOB, WITH_USERS } from '../rig.js';
import { operating } from './rig.js';

const lines = (settings, line) => `${Object.entries(settings).map(line).join('\n')}\n`;

isolated(test, 'twinkle-console')(
  'Twinkle logs in and publishes, with the default digests',
  operating({ ...WITH_USERS, defaultAccess: 'open' }, async ({ connect, portOf }) => {
    const home = scratch();
    const save = (name, settings) =>
      writeFileSync(
        join(home, '.twinkle', name),
        lines(settings, (pair) => pair.join('=')),
      );
    mkdirSync(join(home, '.twinkle'));
    save('twinkle.sys', { sip_port: await freePort(), validate_audio_dev: 'no' });
    const proxy = `127.0.0.1:${portOf('udp')}`;
    save('alice.cfg', {
      user_name: 'alice',
      user_domain: 'example.com',
      auth_name: 'alice',
      auth_pass: 'a',
      stun_server: '',
      registrar: proxy,
      outbound_proxy: proxy,
      all_requests_to_proxy: 'yes',
      sip_transport: 'udp',
      register_at_startup: 'yes',
      pres_publish_startup: 'yes',
    });
    const watch = await (await connect({ password: 'b' })).subscribe(BOB, ALICE);
    // It quits when its input ends.
    const twinkle = spawn('twinkle-console', ['alice.cfg'], { env: { ...process.env, HOME: home } });
    let output = '';
    for (const stream of [twinkle.stdout, twinkle.stderr]) stream.on('data', (chunk) => (output += chunk));
    try {
      await until(
        () => /<basic>open/.test(watch.notifies.at(-1)?.text),
        () => output,
      );
    } finally {
      twinkle.kill('SIGKILL');
    }
  }),
);

isolated(test, 'firefox-esr')('Firefox changes rules on a server with users', async () => {
  const { code } = await bundle(`
    import { accessRules } from 'geopresence';
    const allow = (password) =>
      accessRules({ server: location.origin.replace('http', 'ws'), identity: '${ALICE}', password })
        .allow('${BOB}')
        .then(() => 'allowed', (error) => error.code ?? String(error));
    Promise.all(['a', 'wrong'].map(allow)).then((outcomes) => fetch('/report', { method: 'POST', body: outcomes }));`);
  let report;
  const routes = {
    '/': serving('text/html', '<meta charset="utf-8"><script src="page.js"></script>'),
    '/page.js': serving('text/javascript', code),
    '/report': async (request, response) => {
      report = await text(request);
      response.end();
    },
  };
  await operating({ ...WITH_USERS, routes }, async ({ server, logger }) => {
    const firefox = await launchFirefox();
    try {
      await firefox.open(server.httpUrl);
      assert.is(await until(() => report), 'allowed,authentication-failed');
      assert.is(logger.with('rules stored').length, 1);
    } finally {
      await firefox.stop();
    }
  })();
});

test.run();
