import { get } from 'node:http';
import { createConnection } from 'node:net';
import { text } from 'node:stream/consumers';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { consoleRoutes } from '../../../src/cli/serving/console-routes.js';
import { accessRules } from '../../../src/index.js';
import { isOwnRulesUrl } from '../../../src/server/http/xcap-uri.js';
import { settle } from '../../../src/server/settings.js';
import { closeChromium, withPages } from '../../browser/chromium.js';
import { button, card, openTab, signIn } from '../../console/rig.js';
import { located } from '../../support/documents.js';
import { needing } from '../../support/needs.js';
import { startNginx } from '../../support/nginx.js';
import { freePort, start } from '../../support/processes.js';
import { SipClient } from '../../support/sip-client.js';
import { ALICE, BOB, rulesUrl, WITH_USERS } from '../rig.js';
import { operating } from './rig.js';

const PROXIED = { ...WITH_USERS, httpProxies: ['127.0.0.1'], pathPrefix: '/geo' };
const UPGRADING = `proxy_http_version 1.1; proxy_set_header Upgrade $http_upgrade; proxy_set_header Connection upgrade;`;
const FORWARDING = `${UPGRADING} proxy_set_header X-Forwarded-For $proxy_add_x_forwarded_for;`;

/** nginx serves the server under /geo/. `through(address, options)` connects from that loopback address. */
const behindNginx = (name, options, body, directives = FORWARDING, ...needs) =>
  needing(
    test,
    'nginx',
    ...needs,
  )(
    name,
    operating(options, async (rig) => {
      const [port, clients] = [await freePort(), []];
      const location = `location /geo/ { proxy_pass ${rig.server.httpUrl}/; ${directives} }`;
      const nginx = await startNginx(`server { listen 127.0.0.1:${port}; ${location} }`, port);
      const [url, httpUrl] = ['ws', 'http'].map((scheme) => `${scheme}://127.0.0.1:${port}/geo/`);
      const through = async (localAddress, more) => {
        clients.push(await SipClient.connect(url, { localAddress, ...more }));
        return clients.at(-1);
      };
      try {
        await body({ ...rig, url, httpUrl, through });
      } finally {
        for (const client of clients) client.close();
        await nginx.stop();
      }
    }),
  );

const logsIn = async (client, user = ALICE) => (await client.request('REGISTER', user)).status;
const statusOf = (url, options) =>
  new Promise((resolve) => get(url, { agent: false, ...options }, (response) => resolve(response.resume().statusCode)));

behindNginx('failed logins count against the real client alone', PROXIED, async ({ through, logger, url }) => {
  const old = await through('127.0.0.2', { password: 'old', headers: { 'X-Forwarded-For': '127.0.0.3' } });
  for (let i = 0; i < 10; i++) await logsIn(old);
  for (let i = 0; i < 100; i++) await logsIn(old, `sip:guess${i}@example.com`);
  assert.equal([await logsIn(old), await logsIn(old, BOB)], [503, 503]);
  assert.equal([...new Set(logger.with('login failed').map(({ address }) => address))], ['127.0.0.2']);
  assert.is(await logsIn(await through('127.0.0.3', { password: 'a' })), 200);
  await accessRules({ server: url, identity: ALICE, password: 'a' }).allow(BOB);
});

behindNginx('a connection that has logged in is not locked out by others', WITH_USERS, async ({ through }) => {
  const alice = await through('127.0.0.3', { password: 'a' });
  const etag = (await alice.publish(ALICE, located(ALICE))).get('sip-etag');
  const old = await through('127.0.0.2', { password: 'old' });
  for (let i = 0; i < 10; i++) await logsIn(old);
  assert.is(await logsIn(old), 503);
  assert.is((await alice.publish(ALICE, '', { etag, expires: 0 })).status, 200);
  assert.is(await logsIn(alice, BOB), 401);
  alice.password = 'a guess';
  assert.equal([await logsIn(alice), await logsIn(alice)], [503, 503], 'its own failure ends that');
});

behindNginx(
  'no client of a reverse proxy may assert an identity',
  { ...PROXIED, trustedProxies: ['127.0.0.0/8'] },
  async ({ through }) => {
    const headers = { 'P-Asserted-Identity': `<${ALICE}>` };
    assert.is((await (await through('127.0.0.2')).publish(ALICE, located(ALICE), { headers })).status, 401);
  },
  UPGRADING,
);

behindNginx('without pathPrefix, XCAP names it as the cure', WITH_USERS, async ({ url }) => {
  const failure = await accessRules({ server: url, identity: ALICE, password: 'a' })
    .allow(BOB)
    .catch((error) => error);
  assert.match(failure.message, 'pathPrefix');
});

behindNginx(
  'the console signs in under a prefix, and approves a watcher',
  {
    ...PROXIED,
    users: { ...WITH_USERS.users, alice: { password: 'alice-pw' } },
    routes: consoleRoutes({ domain: 'example.com', needsPassword: true }),
  },
  async ({ httpUrl, through }) => {
    const watch = await (await through('127.0.0.2', { password: 'b' })).subscribe(BOB, ALICE);
    assert.match((await watch.next()).get('subscription-state'), 'pending');
    await withPages(async (open) => {
      const page = await open(httpUrl);
      await signIn(page, 'alice');
      await openTab(page, 'Watchers');
      await button(card(page, 'bob'), 'Approve').click();
      assert.match((await watch.next()).get('subscription-state'), 'active');
    }).finally(closeChromium);
  },
  FORWARDING,
  'chromium',
);

for (const [setup, directives] of Object.entries({ 'as installed': '', 'with X-Forwarded-For': FORWARDING })) {
  behindNginx(
    `a server with no users refuses nginx ${setup}`,
    {},
    async ({ httpUrl, through }) => {
      assert.is(
        await statusOf(rulesUrl({ httpUrl: httpUrl.slice(0, -1) }, ALICE), { headers: { host: 'geo.example' } }),
        403,
      );
      assert.match((await through('127.0.0.2').catch((error) => error)).message, '403');
    },
    directives,
  );
}

behindNginx(
  'with no users, a health check is answered in HTTP/1.0, by a proxy and with no Host',
  {},
  async ({ httpUrl, server }) => {
    for (const path of ['healthz', 'livez', 'metrics']) {
      assert.is(await statusOf(httpUrl + path), 200, path);
      const socket = createConnection(server.port, '127.0.0.1');
      socket.write(`GET /${path} HTTP/1.0\r\n\r\n`);
      assert.match(await text(socket), /^HTTP\S+ 200/, path);
    }
    assert.is(await statusOf(`${server.httpUrl}/metrics`, { headers: { host: 'rebound.example' } }), 403);
  },
  '',
);

test(
  'the client is the nearest address that is no listed proxy, in either header',
  operating({ ...WITH_USERS, httpProxies: ['127.0.0.1', '10.0.0.0/8'] }, async ({ connect, logger }) => {
    const cases = [
      [{ 'X-Forwarded-For': '192.0.2.9, 192.0.2.1, 10.1.1.1' }, '192.0.2.1'],
      [{ 'X-Forwarded-For': '", 192.0.2.2:4711' }, '192.0.2.2'],
      [{ Forwarded: 'for=192.0.2.9, for="[2001:db8::1]:4711";proto=https' }, '2001:db8::1'],
      [{ Forwarded: 'for=192.0.2.9, for=unknown' }, '127.0.0.1'],
      [{ Forwarded: 'for=192.0.2.9', 'X-Forwarded-For': '192.0.2.3' }, '127.0.0.1'],
      [{ 'X-Forwarded-For': '192.0.2.9' }, '127.0.0.2', '127.0.0.2'],
    ];
    for (const [headers, address, localAddress] of cases) {
      await logsIn(await connect({ password: 'wrong', headers, localAddress }));
      assert.is(logger.with('login failed').at(-1).address, address);
    }
    const via = async (localAddress) => {
      const client = await connect({ password: 'b', headers: { 'X-Forwarded-Proto': 'https' }, localAddress });
      return /WSS?/.exec((await (await client.subscribe(BOB, ALICE)).next()).get('via'))[0];
    };
    assert.equal([await via('127.0.0.1'), await via('127.0.0.2')], ['WSS', 'WS']);
  }),
);

test("a URL with or without the prefix names a user's own rules", () => {
  const isOwn = (path) =>
    isOwnRulesUrl(rulesUrl({ httpUrl: `https://example.com${path}` }, ALICE), ALICE, settle(PROXIED));
  assert.equal(['/geo', '', '/geography'].map(isOwn), [true, true, false]);
});

test(
  'the metrics can move to a port that serves nothing else',
  operating({ metrics: { port: 0 } }, async ({ server }) => {
    const paths = ['/metrics', '/livez', '/healthz', `/xcap/pres-rules/users/${ALICE}/index`];
    const statuses = (base) => Promise.all(paths.map((path) => statusOf(new URL(path, base))));
    assert.equal((await statuses(server.httpUrl)).slice(0, 3), [404, 200, 200]);
    assert.equal(await statuses(server.metricsUrl), [200, 200, 200, 404]);
  }),
);

needing(test, 'curl')(
  'an offer of HTTP/2 is ignored, with or without a body',
  operating(WITH_USERS, async ({ server }) => {
    const curl = async (...args) =>
      (await start('curl', ['-s', '--noproxy', '*', '--http2', '-w', '%{http_code}', ...args]).done).stdout;
    assert.is(await curl(`${server.httpUrl}/healthz`), 'ok\n200');
    const put = ['--digest', '-u', 'alice:a', '-X', 'PUT', '-H', 'Content-Type: application/auth-policy+xml'];
    const empty = '<ruleset xmlns="urn:ietf:params:xml:ns:common-policy"/>';
    assert.is(await curl(...put, '-d', empty, rulesUrl(server, ALICE)), '201');
  }),
);

test.run();
