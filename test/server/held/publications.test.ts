// What HELD and location URIs give away of a published location, and what they do not.
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { accessRules, connect as connectAgent, point } from '../../../src/index.js';
import { FILTER_TYPE, writeFilterSet } from '../../../src/privacy/filters/write.js';
import { createSealer } from '../../../src/smime/index.js';
import { latitudes, located } from '../../support/documents.js';
import { latitude } from '../../support/events.js';
import { needing } from '../../support/needs.js';
import { until } from '../../support/processes.js';
import { ALICE, BOB, CAROL, WITH_USERS, withServer } from '../rig.js';
import { shows, withCluster } from '../store/redis/rig.js';
import { clientAs, get, outcome, post, request, row, types } from './rig.js';

const PSAP = 'sip:psap@county.example';
const ABOUT_ALICE = { device: { uri: ALICE } };
const UNLOCATED = `<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="${ALICE}"/>`;

const scenario = (name, body, options = {}) => {
  const log = [];
  const note = (fields, message) => log.push({ fields, message });
  const logger = { debug: note, info: note, warn: note, error: note };
  test(
    name,
    withServer({ ...WITH_USERS, logger, ...options }, async ({ server, clock, connect }) => {
      const alice = await connect({ password: 'a' });
      let etag;
      const move = async (lat, more?) => {
        const after = `<contact>sip:alice@phone.example</contact><timestamp>${new Date(clock.now()).toISOString()}</timestamp>`;
        const body = located(ALICE, { id: 'alice-phone', lat, expiry: clock.now() + 86_400_000, after, ...more });
        etag = (await alice.publish(ALICE, body, { etag, expires: 86_400 })).get('sip-etag');
      };
      await move(48);
      const stranger = await connect();
      await body({
        server,
        clock,
        connect,
        alice,
        move,
        async withdraw() {
          await alice.publish(ALICE, '', { etag, expires: 0 });
          etag = undefined;
        },
        clear: async () => (etag = (await alice.publish(ALICE, UNLOCATED, { etag })).get('sip-etag')),
        rules: accessRules({ server: server.url, identity: ALICE, password: 'a' }),
        ask: (who, more?) => clientAs(server, who).locate({ ...ABOUT_ALICE, ...more }),
        subscribe: (uri, more?) => stranger.subscribe(PSAP, uri, more),
      });
      assert.not.match(JSON.stringify(log), /loc1-|internal error/);
    }),
  );
};

const seen = async (watch) => (await watch.rest()).map(({ text }) => latitudes(text)[0] ?? 'none');

scenario('an asker is a watcher: waiting, blocked and absent look alike', async ({ server, ask, rules, alice }) => {
  const refusal = (answer) => answer.then(assert.unreachable, ({ message }) => message);
  const absent = await refusal(ask(BOB, { device: { uri: 'sip:nobody@example.com' } }));
  assert.is(await refusal(ask(BOB)), absent);
  const list = await alice.subscribe(ALICE, ALICE, { headers: { Event: 'presence.winfo' } });
  assert.match((await list.next()).text, /status="waiting"[^>]*>sip:bob/);
  await rules.allow(BOB);
  assert.is(await outcome(ask(BOB)), 48);
  await rules.deny(BOB);
  assert.is(await refusal(ask(BOB)), absent);
  assert.is(await outcome(clientAs(server, undefined).locate(ABOUT_ALICE)), 'authentication-failed');
});

scenario(
  'with no users, From says who asks, and the flag binds the rest',
  async ({ ask, move }) => {
    assert.is(await outcome(ask(undefined)), 48);
    await move(47, { retransmit: false });
    assert.is(await outcome(ask(undefined)), 'locationUnknown');
    assert.is(await outcome(ask(ALICE)), 47);
  },
  { users: {} },
);

scenario('polling a coarse view shows what a SUBSCRIBE does, and no sign of an update', async (rig) => {
  const { ask, rules, move, clock, connect } = rig;
  await rules.allow(BOB, { radius: 50_000 });
  const { presence, uris } = await ask(BOB);
  const fetched = (await get(uris[0])).text;
  assert.is.not(presence.locations[0].shapes[0].center.lat, 48);
  clock.advance('1m');
  await move(48.00001);
  assert.equal((await ask(BOB)).presence, presence);
  assert.is((await get(uris[0])).text, fetched);
  const { text } = await (await (await connect({ password: 'b' })).subscribe(BOB, ALICE)).next();
  const essence = (xml) => xml.match(/(?<=(?:pos|radius[^>]*|timestamp|retention-expiry)>)[^<\s][^<]*/g);
  assert.equal(essence(text), essence(fetched));
});

scenario(
  'a measurement comes before a publication, and that before a row for the person',
  async ({ ask, withdraw }) => {
    assert.is(await outcome(ask(ALICE, { wifi: [{ bssid: '000000000001' }] })), 1);
    const { uris } = await ask(ALICE);
    assert.is((await get(uris[0])).gist, '48');
    await withdraw();
    assert.is(await outcome(ask(ALICE)), 2);
    assert.is((await get(uris[0])).gist, 'locationUnknown');
  },
  { wiremap: [row(1, { bssid: '000000000001' }), row(2, { uri: ALICE })] },
);

scenario(
  'a URI follows the location by GET, HELD and SUBSCRIBE, and names nobody',
  async ({ ask, move, subscribe }) => {
    const [http, sip] = (await ask(ALICE)).uris;
    assert.is.not((await ask(ALICE)).uris[0], http);
    const watch = await subscribe(sip);
    await move(47);
    const answers = [await get(http), await get(http, { accept: 'application/pidf+xml' }), await post(http, request())];
    assert.equal(
      answers.map(({ gist, uris, headers }) => [gist, uris, headers.get('content-type').split(/\W/)[1]]),
      [
        ['47', [], 'held'],
        ['47', [], 'pidf'],
        ['47', [], 'held'],
      ],
    );
    assert.equal(await seen(watch), [48, 47]);
    for (const { text } of [...answers, ...watch.notifies]) assert.not.match(text, /alice|loc1-/);
    assert.not.match(Buffer.from(http.split('loc1-')[1], 'base64url').toString('latin1'), 'alice');
    assert.is((await post(http, request(types('locationURI', true)))).gist, 'cannotProvideLiType');
    assert.is((await subscribe(sip, { headers: { Event: 'presence.winfo' } })).response.status, 489);
  },
);

scenario('an agent watches a URI, and a filter holds through a refresh', async (rig) => {
  const { server, clock, ask, move, subscribe } = rig;
  const [, sip] = (await ask(ALICE)).uris;
  const agent = await connectAgent({ server: server.url, identity: PSAP, clock });
  assert.is(latitude(await agent.fetch(sip).finally(() => agent.close())), 48);
  const watch = await subscribe(sip, {
    body: writeFilterSet({ moved: 1000 }),
    headers: { 'Content-Type': FILTER_TYPE },
  });
  assert.is((await watch.refresh()).status, 200);
  await move(48.0001);
  await move(49);
  assert.equal(await seen(watch), [48, 48, 49]);
});

scenario('a URI dies with a denial and with a withdrawal', async ({ ask, rules, withdraw, subscribe }) => {
  await rules.allow(BOB);
  const [bobs, own] = [(await ask(BOB)).uris, (await ask(ALICE)).uris];
  const watches = [await subscribe(bobs[1]), await subscribe(own[1])];
  await rules.deny(BOB);
  assert.equal([(await get(bobs[0])).gist, (await get(own[0])).gist], ['locationUnknown', '48']);
  const { response } = await subscribe(bobs[1]);
  assert.is(response.status, 404);
  assert.not.match(String(response.raw), 'alice');
  await withdraw();
  assert.is((await get(own[0])).gist, 'locationUnknown');
  for (const watch of watches) assert.equal(await seen(watch), [48, 'none']);
  assert.is(watches[0].notifies[1].get('subscription-state'), 'terminated;reason=rejected');
});

for (const way of ['withdraw', 'clear']) {
  scenario(`${way}: a URI stays dead when a location is published again`, async (rig) => {
    const { ask, move, subscribe } = rig;
    const [http, sip] = (await ask(ALICE)).uris;
    const watch = await subscribe(sip);
    await rig[way]();
    await move(47);
    assert.equal([(await get(http)).gist, (await post(http, request())).gist], ['locationUnknown', 'locationUnknown']);
    await watch.refresh();
    assert.equal(await seen(watch), [48, 'none', 'none']);
    assert.equal(await seen(await subscribe(sip)), ['none']);
    assert.is((await get((await ask(ALICE)).uris[0])).gist, '47');
  });
}

scenario('a URI outlasts the restart of a publisher that did not withdraw', async ({ ask, alice }) => {
  const [http] = (await ask(ALICE)).uris;
  await alice.publish(ALICE, located(ALICE, { id: 'alice-phone', lat: 47 }));
  assert.is((await get(http)).gist, '47');
});

scenario('only the presentity can refer others to a location that may not be passed on', async (rig) => {
  const { ask, rules, move, subscribe, clock } = rig;
  await rules.allow(BOB);
  const { uris } = await ask(BOB);
  const watch = await subscribe(uris[1]);
  await move(47, { retransmit: false });
  clock.advance('1s');
  await move(46, { retransmit: false });
  assert.equal(await seen(watch), [48, 'none']);
  assert.is((await get(uris[0])).gist, 'locationUnknown');
  const instead = ask(BOB, { types: ['locationURI'] });
  assert.equal([await outcome(instead), (await instead).uris], [46, []]);
  assert.is(await outcome(ask(BOB, { types: ['locationURI'], exact: true })), 'cannotProvideLiType');
  assert.is((await get((await ask(ALICE)).uris[0])).gist, '46');
  await rules.allow(CAROL, { retransmissionAllowed: true });
  assert.is((await get((await ask(CAROL)).uris[0])).gist, '46');
});

scenario('a URI and its subscriptions end after two hours; a location at its deadline', async (rig) => {
  const { ask, move, clock, subscribe } = rig;
  const [http, sip] = (await ask(ALICE)).uris;
  await move(47, { expiry: clock.now() + 1000 });
  clock.advance('1s');
  assert.is((await get(http)).gist, 'locationUnknown');
  await move(48);
  const watch = await subscribe(sip, { expires: 86_400 });
  assert.is(watch.response.get('expires'), '7199');
  clock.advance('7199s');
  assert.equal(await seen(watch), [48, 'none']);
  assert.equal([(await get(http)).gist, (await subscribe(sip)).response.status], [404, 404]);
});

scenario("a URI ends with its requester's password or account, and no altered one works", async (rig) => {
  const { server, ask, rules, subscribe } = rig;
  await rules.allow(BOB);
  await rules.allow(CAROL);
  const [own, bobs, carols] = await Promise.all([ALICE, BOB, CAROL].map(async (who) => (await ask(who)).uris));
  const watch = await subscribe(carols[1]);
  await server.reload({ users: { alice: { password: 'a' }, bob: { password: 'new' } } });
  assert.equal(await Promise.all([own, bobs, carols].map(async ([uri]) => (await get(uri)).gist)), ['48', 404, 404]);
  assert.equal(await seen(watch), [48, 'none']);
  const [uri] = own;
  for (let i = uri.length - 1; i > uri.indexOf('loc1-'); i -= 7) {
    assert.is((await get(uri.slice(0, i) + (uri[i] === 'A' ? 'B' : 'A') + uri.slice(i + 1))).gist, 404);
    assert.is((await get(uri.slice(0, i))).gist, 404);
  }
});

scenario(
  'a URI for a row follows the wiremap through reloads',
  async ({ server, connect }) => {
    const [http, sip] = (await clientAs(server, undefined).locate()).uris;
    assert.match(sip, `@127.0.0.1:${server.listeners[1].port};transport=tcp`);
    const watch = await (await connect({ transport: 'tcp' })).subscribe(PSAP, sip);
    await server.reload({ wiremap: [row(1, { ip: '127.0.0.0/8' })] });
    await server.reload({ wiremap: [row(1, { ip: '127.0.0.0/8' }), row(2, { ip: '127.0.0.1' })] });
    assert.is((await get(http)).gist, '2');
    await server.reload({ wiremap: [] });
    assert.is((await get(http)).gist, 'locationUnknown');
    assert.is((await watch.refresh({ expires: 0 })).status, 200);
    assert.equal(await seen(watch), [1, 2, 'none', 'none']);
  },
  { wiremap: [row(1, { ip: '127.0.0.0/8' })], listeners: [{ transport: 'tcp', port: 0 }] },
);

const SECRET = 'shared with the server alone';

scenario(
  'what was published encrypted leaves only under TLS',
  async ({ server, clock, ask, withdraw, subscribe }) => {
    const [http, sip] = (await ask(ALICE)).uris;
    const sealer = createSealer({ secrets: [SECRET], iterations: 1000 });
    const agent = await connectAgent({ server: server.url, identity: ALICE, password: 'a', clock });
    try {
      await agent.publish({ location: point(47, 16), sealer });
      await withdraw();
      assert.is(await outcome(ask(ALICE)), 'locationUnknown');
      assert.is((await get(http)).gist, 'locationUnknown');
      assert.is((await get(http, { 'x-forwarded-proto': 'https' })).gist, '47');
      const { text, raw } = await (await subscribe(sip, { headers: { Accept: '*/*' } })).next();
      assert.equal(latitudes(text), []);
      assert.not.match(String(raw), 'pkcs7');
    } finally {
      await agent.close();
    }
  },
  { users: { alice: { password: 'a', secret: SECRET } }, httpProxies: ['127.0.0.1'] },
);

needing(test, 'redis-server')(
  'a URI from one node works on another, and dies on all',
  withCluster(async (rig) => {
    const { url } = await rig.redis();
    const [a, b] = [await rig.node({ url }, WITH_USERS), await rig.node({ url }, WITH_USERS)];
    const rules = accessRules({ server: a.url, identity: ALICE, password: 'a' });
    const alice = await rig.client(a, { password: 'a' });
    const etag = (await alice.publish(ALICE, located(ALICE, { lat: 48 }))).get('sip-etag');
    await rules.allow(BOB);
    const [http, sip] = (await clientAs(a, BOB).locate(ABOUT_ALICE)).uris;
    const there = http.replace(a.httpUrl, b.httpUrl);
    assert.equal([(await get(there)).gist, (await post(there, request())).gist], ['48', '48']);
    const watch = await b.client.subscribe(PSAP, sip);
    await shows(watch, [48]);
    await rules.deny(BOB);
    assert.equal([(await get(there)).gist, (await get(http)).gist], ['locationUnknown', 'locationUnknown']);
    await shows(watch, []);
    const own = (await clientAs(b, ALICE).locate(ABOUT_ALICE)).uris[0];
    const moved = await alice.publish(ALICE, located(ALICE, { lat: 47 }), { etag });
    // An update, unlike a withdrawal, is answered before the other node has heard of it.
    await until(async () => (await get(own)).gist === '47', 'the move');
    await alice.publish(ALICE, '', { etag: moved.get('sip-etag'), expires: 0 });
    await alice.publish(ALICE, located(ALICE, { lat: 46 }));
    assert.is((await get(own)).gist, 'locationUnknown');
    const elsewhere = await rig.node(undefined, WITH_USERS);
    assert.is((await get(http.replace(a.httpUrl, elsewhere.httpUrl))).gist, 404);
  }),
);

test.run();
