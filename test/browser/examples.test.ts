import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules } from '../../src/index.js';
import { startServer } from '../../src/server/index.js';
import { needing, ROOT } from '../support/needs.js';
import { startCli } from '../support/processes.js';
import { bundle, startExample } from './build.js';
import { closeChromium, locatedAt, serving, withPages } from './chromium.js';

const USERS = { alice: { password: 'alice-pw' }, bob: { password: 'bob-pw' } };
const SOFTPHONE = join(ROOT, 'docs/examples/softphone');
const softphoneFile = (name) => readFileSync(join(SOFTPHONE, name), 'utf8');

async function softphoneSite() {
  const script = serving('text/javascript', (await bundle(softphoneFile('phone.js'), SOFTPHONE)).code);
  const html = serving('text/html', softphoneFile('index.html'));
  const site = createServer((request, response) => (request.url === '/bundle.js' ? script : html)(request, response));
  await once(site.listen(0, '127.0.0.1'), 'listening');
  return site;
}

/** Alice has approved Bob, who runs the watcher example. */
const withWatcher = (body) => async () => {
  const server = await startServer({ port: 0, domain: 'example.com', users: USERS });
  const environment = (user) => ({
    GEOPRESENCE_SERVER: server.url,
    GEOPRESENCE_AS: `sip:${user}@example.com`,
    GEOPRESENCE_PASSWORD: USERS[user].password,
  });
  const watcher = startExample('watcher.mjs', environment('bob'));
  try {
    await watcher.printed(/subscription pending/);
    await accessRules({ server: server.url, identity: 'sip:alice@example.com', ...USERS.alice }).allow(
      'sip:bob@example.com',
    );
    await body({ server, watcher, environment });
    const { status, stderr } = await watcher.stop('SIGINT');
    assert.equal([status, stderr], [0, '']);
  } finally {
    await watcher.stop();
    await server.close();
  }
};

test(
  'the attach example publishes through a registered UserAgent, and the watcher example prints it',
  withWatcher(async ({ watcher, environment }) => {
    const phone = startExample('attach.mjs', environment('alice'));
    await phone.printed(/(?=[^]*phone: Registered)[^]*location: published/);
    await watcher.printed(/48\.2082, 16\.3738 within 25 m/);
    const { status, stdout } = await phone.stop('SIGINT');
    assert.is(status, 0);
    assert.match(stdout, 'the phone is still Registered');
    await watcher.printed(/within 25 m\nno location/);
  }),
);

needing(test, 'chromium')(
  'the softphone example registers, follows the device, and withdraws for the one tab that is left',
  withWatcher(async ({ server, watcher }) => {
    const site = await softphoneSite();
    await withPages(async (open) => {
      const page = await open(`http://127.0.0.1:${site.address().port}/`, {
        ...locatedAt(40.7, -74),
        others: [server.url],
      });
      const signIn = async (tab) => {
        await tab.getByLabel('Server').fill(server.url);
        await tab.getByLabel('Password').fill(USERS.alice.password);
        await tab.getByRole('button', { name: 'Register' }).click();
        await tab.getByText('Phone: registered').waitFor();
        await tab.getByText('Location: shared').waitFor();
      };
      await signIn(page);
      await watcher.printed(/40\.7, -74 within 20 m/);
      await page.context().setGeolocation({ latitude: 40.71, longitude: -74, accuracy: 20 });
      await watcher.printed(/40\.71, -74 within 20 m/);
      const second = await page.context().newPage();
      await second.goto(page.url());
      await signIn(second);
      await watcher.printed(/ \| /);
      await second.reload();
      await watcher.printed(/ \| .*\n40\.71[^|\n]*\n/);
      await page.reload();
      await watcher.printed(/40\.71, -74 within 20 m.*\nno location/);
    }).finally(() => site.close());
  }),
);

needing(test, 'chromium')('the softphone example places a call with its location to `answer`', async () => {
  const answer = startCli(['answer', '--listen', 'ws://127.0.0.1:0', '--json', '--count', '1']);
  const site = await softphoneSite();
  try {
    const [, url] = await answer.printed(/listening on (\S+)\n/);
    await withPages(async (open) => {
      const page = await open(`http://127.0.0.1:${site.address().port}/`, { ...locatedAt(40.7, -74), others: [url] });
      await page.getByLabel('Answering point').fill(url);
      await page.getByRole('button', { name: 'test call' }).click();
      await page.getByText('test call answered, and ended by the answering point').waitFor();
    });
    const { status, stdout } = await answer.done;
    const { from, uri, locations, warnings } = JSON.parse(stdout);
    assert.equal([status, from, uri, warnings], [0, 'sip:alice@example.com', 'urn:service:test.sos', []]);
    assert.equal(locations[0].shapes, [{ type: 'Circle', center: { lat: 40.7, lon: -74 }, radius: 20 }]);
  } finally {
    site.close();
    await answer.stop();
  }
});

test("the softphone's location code is ten lines, and the manual shows those lines", () => {
  const code = softphoneFile('location.js');
  assert.ok(code.trimEnd().split('\n').length <= 10);
  assert.ok(readFileSync(join(ROOT, 'docs/browsers.md'), 'utf8').includes(code));
});

test.after(closeChromium);
test.run();
