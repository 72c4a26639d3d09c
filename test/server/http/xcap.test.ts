import { once } from 'node:events';
import { createServer } from 'node:http';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules } from '../../../src/agent/rules/access-rules.js';
import { withGrant } from '../../../src/privacy/index.js';
import { startServer } from '../../../src/server/server.js';
import { parseXml } from '../../../src/xml/parse.js';
import { childElements } from '../../../src/xml/tree.js';
import { ALICE, BOB, CAROL, EXACT, one, permissionOf, rulesetXml, rulesOf } from '../../privacy/documents.js';
import { freePort } from '../../support/processes.js';
import { assertRefused } from '../../support/refusals.js';

const USERS = { domain: 'example.com', users: { alice: { password: 'pässword' }, bob: { password: 'other' } } };
const closing = [];
test.after.each(() => Promise.all(closing.splice(0).map((close) => close())));

async function serving(options) {
  const server = await startServer({ port: 0, ...options });
  closing.push(() => server.close());
  return { server: server.url, identity: ALICE, password: 'pässword' };
}

/** Another server's XCAP, with whatever oddity a test needs. */
async function answering(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  await once(server, 'listening');
  closing.push(() => server.close().closeAllConnections());
  return { server: `http://127.0.0.1:${server.address().port}`, identity: ALICE };
}

test('rules are read, edited, replaced and deleted, with a login or without', async () => {
  for (const options of [{}, USERS]) {
    const rules = accessRules(await serving(options));
    assert.equal(await rules.get(), { rules: [] });
    const stored = await rules.allow(BOB, { radius: 500 });
    assert.equal(await rules.get(), stored);
    await rules.deny(CAROL);
    const ruleset = await rules.get();
    assert.equal([permissionOf(BOB, ruleset).radius, permissionOf(CAROL, ruleset).handling], [500, 'block']);
    await rules.put(withGrant(undefined, CAROL));
    assert.equal(await rules.get(), withGrant(undefined, CAROL));
    await rules.delete();
    await rules.delete();
    assert.equal(await rules.get(), { rules: [] });
  }
});

test('no edit is lost when many devices edit at once', async () => {
  const connection = await serving(USERS);
  const watchers = Array.from({ length: 12 }, (_, i) => `sip:w${i}@example.com`);
  await Promise.all(watchers.map((watcher) => accessRules(connection).allow(watcher)));
  const ruleset = await accessRules(connection).get();
  assert.equal(
    watchers.filter((watcher) => permissionOf(watcher, ruleset).handling === 'allow'),
    watchers,
  );
});

test('calls take effect in the order made, also after one that fails', async () => {
  const rules = accessRules(await serving());
  const results = await Promise.allSettled([rules.allow(BOB), rules.allow('nobody'), rules.deny(BOB), rules.get()]);
  assert.is(results[1].reason.code, 'invalid-watcher');
  assert.is(permissionOf(BOB, results[3].value).handling, 'block');
});

test("another client's extensions survive an edit", async () => {
  const rules = accessRules(await serving());
  const foreign = rulesOf([`${one(CAROL)}<x:weekday>Monday</x:weekday>`, `${EXACT}<x:blur/>`]);
  await rules.put(foreign);
  await rules.allow(BOB);
  assert.equal((await rules.get()).rules[0], foreign.rules[0]);
});

test('an identity with reserved characters has a document of its own', async () => {
  const connection = await serving();
  const identities = ['sip:+43/1?x@example.com', 'sip:+43/1?y@example.com', 'sip:j%C3%BCrgen@example.com'];
  for (const identity of identities)
    assert.is((await accessRules({ ...connection, identity }).allow(identity)).rules.length, 1);
});

test('each refusal has its code', async () => {
  const connection = await serving({ ...USERS, limits: { rulesBytes: 200 } });
  const get = (changes) => () => accessRules({ ...connection, ...changes }).get();
  await assertRefused(get({ password: undefined }), 'authentication-failed');
  await assertRefused(get({ password: 'other' }), 'authentication-failed');
  await assertRefused(get({ identity: 'alice' }), 'invalid-uri');
  await assertRefused(get({ server: 'example.com' }), 'invalid-server');
  await assertRefused(get({ server: `ws://127.0.0.1:${await freePort()}` }), 'server-unreachable');
  await assertRefused(() => accessRules(connection).allow(BOB), 'ruleset-too-large');
  assert.is(await get({ signal: AbortSignal.abort('enough') })().catch((reason) => reason), 'enough');
});

test("another server's root, weak tags and conflict reports are understood", async () => {
  const seen = [];
  const connection = await answering((request, response) => {
    seen.push([request.method, request.url, request.headers['if-match']]);
    if (request.method === 'GET') return void response.writeHead(200, { ETag: 'W/"7"' }).end(rulesetXml());
    response.writeHead(409, { 'Content-Type': 'application/xcap-error+xml' });
    response.end(
      '<xcap-error xmlns="urn:ietf:params:xml:ns:xcap-error"><constraint-failure phrase="Too many"/></xcap-error>',
    );
  });
  const rules = accessRules({ ...connection, xcapRoot: `${connection.server}/xcap-root/` });
  assert.match((await assertRefused(() => rules.allow(BOB), 'invalid-ruleset')).message, 'Too many');
  const path = `/xcap-root/pres-rules/users/${ALICE}/index`;
  assert.equal(seen, [
    ['GET', path, undefined],
    ['PUT', path, '"7"'],
  ]);
});

test('nothing is written over a document that is unreadable, too large, untagged or elsewhere', async () => {
  const cases = [
    ['invalid-ruleset', 200, { ETag: '"1"' }, '<html/>'],
    ['ruleset-too-large', 200, { ETag: '"1"' }, ' '.repeat(4 * 1024 * 1024 + 1)],
    ['request-refused', 200, {}, rulesetXml()],
    ['request-refused', 307, { Location: '/elsewhere' }, ''],
  ];
  for (const [code, status, headers, body] of cases) {
    const methods = [];
    const connection = await answering((request, response) => {
      methods.push(request.method);
      response.writeHead(status, headers).end(body);
    });
    await assertRefused(() => accessRules(connection).deny(BOB), code);
    assert.equal(methods, ['GET']);
  }
});

test('a bad request gets the status and the error element of RFC 4825, and stores nothing', async () => {
  const connection = await serving();
  const base = `${connection.server.replace('ws', 'http')}/xcap/pres-rules/users`;
  const send = async (method, body?, type = 'application/auth-policy+xml', user = ALICE) => {
    const response = await fetch(`${base}/${user}/index`, { method, body, headers: { 'Content-Type': type } });
    const text = await response.text();
    return response.status === 409 ? childElements(parseXml(text))[0].name : response.status;
  };
  const good = rulesetXml([one(BOB), EXACT]);
  assert.is(await send('POST', good), 405);
  assert.is(await send('PUT', good, 'text/xml'), 415);
  assert.is(await send('PUT', good, undefined, '%E0%A4%A'), 404);
  assert.is(await send('PUT', Buffer.from(`<!--é-->${good}`, 'latin1')), 'not-utf-8');
  assert.is(await send('PUT', good.slice(0, -3)), 'not-well-formed');
  assert.is(await send('PUT', '<presence/>'), 'schema-validation-error');
  assert.is(await send('GET'), 404);
  assert.is(await send('PUT', good), 201);
});

test.run();
