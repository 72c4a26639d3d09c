import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { geopriv, latitudes, located, presence, tuple } from '../support/documents.js';
import { needing } from '../support/needs.js';
import { assertValid } from '../support/xmllint.js';
import { ALICE, BOB, withServer } from './rig.js';

const scenario = (name, body, options = {}) => test(name, withServer(options, body));

scenario('each bad PUBLISH gets its status and cause, and leaves the state as it was', async ({ connect }) => {
  const client = await connect();
  const etag = (await client.publish(ALICE, located(ALICE, { lat: 1 }))).get('sip-etag');
  const watch = await client.subscribe(BOB, ALICE);
  const good = located(ALICE, { lat: 2 });
  const cases = [
    [400, 'missing-body', '', { etag: undefined }],
    [400, 'xml', good.slice(0, 500)],
    [400, 'DOCTYPE', good.replace('<presence', '<!DOCTYPE presence><presence')],
    [400, '', '<html/>'],
    [400, '', 'AAAA', { type: 'application/pkcs7-mime' }],
    [400, 'Expires', good, { expires: 'soon' }],
    [400, 'one entity tag', good, { etag: `${etag}, other` }],
    [400, 'CSeq', good, { headers: { CSeq: '1 INVITE' } }],
    [400, 'Call-ID', good, { headers: { 'Call-ID': undefined } }],
    [400, 'Content-Length', good, { headers: { 'Content-Length': 99_999 } }],
    [403, 'not-the-presentity', good, { from: BOB }],
    [412, 'unknown-entity-tag', good, { etag: 'other' }],
    [415, 'unsupported-media-type', good, { type: 'text/plain' }, 'accept'],
    [415, 'uncompressed', good, { headers: { 'Content-Encoding': 'deflate' } }, 'accept-encoding'],
    [420, 'bad-extension', good, { headers: { Require: 'magic' } }, 'unsupported'],
    [423, 'interval-too-brief', good, { expires: 1 }, 'min-expires'],
    [489, 'bad-event', good, { headers: { Event: 'dialog' } }, 'allow-events'],
    [489, 'bad-event', good, { headers: { Event: undefined } }],
  ];
  for (const [status, cause, body, options, header = 'warning'] of cases) {
    const response = await client.publish(ALICE, body, { etag, ...options });
    assert.is(response.status, status, String(response.raw));
    assert.match(response.get('warning'), cause);
    assert.ok(response.get(header), header);
    assert.match(response.get('to'), ';tag=');
  }
  assert.equal(
    (await watch.rest()).map(({ text }) => latitudes(text)),
    [[1]],
  );
  assert.is((await client.publish(ALICE, '', { etag })).status, 200);
});

scenario('each bad SUBSCRIBE gets its status', async ({ connect }) => {
  const client = await connect();
  const filter = { 'Content-Type': 'application/simple-filter+xml' };
  const cases = [
    [400, { headers: { Contact: undefined } }],
    [400, { headers: { Event: 'presence;max-rate=0' } }],
    [403, { headers: { Event: 'presence.winfo' } }],
    [406, { headers: { Accept: 'application/xpidf+xml' } }],
    [406, { headers: { Accept: '*/*, application/pidf+xml;q=0' } }],
    [406, { headers: { Accept: '' } }],
    [415, { headers: { 'Content-Type': 'text/plain' }, body: 'near' }],
    [423, { expires: 1 }],
    [481, { headers: { To: `<${ALICE}>;tag=unknown` } }],
    [488, { headers: filter, body: '<filter-set/>' }],
    [489, { headers: { Event: 'message-summary' } }],
  ];
  for (const [status, options] of cases) {
    const watch = await client.subscribe(BOB, ALICE, options);
    assert.is(watch.response.status, status, JSON.stringify(options));
    assert.equal(await watch.rest(), []);
  }
  assert.is((await client.subscribe(BOB, 'tel:+431')).response.status, 416);
  assert.is((await client.subscribe(BOB, 'sip:example.com')).response.status, 404);
  assert.is((await client.subscribe(BOB, ALICE, { headers: { Accept: 'Application/*' } })).response.status, 200);
});

scenario('REGISTER and OPTIONS are accepted, and calls are not', async ({ connect }) => {
  const client = await connect();
  const register = (headers) =>
    client.request('REGISTER', 'sip:example.com', { from: ALICE, headers: { To: `<${ALICE}>`, ...headers } });
  assert.is(
    (await register({ Contact: '<sip:a@b.invalid>;expires=600' })).get('contact'),
    '<sip:a@b.invalid>;expires=600',
  );
  assert.equal((await register({ Contact: '*', Expires: 0 })).all('contact'), []);
  assert.is((await register({ To: `<${BOB}>` })).status, 403);
  assert.match((await client.request('OPTIONS', ALICE)).get('allow-events'), 'presence');
  assert.is((await client.request('INVITE', ALICE)).status, 405);
});

scenario('a subscription is refreshed, runs out, and is then unknown', async ({ connect, clock }) => {
  const client = await connect();
  const watch = await client.subscribe(BOB, 'pres:alice@EXAMPLE.com', {
    expires: 60,
    headers: { Event: 'presence;id=7' },
  });
  clock.advance('50s');
  await watch.refresh({ expires: 60 });
  clock.advance('59s');
  await client.publish(ALICE, located(ALICE));
  await client.settle();
  clock.advance('1s');
  const notifies = await watch.rest();
  assert.equal(
    notifies.map((notify) => notify.get('subscription-state')),
    ['active;expires=60', 'active;expires=60', 'active;expires=1', 'terminated;reason=timeout'],
  );
  assert.equal(
    notifies.map((notify) => `${notify.get('cseq')} ${notify.get('event')}`).at(-1),
    '4 NOTIFY presence;id=7',
  );
  assert.is(notifies[0].get('from'), watch.response.get('to'));
  assert.is((await watch.refresh()).status, 481);
});

scenario('a fetch gets the state once, and so does unsubscribing', async ({ connect }) => {
  const client = await connect();
  await client.publish(ALICE, located(ALICE, { lat: 1 }));
  const fetched = await client.subscribe(BOB, ALICE, { expires: 0 });
  const watch = await client.subscribe(BOB, ALICE);
  await watch.refresh({ expires: 0 });
  await client.publish(ALICE, located(ALICE, { lat: 2 }));
  const summary = (notify) => `${notify.get('subscription-state').split(';')[0]} ${latitudes(notify.text)}`;
  assert.equal((await fetched.rest()).map(summary), ['terminated 1']);
  assert.equal((await watch.rest()).map(summary), ['active 1', 'terminated 1']);
});

scenario('NOTIFYs follow the route set, and a refresh moves them to its own flow', async ({ connect }) => {
  const [first, second] = [await connect(), await connect()];
  const routes = ['<sip:edge.invalid;lr>', '<sip:core.invalid;lr>'];
  const watch = await first.subscribe(BOB, ALICE, { headers: { 'Record-Route': routes.join(', ') } });
  assert.is(watch.response.get('record-route'), routes.join(', '));
  await watch.refresh({ client: second, headers: { 'Record-Route': undefined, Contact: '<sip:bob@moved.invalid>' } });
  await second.settle();
  const moved = second.received.find(({ method }) => method === 'NOTIFY');
  assert.equal([moved.uri, moved.all('route')], ['sip:bob@moved.invalid', routes]);

  const strict = await (await first.subscribe(BOB, ALICE, { headers: { 'Record-Route': '<sip:old.invalid>' } })).next();
  assert.equal([strict.uri, strict.all('route')], ['sip:old.invalid', ['<sip:bob@client.invalid>']]);
});

scenario("someone else cannot take over a watcher's dialog", async ({ connect }) => {
  const client = await connect();
  const watch = await client.subscribe(BOB, ALICE);
  const From = watch.dialog.from.replace('bob', 'eve');
  assert.is((await watch.refresh({ headers: { From } })).status, 481);
  assert.is((await watch.refresh({ headers: { CSeq: '0 SUBSCRIBE' } })).status, 500);
});

scenario(
  'subscriptions and the request rate are limited for each user',
  async ({ connect }) => {
    const client = await connect();
    const watches = [];
    for (let i = 0; i < 3; i++) watches.push(await client.subscribe(BOB, ALICE));
    assert.equal(
      watches.map(({ response }) => response.status),
      [200, 200, 403],
    );
    await watches[0].refresh({ expires: 0 });
    assert.is((await client.subscribe(BOB, ALICE)).response.status, 200);

    const responses = await Promise.all(Array.from({ length: 60 }, () => client.publish(BOB, '', { etag: 'x' })));
    assert.equal([responses[0].status, responses.at(-1).status, responses.at(-1).get('retry-after')], [412, 503, '1']);
    assert.is((await client.publish(ALICE, located(ALICE))).status, 200);
  },
  { limits: { subscriptionsPerUser: 2, requestsPerSecond: 2 } },
);

needing(
  test,
  'shared',
  'xmllint',
)(
  'untidy documents of several devices are composed into a valid one',
  withServer({}, async ({ connect }) => {
    const client = await connect();
    const device = `<dm:device id="0">${geopriv({ lat: 2, retransmit: 'yes' })}</dm:device>`;
    await client.publish(ALICE, presence('-', `<note>a &amp; b</note>${tuple('0', geopriv({ lat: 1 }))}`));
    const lone = await (await client.subscribe(BOB, ALICE)).next();
    await client.publish(ALICE, presence('pres:pseudonym@example.net', device));
    const both = await (await client.subscribe(BOB, ALICE)).next();
    assert.equal(new Set(latitudes(both.text)), new Set([1, 2]));
    for (const { text } of [lone, both]) {
      assertValid(text);
      assert.match(text, `entity="${ALICE}"`);
    }
  }),
);

test.run();
