// Debian's Firefox, driven by WebDriver BiDi, since Playwright drives only a build of its own.
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { WebSocket } from 'ws';
import { freePort, scratch, start, until } from '../support/processes.js';

const OFF_THE_NETWORK = {
  'network.trr.mode': 5,
  'network.dns.disabled': true,
  'network.manage-offline-status': false,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'app.update.enabled': false,
  'app.normandy.enabled': false,
  'browser.region.update.enabled': false,
  'browser.safebrowsing.malware.enabled': false,
  'browser.safebrowsing.phishing.enabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'dom.push.connection.enabled': false,
  'extensions.update.enabled': false,
  'media.gmp-manager.updateEnabled': false,
  'toolkit.telemetry.enabled': false,
};

/** Whatever is left goes to a proxy that is not there. Loopback is never proxied. */
const deadEnd = (port) => ({
  'network.proxy.type': 1,
  'network.proxy.socks': '127.0.0.1',
  'network.proxy.socks_port': port,
  'network.proxy.socks_remote_dns': true,
  'network.proxy.failover_direct': false,
  'network.proxy.allow_bypass': false,
});

/** A Firefox in a fresh profile. Its pages have those methods of Playwright's that tests of both browsers use. */
export async function launchFirefox() {
  const profile = scratch();
  const preferences = Object.entries({ ...OFF_THE_NETWORK, ...deadEnd(await freePort()) });
  const lines = preferences.map(([name, value]) => `user_pref("${name}", ${JSON.stringify(value)});\n`);
  writeFileSync(join(profile, 'user.js'), lines.join(''));
  const flags = ['--headless', '--no-remote', '--profile', profile, '--remote-debugging-port', '0'];
  const firefox = start('firefox-esr', flags, { env: { HOME: profile } });
  const [url] = await until(() => /ws:\/\/\S+(?=\s)/.exec(firefox.output()), firefox.output, 90_000);
  const socket = new WebSocket(`${url}/session`);
  await once(socket, 'open');

  const answers = new Map();
  socket.on('message', (data) => {
    const answer = JSON.parse(data);
    answers.set(answer.id, answer);
  });
  let last = 0;
  async function command(method, params) {
    const id = ++last;
    socket.send(JSON.stringify({ id, method, params }));
    const { error, message, result } = await until(() => answers.get(id), method, 90_000);
    if (error || result.exceptionDetails) throw new Error(`${method}: ${message ?? result.exceptionDetails.text}`);
    return result;
  }
  await command('session.new', { capabilities: {} });

  async function open(address) {
    const { context } = await command('browsingContext.create', { type: 'tab' });
    const page = {
      goto: (to) => command('browsingContext.navigate', { context, url: to, wait: 'complete' }),
      reload: () => command('browsingContext.reload', { context, wait: 'complete' }),
      // As a user closes it, with beforeunload.
      close: () => command('browsingContext.close', { context, promptUnload: true }),
      async evaluate(source) {
        const expression = `Promise.resolve(${source}).then(JSON.stringify)`;
        const { result } = await command('script.evaluate', { expression, target: { context }, awaitPromise: true });
        return result.value && JSON.parse(result.value);
      },
    };
    await page.goto(address);
    return page;
  }
  return { open, stop: () => firefox.stop().finally(() => socket.terminate()) };
}
