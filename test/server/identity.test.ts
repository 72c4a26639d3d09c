import { createHash } from 'node:crypto';
import { get } from 'node:http';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules } from '../../src/index.js';
import { startServer } from '../../src/server/index.js';
import { latitudes, located } from '../support/documents.js';
import { needing } from '../support/needs.js';
import { start } from '../support/processes.js';
import { assertRefused } from '../support/refusals.js';
import { ALICE, BOB, rulesUrl, WITH_USERS, withServer } from './rig.js';

const scenario = (name, body, options = WITH_USERS) => test(name, withServer(options, body));
const statusOf = async (client, ...more) => (await client.publish(ALICE, located(ALICE), ...more)).status;

scenario('both digests log in, and a wrong password or none does not', async ({ connect }) => {
  for (const algorithm of ['MD5', 'SHA-256']) {
    assert.is(await statusOf(await connect({ password: 'a', algorithm })), 200);
    assert.is(await statusOf(await connect({ password: 'b', algorithm })), 401);
  }
  assert.is(await statusOf(await connect()), 401);
  assert.is((await (await connect()).subscribe(BOB, ALICE)).response.status, 401);
});

scenario(
  'a user with one stored hash is offered only that digest',
  async ({ connect }) => {
    const challenge = await (await connect()).publish(ALICE, located(ALICE));
    assert.match(challenge.all('www-authenticate').join(), /^(?!.*MD5).*SHA-256/);
    assert.is(await statusOf(await connect({ password: 'a', algorithm: 'SHA-256' })), 200);
  },
  {
    ...WITH_USERS,
    users: { alice: { ha1: { 'SHA-256': createHash('sha256').update('alice:example.com:a').digest('hex') } } },
  },
);

scenario('the user name may be the whole address, in this domain only', async ({ connect }) => {
  const as = async (username) => statusOf(Object.assign(await connect({ password: 'a' }), { username }));
  assert.equal([await as('alice@example.com'), await as('alice@example.net')], [200, 401]);
});

scenario('replayed credentials and an old nonce are challenged as stale', async ({ connect, clock }) => {
  const client = await connect({ password: 'a' });
  await statusOf(client);
  const [early, late, expiring] = [1, 2, 3].map(() => client.format('REGISTER', ALICE));
  const outcome = async (bytes) => {
    const response = await client.transact(bytes);
    return /stale=true/.test(response.get('www-authenticate')) ? 'stale' : response.status;
  };
  const outcomes = [];
  for (const bytes of [late, early, early, late]) outcomes.push(await outcome(bytes));
  assert.equal(outcomes, [200, 200, 'stale', 'stale']);
  clock.advance('5m');
  assert.is(await outcome(expiring), 'stale');
  assert.is(await statusOf(client), 200);
});

scenario('failed logins lock that name out for a while, and nobody else', async ({ connect, clock }) => {
  const guesser = await connect({ password: 'wrong' });
  const statuses = [];
  for (let i = 0; i < 7; i++) statuses.push(await statusOf(guesser));
  assert.equal([statuses[0], statuses.at(-1)], [401, 503]);
  const alice = await connect({ password: 'a' });
  const refused = await alice.publish(ALICE, located(ALICE));
  assert.equal([refused.status, refused.get('retry-after')], [503, '6']);
  assert.is((await (await connect({ password: 'b' })).request('REGISTER', BOB)).status, 200);
  clock.advance('6s');
  assert.is(await statusOf(alice), 200);
});

scenario("nobody publishes another's state, poses as another, or names another as the entity", async ({ connect }) => {
  const bob = await connect({ password: 'b' });
  assert.is(await statusOf(bob, { from: BOB }), 403);
  assert.is(await statusOf(bob, { from: BOB, headers: { From: `<${ALICE}>;tag=1` } }), 403);
  assert.match((await bob.publish(BOB, located('pres:alice@example.com'))).get('warning'), 'entity-mismatch');
  assert.is((await bob.publish(BOB, located('pres:x7f3@example.com'))).status, 200);
  assert.is((await bob.publish(BOB, located('').replace(' entity=""', ''))).status, 200);
  assert.is((await bob.subscribe(BOB, 'sip:alice@example.net')).response.status, 404);
});

const asserted = {
  from: 'sip:anonymous@anonymous.invalid',
  headers: { 'P-Asserted-Identity': `<tel:+431>, "A" <${ALICE}>` },
};

scenario(
  'a listed proxy may assert an identity, but not a page at its address',
  async ({ connect }) => {
    assert.is(await statusOf(await connect(), asserted), 200);
    assert.is(await statusOf(await connect()), 401);
    assert.is(await statusOf(await connect({ origin: 'https://example.net' }), asserted), 401);
    assert.is(await statusOf(await connect({ localAddress: '127.0.1.1' }), asserted), 401);
  },
  { ...WITH_USERS, trustedProxies: ['127.0.0.0/24'] },
);

scenario(
  'with only proxies, From is not believed and rules cannot be changed',
  async ({ server, connect }) => {
    const client = await connect();
    assert.equal([await statusOf(client), await statusOf(client, asserted)], [403, 200]);
    const watch = await client.subscribe(BOB, ALICE, { headers: { 'P-Asserted-Identity': `<${BOB}>` } });
    assert.is(latitudes((await watch.next()).text).length, 1);
    assert.is((await fetch(rulesUrl(server, ALICE))).status, 403);
  },
  { trustedProxies: ['127.0.0.1'] },
);

needing(test, 'curl')(
  "curl reads its own rules under digest, and not another's",
  withServer(WITH_USERS, async ({ server }) => {
    await accessRules({ server: server.url, identity: ALICE, password: 'a' }).allow(BOB);
    const curl = async (login) =>
      (
        await start('curl', [
          '-s',
          '--noproxy',
          '*',
          '--digest',
          '-u',
          login,
          '-w',
          '%{http_code}',
          rulesUrl(server, ALICE),
        ]).done
      ).stdout;
    assert.match(await curl('alice:a'), /sip:bob@example.com[^]*200$/);
    assert.match(await curl('bob:b'), /^(?![^]*sip:bob)[^]*403$/);
    assert.match(await curl('alice:b'), /401$/);
  }),
);

test('with no users, the server will not listen or serve beyond loopback', async () => {
  await assertRefused(() => startServer({ port: 0, host: '0.0.0.0' }), 'invalid-config');
  await assertRefused(
    () => startServer({ port: 0, listeners: [{ transport: 'udp', host: '::', port: 0 }] }),
    'invalid-config',
  );
});

scenario(
  'with no users, pages connect only from loopback and listed origins, and other host names are refused',
  async ({ server, connect }) => {
    const opens = (options) =>
      connect(options).then(
        () => 'opens',
        ({ message }) => /\d+/.exec(message)[0],
      );
    assert.is(await opens({ origin: 'https://example.net' }), '403');
    assert.is(await opens({ origin: 'http://localhost.example.net:1' }), '403');
    assert.is(await opens({ origin: 'https://listed.example' }), 'opens');
    assert.is(await opens({ origin: 'null' }), '403');
    assert.is(await opens({ headers: { host: 'rebound.example' }, origin: 'http://rebound.example' }), '403');
    assert.is(await opens({ origin: server.httpUrl }), 'opens');
    assert.is(await opens({ origin: 'http://localhost:5173' }), 'opens');
    const status = (headers) =>
      new Promise((resolve) => get(rulesUrl(server, ALICE), { headers }, (r) => resolve(r.resume().statusCode)));
    assert.equal(
      [await status({ host: '127.0.0.1.example' }), await status({ origin: 'https://example.net' }), await status({})],
      [403, 403, 404],
    );
  },
  { origins: ['https://listed.example'] },
);

test('a trusted proxy must be an address or a range', async () => {
  for (const range of ['proxy.example.com', '127.0.0.1/33']) {
    const { message } = await assertRefused(() => startServer({ port: 0, trustedProxies: [range] }), 'invalid-config');
    assert.match(message, range);
  }
});

const [COMPOSED, DECOMPOSED] = ['NFC', 'NFD'].map((form) => (text) => text.normalize(form));
const JOSE = 'sip:jos%C3%A9@example.com';
const SPELLINGS = [COMPOSED('josé'), DECOMPOSED('josé'), 'jos%c3%a9'];
const joseAs = (name, user = { password: DECOMPOSED('año') }) => ({ domain: 'example.com', users: { [name]: user } });
const registers = async (connect, username, password) =>
  (await Object.assign(await connect({ password }), { username }).request('REGISTER', JOSE)).status;

for (const name of SPELLINGS) {
  scenario(
    `the user ${encodeURI(name)} logs in under any spelling of name and password, over SIP and XCAP`,
    async ({ server, connect }) => {
      for (const username of SPELLINGS) {
        for (const password of [COMPOSED('año'), DECOMPOSED('año')]) {
          assert.is(await registers(connect, username, password), 200);
          await accessRules({ server: server.url, identity: `sip:${username}@example.com`, password }).get();
        }
      }
      assert.is(await registers(connect, name, 'ano'), 401);
    },
    joseAs(name),
  );
}

scenario(
  'a stored hash serves the spelling that it was made from',
  async ({ server, connect }) => {
    assert.is(await registers(connect, 'josé', 'a'), 200);
    await accessRules({ server: server.url, identity: 'sip:josé@example.com', password: 'a' }).get();
  },
  joseAs('jos%C3%A9', { ha1: { MD5: createHash('md5').update('josé:example.com:a').digest('hex') } }),
);

scenario(
  'respelling a name gives no more guesses',
  async ({ connect }) => {
    for (let i = 0; i < 10; i++) await registers(connect, SPELLINGS[i % 2], 'wrong');
    assert.is(await registers(connect, SPELLINGS[2], 'wrong'), 503);
  },
  joseAs('josé'),
);

scenario(
  'a name and a domain beyond Latin-1 log in over XCAP',
  async ({ server }) => {
    for (const identity of ['sip:иван@пример.example', 'sip:иван@xn--e1afmkfd.example', 'sip:ha@пример.example']) {
      await accessRules({ server: server.url, identity, password: 'a' }).deny(BOB);
    }
  },
  {
    domain: 'пример.example',
    users: {
      иван: { password: 'a' },
      ha: { ha1: { MD5: createHash('md5').update('ha:пример.example:a').digest('hex') } },
    },
  },
);

scenario(
  'an HTTP client may send the name as UTF-8, as Latin-1, or escaped in username*',
  async ({ server }) => {
    const md5 = (...parts) => createHash('md5').update(parts.join(':')).digest('hex');
    const url = new URL(rulesUrl(server, JOSE));
    for (const name of ['username="josÃ©"', 'username="josé"', "username*=UTF-8''jos%C3%A9"]) {
      const [, nonce] = /nonce="(.*?)"/.exec((await fetch(url)).headers.get('www-authenticate'));
      const response = md5(md5('josé', 'example.com', 'año'), nonce, md5('GET', url.pathname));
      const authorization = `Digest ${name}, realm="example.com", nonce="${nonce}", response="${response}"`;
      assert.is((await fetch(url, { headers: { authorization } })).status, 404, name);
    }
  },
  joseAs('josé'),
);

test('two names of one person are refused, unless they share a password', async () => {
  const users = (password) => ({ josé: { password: 'a' }, 'jos%C3%A9': { password } });
  await assertRefused(() => startServer({ port: 0, domain: 'example.com', users: users('b') }), 'invalid-config');
  await (await startServer({ port: 0, domain: 'example.com', users: users('a') })).close();
});

test.run();
