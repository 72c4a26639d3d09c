// What a server must do whichever store is behind it.
import * as assert from 'uvu/assert';
import { withDenial, withGrant, writeRuleset } from '../../../src/privacy/index.js';
import { geopriv, latitudes, located, presence, tuple } from '../../support/documents.js';
import { until } from '../../support/processes.js';
import { ALICE, BOB, CAROL, putRules, rulesUrl, withServer } from '../rig.js';

const etagOf = (response) => response.get('sip-etag');

/** Waits until the latest NOTIFY has these latitudes. */
const shows = (subscription, expected) =>
  until(
    () => subscription.notifies.length > 0 && String(latitudes(subscription.notifies.at(-1).text)) === String(expected),
    () => `${expected} in ${subscription.notifies.at(-1)?.raw}`,
  );

/** `storeOptions` gives the server options for an empty store. */
export function storeSuite(test, storeOptions) {
  const scenario = (name, body, more = {}) =>
    test(
      name,
      withServer(async () => ({ ...(await storeOptions()), ...more }), body),
    );

  scenario('a publication is updated, refreshed and removed, with a new entity tag each time', async ({ connect }) => {
    const client = await connect();
    const watch = await client.subscribe(BOB, ALICE);
    const first = await client.publish(ALICE, located(ALICE, { lat: 1 }));
    await shows(watch, [1]);
    const body = located(ALICE, { lat: 2, after: '<note>Schärding</note>' });
    const second = await client.publish(ALICE, body, { etag: etagOf(first) });
    await shows(watch, [2]);
    assert.is(watch.notifies.at(-1).text, body);
    const third = await client.publish(ALICE, '', { etag: etagOf(second) });
    assert.is(new Set([first, second, third].map(etagOf)).size, 3);
    assert.is((await client.publish(ALICE, '', { etag: etagOf(second) })).status, 412);
    assert.is((await client.publish(ALICE, '', { etag: etagOf(third), expires: 0 })).status, 200);
    await shows(watch, []);
    assert.equal(
      watch.notifies.map(({ text }) => latitudes(text)),
      [[], [1], [2], []],
    );
  });

  scenario('of many updates with one entity tag, exactly one succeeds', async ({ connect }) => {
    const clients = await Promise.all(Array.from({ length: 8 }, () => connect()));
    const etag = etagOf(await clients[0].publish(ALICE, located(ALICE)));
    const responses = await Promise.all(
      clients.map((client, lat) => client.publish(ALICE, located(ALICE, { lat }), { etag })),
    );
    assert.equal(
      responses.map(({ status }) => status).sort((a, b) => a - b),
      [200, ...Array(7).fill(412)],
    );
    await shows(await clients[0].subscribe(BOB, ALICE), [responses.findIndex(({ status }) => status === 200)]);
  });

  scenario('each location goes at its own deadline, and a refresh extends none', async ({ connect, clock }) => {
    const client = await connect();
    const at = (lat, minutes) => tuple(`t${lat}`, geopriv({ lat, expiry: clock.now() + minutes * 60_000 }));
    const published = await client.publish(ALICE, presence(ALICE, at(1, 10) + at(2, 20)));
    const watch = await client.subscribe(BOB, ALICE);
    await shows(watch, [1, 2]);
    clock.advance('9m');
    const refreshed = await client.publish(ALICE, '', { etag: etagOf(published) });
    clock.advance('1m');
    await shows(watch, [2]);
    await shows(await client.subscribe(CAROL, ALICE, { expires: 0 }), [2]);
    clock.advance('10m');
    await shows(watch, []);
    assert.match(watch.notifies.at(-1).text, 'open');
    assert.is((await client.publish(ALICE, '', { etag: etagOf(refreshed) })).status, 200);
  });

  scenario('a publication that is not refreshed runs out', async ({ connect, clock }) => {
    const client = await connect();
    const watch = await client.subscribe(BOB, ALICE);
    const published = await client.publish(ALICE, located(ALICE, { lat: 1 }), { expires: 60 });
    await shows(watch, [1]);
    clock.advance('60s');
    await shows(watch, []);
    assert.is((await client.publish(ALICE, '', { etag: etagOf(published) })).status, 412);
  });

  scenario('devices are composed, and a location that was replaced never comes back', async ({ connect }) => {
    const client = await connect();
    const watch = await client.subscribe(BOB, ALICE);
    const desk = await client.publish(ALICE, located(ALICE, { id: 'desk', lat: 1 }));
    await client.publish(ALICE, located(ALICE, { id: 'mobile', lat: 2 }));
    await shows(watch, [2, 1]);
    await client.publish(ALICE, '', { etag: etagOf(desk) });
    const again = await client.publish(ALICE, located(ALICE, { id: 'mobile', lat: 3 }));
    await shows(watch, [3, 1]);
    await client.publish(ALICE, '', { etag: etagOf(again), expires: 0 });
    await shows(watch, [1]);
  });

  scenario(
    'publications are limited, and an orphan makes room',
    async ({ connect }) => {
      const client = await connect();
      const statuses = [];
      for (const id of ['a', 'b', 'c', 'a'])
        statuses.push((await client.publish(ALICE, located(ALICE, { id }))).status);
      assert.equal(statuses, [200, 200, 403, 200]);
    },
    { limits: { publicationsPerUser: 2 } },
  );

  scenario('rules are put, read and deleted under their entity tags', async ({ server }) => {
    const document = Buffer.from(writeRuleset(withGrant(undefined, BOB))).toString();
    const url = rulesUrl(server, ALICE);
    assert.is((await fetch(url)).status, 404);
    const created = await putRules(server, ALICE, document, { 'if-none-match': '*' });
    const etag = created.headers.get('etag');
    assert.is(created.status, 201);
    assert.is((await putRules(server, ALICE, document, { 'if-none-match': '*' })).status, 412);
    assert.is(await (await fetch(url)).text(), document);
    assert.is((await fetch(url, { headers: { 'if-none-match': etag } })).status, 304);
    const racing = await Promise.all([1, 2, 3].map(() => putRules(server, ALICE, document, { 'if-match': etag })));
    assert.equal(
      racing.map(({ status }) => status).sort((a, b) => a - b),
      [200, 412, 412],
    );
    assert.is((await fetch(url, { method: 'DELETE', headers: { 'if-match': etag } })).status, 412);
    assert.is((await fetch(url, { method: 'DELETE' })).status, 200);
    assert.is((await fetch(url)).status, 404);
  });

  scenario(
    'a pending watcher is reported, approved and denied while subscribed',
    async ({ server, connect }) => {
      const client = await connect();
      await client.publish(ALICE, located(ALICE, { lat: 1, retransmit: false }));
      const watchers = await client.subscribe(ALICE, ALICE, { headers: { Event: 'presence.winfo' } });
      const lists = (pattern) => until(() => pattern.test(watchers.notifies.at(-1)?.text), String(pattern));
      const watch = await client.subscribe(BOB, ALICE);
      const pending = await watch.next();
      assert.equal([pending.get('subscription-state'), pending.text], ['pending;expires=3600', '']);
      await lists(/status="pending"[^>]*>sip:bob/);
      await client.subscribe(CAROL, ALICE, { expires: 0 });
      await lists(/status="waiting"[^>]*>sip:carol/);

      await putRules(server, ALICE, writeRuleset(withGrant(undefined, BOB)));
      assert.equal(latitudes((await watch.next()).text), [1]);
      await lists(/status="active" event="approved"/);
      await putRules(server, ALICE, writeRuleset(withDenial(withDenial(undefined, BOB), CAROL)));
      const last = await watch.next();
      assert.equal([last.get('subscription-state'), last.text], ['terminated;reason=rejected', '']);
      await lists(/^(?![^]*sip:(bob|carol))/);
      assert.is((await client.subscribe(BOB, ALICE)).response.status, 403);
    },
    { defaultAccess: 'pending' },
  );
}
